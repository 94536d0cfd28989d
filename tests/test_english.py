"""The bundled model, as a new user meets it."""

import os

import pytest

import berkeleyparse as bp
from berkeleyparse.cli import parse
from berkeleyparse.model.file import model_path


@pytest.fixture(scope="module")
def english():
    return bp.load()


def test_it_is_small_and_has_one_convention(english):
    assert os.path.getsize(model_path(None)) < 25e6
    assert not {"CAPTION", "CIT", "HEADING", "TITLE", "NML"} & set(english.model.base.names)


def test_the_first_example(english):
    assert str(english.parse(["It", "works", "."])) == "( (S (NP (PRP It)) (VP (VBZ works)) (. .)) )"


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("Where did you put the keys?", "SBARQ"),
        ("Can you pass the salt, please?", "SQ"),
        ("Mix the flour with two eggs.", "S"),
        ("Local man wins lottery twice", "S"),
        ("Hello!", "INTJ"),
    ],
)
def test_kinds_of_sentence(english, text, label):
    (tree,) = english.parse_text(text)
    assert [child.label for child in tree.children] == [label]


def test_raw_text_keeps_its_offsets(english):
    text = "Dr. Lee didn't pay $3.50 (in cash). Why not?"
    first, second = english.parse_text(text)
    assert first.words == ["Dr.", "Lee", "did", "n't", "pay", "$", "3.50", "(", "in", "cash", ")", "."]
    assert [text[word.start : word.end] for word in second.words] == ["Why", "not", "?"]


def test_straight_quotes_face_the_way_their_spaces_say(english, tmp_path, capsys):
    text = '"I can\'t believe it," she said.'
    (tree,) = english.parse_text(text)
    assert [tag for word, tag in zip(tree.words, tree.tags, strict=True) if word == '"'] == ["``", "''"]
    (tmp_path / "in.txt").write_text(text)
    assert parse.main([str(tmp_path / "in.txt"), "--input", "text"]) == 0
    assert capsys.readouterr().out == f"{tree}\n"


def test_it_beats_the_java_parser_on_gum_by_five_points(english, shared):
    gold = bp.read_treebank(shared / "treebanks/gum/dev.gold")
    lines = (shared / "reference/gum-dev.parsed").read_text(encoding="utf-8").splitlines()
    java = [None if line == "(())" else bp.Tree.from_string(line) for line in lines]
    assert bp.evaluate(gold, english.parse_many(tree.words for tree in gold)).f1 > bp.evaluate(gold, java).f1 + 5
