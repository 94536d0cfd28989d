"""Read tagged sentences: two columns, or CoNLL-U."""

from __future__ import annotations

import re
from collections.abc import Iterator

from berkeleyparse.errors import InputError
from berkeleyparse.parsing.readers import Warn, is_tree, log_warning, read_sentences, trees_given
from berkeleyparse.parsing.sentences import Sentence
from berkeleyparse.text.files import MAX_LINE, Path, split_tokens

_CONLL_ID = re.compile(r"\d+(?:[-.]\d+)?")
_HEADER = re.compile(r"(?:word|token|form|text)s?\t(?:[ux]?pos[-_ ]?)?(?:tags?|labels?)?(?<!\t)", re.IGNORECASE)


def read_tagged(path: Path, encoding: str | None = None, warn: Warn = log_warning) -> Iterator[list[Sentence]]:
    """Each sentence is ended by a blank line, or by the end of the file."""
    return read_sentences(path, encoding, _Rows(warn).add, rows=True)


class _Rows:
    """Gathers rows until a blank line."""

    def __init__(self, warn: Warn) -> None:
        self.warn, self.is_first = warn, True
        self.rows: list[tuple[int, str]] = []
        self.size = 0

    def add(self, line: str, source: str, number: int) -> Sentence | None:
        if line.strip():
            self.rows.append((number, line))
            self.size += len(line) + 100  # about what a row costs in memory
            if self.size > MAX_LINE:
                message = "the sentence does not end; put a blank line after each sentence"
                raise InputError.at(source, self.rows[0][0], message)
            return None
        rows, self.rows, self.size = self.rows, [], 0
        sentence = _tagged_sentence(rows, source)
        if sentence and self.is_first:
            self.is_first = False
            if hint := _hint(sentence, _columns(dict(rows)[sentence.line])):
                self.warn(f"{source}:{sentence.line}: {hint}")
        return sentence


def _hint(first: Sentence, top_row: list[str]) -> str | None:
    """What may be wrong with a file, to judge by its first sentence."""
    if len(first.words) > 1 and not any(first.tags or ()) and not first.other_tags:
        return "the first sentence has no tags; they go after a tab, or in CoNLL-U's XPOS or UPOS column"
    if len(top_row) == 1:
        return f"{top_row[0]!r:.40} has no tag, and is read as a word; if it is a title, remove it; if not, tag it _"
    if _HEADER.fullmatch("\t".join(top_row)):
        return "this looks like a header, but is read as a word and its tag; remove it"
    return None


def _tagged_sentence(rows: list[tuple[int, str]], source: str) -> Sentence | None:
    """The sentence in these rows, or None if they are all comments."""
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
    return Sentence(words, tags, source, table[0][0], (), universal if any(universal) else None) if words else None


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
