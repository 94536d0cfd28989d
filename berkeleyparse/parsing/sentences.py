"""Read the sentences to be parsed: tokenised lines, tagged columns, or lists given to the API."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

from berkeleyparse.errors import InputError
from berkeleyparse.trees.source import MAX_LINE, Path, read_blocks, source_name, split_tokens

if TYPE_CHECKING:
    from berkeleyparse.parsing.constraints import Constraint

_log = logging.getLogger("berkeleyparse")

_HINT_LINES = 200  # how far into a file raw text is looked for
_GLANCE = 10_000  # how far into a line its kind is looked for

_TREE = re.compile(
    r"\s*\([^\sa-z()]*\s*(?:\([^\s()]+\s*)*\([^\s()]+\s+[^\s()]+\)"  # phrases down to a first (TAG word)
    r"|\s*(?:\([^\s()]*\s*){2,}\([^\s()]+\s+[^\s()]+\)"  # two of them, if the top one is in lower case
    r"|\s*(?:\(\s*\([A-Z][^\s()]*|\((?:ROOT|TOP))\s*$"  # or the top line of an indented tree
)
_BARE_WORDS = re.compile(r"\)\s*[^\s()]")
# Punctuation or a clitic that a tokeniser would have split from a plain word.
_UNSPLIT = re.compile(r"(?<!\S)[^\W\d_]{2,}(?:[,;?!](?!\S)|n['’]t\b)|(?<!\S)[a-z]{4,}\.\s*$")
_SPLIT = re.compile(r"\s[,.;?!](?!\S)")
_TAGGED_ROW = re.compile(r"[^\t]+\t[A-Z]{2,}[^\sa-z]*\s*$|\d+(?:-\d+)?(?:\t[^\t]+){9}$")
_CONLL_ID = re.compile(r"\d+(?:[-.]\d+)?")


class Sentence(NamedTuple):
    """Words to parse, the tags fixed for any of them, where they were read, and constraints on spans."""

    words: list[str]
    tags: list[str | None] | None
    source: str
    line: int
    spans: tuple[Constraint, ...] = ()
    other_tags: list[str | None] | None = None  # CoNLL-U's UPOS, for a model whose tags they are


def check_tokens(tokens: Iterable[str]) -> list[str]:
    """The tokens as a new list, once each is known to be a string that is not blank."""
    if isinstance(tokens, str | bytes | set | frozenset | dict) or not isinstance(tokens, Iterable):
        raise InputError(f"a sentence is a list of tokens, not {type(tokens).__name__}; for raw text use parse_text")
    words = list(tokens)
    for index, word in enumerate(words):
        if not isinstance(word, str):
            raise InputError(f"token {index} is {type(word).__name__}, not str; give a list of strings")
        if not word or word.isspace():
            raise InputError(f"token {index} is blank ({word[:20]!r}); remove it")
    return words


def check_tags(tags: Iterable[str | None] | None, length: int) -> list[str | None] | None:
    """The tags as a new list, once there is known to be a string or None for each token."""
    if tags is None:
        return None
    given = None if isinstance(tags, str | dict) or not isinstance(tags, Iterable) else list(tags)
    if given is None or not all(tag is None or isinstance(tag, str) for tag in given):
        raise InputError("the tags are not a list of strings; give one for each token, None where it is free")
    if len(given) != length:
        raise InputError(f"{len(given)} tags for {length} tokens; give one for each, None where it is free")
    return given


def read_tokenized(path: Path, encoding: str | None = None) -> Iterator[list[Sentence]]:
    """One sentence for each line, empty ones too, in blocks of as many as have arrived."""
    source = source_name(path)
    watching = True
    for block in read_blocks(path, encoding):
        sentences: list[Sentence] = []
        for number, line in block:
            if "(" in line and is_tree(line):
                if sentences:
                    yield sentences
                raise trees_given(source, number)
            if watching:
                watching = number <= _HINT_LINES and not _hint_if_not_tokens(line[:_GLANCE], source, number)
            sentences.append(Sentence(split_tokens(line), None, source, number))
        yield sentences


def is_tree(line: str) -> bool:
    return _TREE.match(line, 0, _GLANCE) is not None and not _BARE_WORDS.search(line)


def trees_given(source: str, line: int) -> InputError:
    return InputError.at(source, line, "this is a bracketed tree, not a sentence; give only its words")


def _hint_if_not_tokens(line: str, source: str, number: int) -> bool:
    if " " not in line and "\t" not in line and len(line.split()) > 2:
        hint = "no-break or other special spaces do not separate tokens; use plain spaces between words"
    elif _TAGGED_ROW.match(line):
        hint = "this looks like a word with its tag; for two columns or CoNLL-U use --input tagged"
    elif _is_slash_tagged(line):
        hint = "the tokens look like word/TAG; give the words alone, or word<TAB>TAG lines with --input tagged"
    elif line.startswith('{"') and line.rstrip().endswith("}"):
        hint = "this looks like JSON; use --input json"
    elif not _SPLIT.search(line) and (match := _UNSPLIT.search(line)):
        hint = f"{match[0].strip()[:40]!r} looks untokenised; for raw text use --input text"
    else:
        return False
    _log.warning(f"{source}:{number}: {hint}")
    return True


def _is_slash_tagged(line: str) -> bool:
    tags = [token.rpartition("/")[2] if "/" in token[1:] else "" for token in line.split()]
    return len(tags) > 1 and all(tag and tag == tag.upper() for tag in tags) and any(map(str.isalpha, tags))


def read_tagged(path: Path, encoding: str | None = None) -> Iterator[list[Sentence]]:
    """Sentences in two columns or in CoNLL-U, each ended by a blank line, in blocks as they arrive."""
    blocks = _tagged_blocks(path, encoding)
    for block in islice(blocks, 1):
        if len(block[0].words) > 1 and not any(block[0].tags or ()) and not block[0].other_tags:
            hint = "the first sentence has no tags; they go after a tab, or in CoNLL-U's XPOS or UPOS column"
            _log.warning(f"{block[0].source}:{block[0].line}: {hint}")
        yield block
    yield from blocks


def _tagged_blocks(path: Path, encoding: str | None) -> Iterator[list[Sentence]]:
    source = source_name(path)
    rows: list[tuple[int, str]] = []
    size = 0
    for block in read_blocks(path, encoding):
        sentences: list[Sentence] = []
        try:
            for number, line in block:
                if line.strip():
                    rows.append((number, line))
                    size += len(line) + 100  # about what a row costs in memory
                    if size > MAX_LINE:
                        message = "the sentence does not end; put a blank line after each sentence"
                        raise InputError.at(source, rows[0][0], message)
                elif rows:
                    sentences += _tagged_sentence(rows, source)
                    rows, size = [], 0
        finally:  # the sentences before a fault still get their trees
            if sentences:
                yield sentences
    if last := _tagged_sentence(rows, source):
        yield last


def _tagged_sentence(rows: list[tuple[int, str]], source: str) -> list[Sentence]:
    """The sentence in these rows, or none if they are all comments."""
    table = [(number, line) for number, line in rows if not line.startswith("#")]
    conll = bool(table) and _is_conll(_columns(table[0][1]))
    if not conll:
        table = [(number, line) for number, line in rows if not _is_comment(line)]
    words: list[str] = []
    tags: list[str | None] = []
    universal: list[str | None] = []
    for number, line in table:
        if is_tree(line):
            raise trees_given(source, number)
        columns = _columns(line)
        if conll:
            if not _is_conll(columns):
                message = "not a CoNLL-U row; give ID, FORM, LEMMA, UPOS, XPOS and the rest, separated by tabs"
                raise InputError.at(source, number, message)
            if not columns[0].isdigit():  # a multiword token or an empty node
                continue
            if columns[0] == "1" and words:
                raise InputError.at(source, number, "the word numbers start again; put a blank line before this row")
            universal.append(_tag(columns[3]))
            columns = [columns[1], columns[4]]
        if len(columns) > 2 or not columns[0]:
            message = "give word<TAB>TAG, or use --input tokens for one sentence a line"
            fault = f"the row has {len(columns)} columns" if columns[0] else "the row has no word"
            raise InputError.at(source, number, f"{fault}; {message}")
        words.append(columns[0])
        tags.append(_tag(columns[1]) if len(columns) == 2 else None)
    return [Sentence(words, tags, source, table[0][0], (), universal if any(universal) else None)] if words else []


def _tag(column: str) -> str | None:
    return None if column in ("", "_") else column


def _is_comment(line: str) -> bool:
    """CoNLL-U's ``# key = value`` and the like, as against the word ``#`` with its tag."""
    return line.startswith("# ") and "\t" not in line and not re.fullmatch(r"# +[^\sa-z]*\s*", line)


def _columns(line: str) -> list[str]:
    """Split at tabs if there are any, so that a word may hold a space."""
    if "\t" not in line:
        return split_tokens(line)
    columns = [column.strip(" ") if column.strip() else "" for column in line.split("\t")]
    return columns if _is_conll(columns) else [columns[0], *filter(None, columns[1:])]


def _is_conll(columns: list[str]) -> bool:
    return len(columns) >= 5 and _CONLL_ID.fullmatch(columns[0]) is not None
