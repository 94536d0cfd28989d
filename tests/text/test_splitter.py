import random
import re
import runpy
import time
from collections import Counter
from pathlib import Path

import pytest

from berkeleyparse.errors import InputError
from berkeleyparse.parsing.readers import read_text
from berkeleyparse.text import splitter as text_module
from berkeleyparse.text.splitter import split_text
from berkeleyparse.text.token_style import TokenStyle
from berkeleyparse.trees.reader import iter_trees

STYLE = TokenStyle(splits_hyphens=True, splits_slashes=True, prefixes=("re",))
PIECES = [
    *"aI5.,'’\"“”-/()[]?!$@#:…é北\u0301\u200d👍\u00a0\t\n",
    *("n't", "'s", "re-", "Dr.", "U.S.", "http://a", "gonna", " ", " ", ". The ", "\n\n", "\r\n", "1. "),
]


def sentences(text):
    return [" ".join(words) for words in split_text(text, STYLE)]


def places(words):
    return [(word, word.start, word.end) for word in words]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Dr. Lee paid. Why not?", ["Dr. Lee paid .", "Why not ?"]),
        ("A title\n \nIt goes\non here.", ["A title", "It goes on here ."]),
        ("A title\r\n\r\nIt goes\r\non", ["A title", "It goes on"]),
        ('He said "no." "Why?" she asked.', ['He said " no . "', '" Why ? " she asked .']),
        ("It rained.[3] We left.", ["It rained . [ 3 ]", "We left ."]),
        ("1. Buy milk. 2. Go home.", ["1. Buy milk .", "2. Go home ."]),
        ("Open http://a.org/b?Q=1 now.", ["Open http://a.org/b?Q=1 now ."]),
        ("", []),
        (" \n\u00a0\n\u200b", []),
    ],
)
def test_sentences(text, expected):
    assert sentences(text) == expected


@pytest.mark.parametrize("style", [STYLE, TokenStyle()])
def test_tokens_slice_back_in_order_and_nothing_is_lost(style):
    rng = random.Random(0)
    for _ in range(1000):
        text = "".join(rng.choices(PIECES, k=rng.randrange(30)))
        found = split_text(text, style)
        words = [word for sentence in found for word in sentence]
        assert all(found) and all(words)
        assert all(text[word.start : word.end] == word for word in words)
        assert [word.start for word in words] == sorted({word.start for word in words})
        assert "".join(words) == "".join(text.split())


@pytest.mark.parametrize("unit", ["?", '."', "a.", "a@", "a-", "a'", "a+", "http://a(", " ", "a\n"])
def test_a_long_repetitive_line_is_quick(unit):
    began = time.process_time()
    assert sentences("Go. " + unit * (40_000 // len(unit)) + " stop. Now")[-1] == "Now"
    assert time.process_time() - began < 4


def test_a_file_comes_by_paragraph_with_lines_and_offsets(tmp_path):
    path = tmp_path / "text"
    path.write_bytes("\ufeff\r\nCafé one. Then\r\ntwo.\r\nThree.\r\n  \r\n\r\nFour".encode())
    paragraphs = list(read_text(path, STYLE))
    assert [[sentence.line for sentence in paragraph] for paragraph in paragraphs] == [[2, 2, 4], [7]]
    assert paragraphs[1][0] == (["Four"], None, str(path), 7, (), None)
    found = [places(sentence.words) for paragraph in paragraphs for sentence in paragraph]
    assert found == [places(words) for words in split_text(path.read_text("utf-8-sig"), STYLE)]


def test_a_long_paragraph_comes_in_parts_that_change_nothing(tmp_path, monkeypatch):
    path = tmp_path / "text"
    path.write_text("Dr. Lee is\nhere. We saw Mr.\nWu today.\n" * 40)
    (whole,) = read_text(path, STYLE)
    monkeypatch.setattr(text_module, "_LONG_PARAGRAPH", 50)
    parts = list(read_text(path, STYLE))
    assert len(parts) > 5
    joined = [sentence for part in parts for sentence in part]
    assert [(s.line, places(s.words)) for s in joined] == [(s.line, places(s.words)) for s in whole]


def test_a_paragraph_is_given_before_a_later_fault(tmp_path):
    path = tmp_path / "text"
    path.write_bytes(b"Fine.\n\nCaf\xe9.\n")
    paragraphs = read_text(path, STYLE)
    assert next(paragraphs)[0].words == ["Fine", "."]
    with pytest.raises(InputError, match=":3: "):
        next(paragraphs)
    assert list(read_text(path, STYLE, "latin-1"))[1][0].words == ["Café", "."]


def test_token_f1_on_the_dev_sets(shared):
    benchmark = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "tokenizer.py"))
    training = "".join((shared / f"treebanks/{name}/train.mrg").read_text("utf-8") for name in ("gum", "craft"))
    style = TokenStyle.learn(Counter(re.findall(r" ([^\s()]+)\)", training)))
    for corpus, least in (("gum", 99), ("craft", 98.5)):
        text, gold, _ = benchmark["detokenize"](iter_trees(shared / "treebanks" / corpus / "dev.gold"))
        found = {(word.start, word.end) for words in split_text(text, style) for word in words}
        assert benchmark["f1"](gold, found) >= least


def test_a_long_line_is_read_in_parts(tmp_path):
    text = " " * 11_000 + "Mr. Lee came home.  She saw him. " * 1000 + " " * 11_000 + "It"
    (tmp_path / "in").write_text(text + "\nends.")
    blocks = list(read_text(tmp_path / "in", TokenStyle()))
    found = [sentence.words for block in blocks for sentence in block]
    assert max(map(len, blocks)) < 1000
    assert [" ".join(words) for words in found] == ["Mr. Lee came home .", "She saw him ."] * 1000 + ["It ends ."]
    assert all(text[word.start : word.end] == word for words in found[:-1] for word in words)
