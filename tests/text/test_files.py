import bz2
import codecs
import gzip
import lzma
import os
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from berkeleyparse.errors import InputError
from berkeleyparse.text import files
from berkeleyparse.text.files import read_blocks, read_lines, split_tokens

TEXT = "café 北京\n\nform\x0cfeed \u2028 stays\n𝔸 last\n"
LINES = list(enumerate(TEXT.split("\n")[:-1], 1))
FORMS = {
    "utf-8": TEXT.encode(),
    "bom": TEXT.encode("utf-8-sig"),
    "joined boms": b"".join(line.encode("utf-8-sig") + b"\n" for _, line in LINES),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16-be": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "utf-16-le unmarked": TEXT.encode("utf-16-le"),
    "utf-32": TEXT.encode("utf-32"),
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "cr": TEXT.replace("\n", "\r").encode(),
    "no final newline": TEXT[:-1].encode(),
    "gzip": gzip.compress(TEXT.encode("utf-16")),
    "gzip members": gzip.compress(TEXT[:5].encode()) + gzip.compress(TEXT[5:].encode()) + b"\0\0",
    "bzip2 members": bz2.compress(b"") + bz2.compress(TEXT[:5].encode()) + bz2.compress(TEXT[5:].encode()),
    "xz members": lzma.compress(TEXT[:5].encode()) + lzma.compress(TEXT[5:].encode()),
}


@pytest.fixture
def file(tmp_path):
    def write(data):
        (tmp_path / "in").write_bytes(data)
        return tmp_path / "in"

    return write


@pytest.mark.parametrize("read_size", [1, 3, 1 << 16])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_lines(file, monkeypatch, form, read_size):
    monkeypatch.setattr(files, "_READ_SIZE", read_size)
    assert list(read_lines(file(FORMS[form]))) == LINES


@pytest.mark.parametrize("encoding", ["latin-1", "gb18030", "utf-16", "utf-8-sig"])
def test_named_encoding(file, encoding):
    assert list(read_lines(file("café\n".encode(encoding)), encoding)) == [(1, "café")]


def test_empty_file_has_no_lines(file):
    assert list(read_lines(file(b""))) == []


def test_lines_before_a_bad_byte_come_first(file):
    lines = read_lines(file(b"one\ntwo\ncaf\xe9\nfour\n"))
    assert [next(lines), next(lines)] == [(1, "one"), (2, "two")]
    with pytest.raises(InputError, match=r"in:3: byte 0xE9 .*--encoding"):
        next(lines)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"ok\n\xe5\x8c", "in:2: byte 0xE5"),
        (b"a good line\nof text\0\n", "in:2: a NUL"),
        (gzip.compress(b"text\n")[:-4], "cut short"),
        (b"\x1f\x8bnot gzip at all", "damaged"),
        (gzip.compress(bz2.compress(b"text\n")), "unpack it"),
        (bz2.compress(b"text\n")[:-4], "bzip2 data is cut short"),
        (lzma.compress(b"text\n")[:20] + bytes(40), "xz data is damaged"),
        (gzip.compress(b"ok\n" + b"a" * (files.MAX_LINE + 1)), "in:2: the line has over"),
    ],
    ids=["cut character", "nul", "cut gzip", "bad gzip", "twice", "cut bzip2", "bad xz", "long line"],
)
def test_bad_bytes(file, data, message):
    with pytest.raises(InputError, match=message):
        list(read_lines(file(data)))


@pytest.mark.parametrize("encoding", ["klingon", "hex", ""])
def test_bad_encoding_name(file, encoding):
    with pytest.raises(InputError, match="unknown encoding"):
        list(read_lines(file(b"a"), encoding))


def test_missing_file(tmp_path):
    with pytest.raises(InputError, match="absent: cannot read"):
        list(read_lines(tmp_path / "absent"))


def test_a_pipe_is_answered_line_by_line(monkeypatch):
    reading, writing = os.pipe()
    with open(reading) as stdin, ThreadPoolExecutor(1) as pool, open(writing, "wb", buffering=0) as pipe:
        monkeypatch.setattr(sys, "stdin", stdin)
        blocks = read_blocks("-")
        for sent, expected in [(b"\n", (1, "")), (b"Hi\r", (2, "Hi")), (b"\nBye\nun", (3, "Bye"))]:
            pipe.write(sent)
            assert pool.submit(next, blocks).result(timeout=10) == [expected]


def test_only_ascii_whitespace_separates_tokens():
    assert split_tokens(" add\t1\xa01/2  \u3000 cups\u2009 ") == ["add", "1\xa01/2", "cups\u2009"]
