import re

import pytest
from toy import toy_trees

import berkeleyparse as bp
from berkeleyparse.inference.scorer import Scorer
from berkeleyparse.model.file import model_bytes
from berkeleyparse.training.tag_map import universal_tags
from berkeleyparse.training.treebank import flatten
from berkeleyparse.trees.normalize import EMPTY, category

TREES = toy_trees(100)
TAGS = sorted({tag for tree in TREES for tag in tree.tags})
TWELVE = {"NOUN", "VERB", "ADJ", "ADV", "PRON", "DET", "ADP", "NUM", "CONJ", "PRT", ".", "X"}
QUICK = {"span_model": False, "split_iterations": 1, "merge_iterations": 1, "threads": 1}


def renamed(tree, names):
    return bp.Tree.from_string(re.sub(r"\((\S+) (?=[^( ])", lambda match: f"({names[match[1]]} ", str(tree)))


def test_mapping_is_the_same_as_renaming_the_tags_first():
    names = universal_tags(TAGS)
    mapped, plain = flatten(TREES, "left", universal_tags), flatten(renamed(tree, names) for tree in TREES)
    assert mapped.base.names == plain.base.names
    assert mapped.base.rules.tolist() == plain.base.rules.tolist()
    assert mapped.symbols.tolist() == plain.symbols.tolist()


@pytest.mark.parametrize(
    ("name", "tags"), [("universal", ["DET", "NOUN", "VERB", "."]), ("X", ["X", "X", "X", "X"])], ids=["universal", "X"]
)
def test_built_in_mappings(name, tags):
    model = bp.train(TREES, cycles=1, tag_map=name, **QUICK)
    assert bp.Parser(model).parse(["the", "dog", "sleeps", "."]).tags == tags
    scorer = Scorer(model, 0, 100)
    assert -200 < scorer.log_joint(TREES[0]) == scorer.log_joint(renamed(TREES[0], model.training["tag_map"]))


@pytest.mark.parametrize(
    ("treebank", "expected"),
    [
        ("craft", {"HYPH": ".", "NNS": "NOUN"}),
        ("gum", {"TO": "PRT", "MD": "VERB"}),
        ("keyaki", {"VB2": "VERB", "P": "ADP", "PU": "."}),
        ("icepahc", {"Q+N": "NOUN", "C21": "CONJ", "BEDI": "VERB"}),
    ],
)
def test_universal_tags_cover_the_treebanks(shared, treebank, expected):
    text = (shared / "treebanks" / treebank / "train.mrg").read_text("utf-8")
    names = universal_tags({category(tag) for tag in set(re.findall(r"\(([^\s()]+) [^\s(]", text))} - {EMPTY})
    assert expected.items() <= names.items()
    assert set(names.values()) <= TWELVE


def test_a_mark_that_is_its_own_tag_is_punctuation():
    assert universal_tags(["NPR", "BEDI", ";", "?", "'"]) == {"NPR": "NOUN", "BEDI": "VERB"} | dict.fromkeys(";?'", ".")


def test_a_tag_without_a_universal_one_is_named():
    with pytest.raises(bp.InputError, match="for Penn tags, lacks the tag 'ZZ'"):
        universal_tags(["NN", "DT", "ZZ"])


def test_the_model_keeps_a_files_content_and_not_its_path(tmp_path):
    path, output = tmp_path / "private.map", tmp_path / "model.bp"
    path.write_text("".join(f"{tag}\t{tag[0]}\n\n" for tag in TAGS))
    whole = bp.train(TREES, cycles=2, tag_map=path, **QUICK)
    bp.train(TREES, cycles=1, tag_map=path, output=output, **QUICK)
    assert b"private" not in output.read_bytes()
    path.write_text("".join(f"{tag} {tag}\n" for tag in TAGS))
    with pytest.raises(bp.InputError, match="another tag mapping"):
        bp.train(TREES, tag_map=path, output=output, resume=True)
    path.unlink()
    assert model_bytes(bp.train(TREES, cycles=2, output=output, resume=True)) == model_bytes(whole)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "tags.map: no such tag mapping; give universal, X or"),
        ("\n", "tags.map: the tag mapping is empty"),
        ("NN N\nVB\n", "tags.map:2: 'VB' is not two tags"),
        ("NN N\nNN V\n", "tags.map:2: 'NN' is already mapped to 'N'"),
        ("NN N-1\n", "tags.map:1: 'N-1' would not be read back"),
        ("NN N\n", "tags.map: the tag mapping lacks the tags '.', 'CC', 'DT'"),
    ],
)
def test_bad_files(tmp_path, text, message):
    if text:
        (tmp_path / "tags.map").write_text(text)
    with pytest.raises(bp.InputError, match=message):
        bp.train(TREES, tag_map=tmp_path / "tags.map")


@pytest.mark.parametrize("setting", ["tag_map", "head_rules"])
@pytest.mark.parametrize("data", [b"\nNN \xe9\n", b"\nNN is far from \0 text\n"])
def test_a_file_of_settings_in_another_encoding_is_not_sent_to_the_encoding_flag(tmp_path, setting, data):
    (tmp_path / "table").write_bytes(data)
    with pytest.raises(bp.InputError, match=r"table:2: .*; save the file as UTF-8$"):
        bp.train(TREES, method="manual", **{setting: tmp_path / "table"})
