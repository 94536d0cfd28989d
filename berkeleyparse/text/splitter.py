"""From running text to sentences of tokens."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, pairwise
from typing import Any

from berkeleyparse.text.token import Token
from berkeleyparse.text.token_style import TokenStyle
from berkeleyparse.text.tokenizer import shadow, tokenize

_LONG_PARAGRAPH = 10_000  # characters

_LINE = re.compile(r"[^\r\n]+(?:\r\n?|\n)?|\r\n?|\n")
_PART = re.compile(rf"\s*\S.{{0,{_LONG_PARAGRAPH}}}\S*\s*", re.DOTALL)
_POSSIBLE_BREAK = re.compile(r"[.?!…](?![^\W_])[^ ]{0,40} +[^ ]")
_LONG_RUN = re.compile(r"[^ ]{100,}")
_TAIL = re.compile(r"""(?<= )|(?:["'”)\]*_]|\[[\w,–-]{1,20}\]){0,10} +""")
_ONLY_A_NUMBER = re.compile(r" *\d{1,2}(?:\.\d{1,2}){0,3}\. +")


def split_text(text: str, style: TokenStyle) -> list[list[Token]]:
    """The sentences of ``text``. Each token is ``text[token.start:token.end]``."""
    return [words for batch in split_lines(_LINE.findall(text), style) for _, words in batch]


def quote_tags(tokens: Sequence[Any]) -> list[str | None]:
    """For each straight double quote that touches text on one side only, the tag of an opening or a closing one."""
    tags: list[str | None] = [None] * len(tokens)
    for i, token in enumerate(tokens):
        if token == '"':
            touches_before = i > 0 and tokens[i - 1].end == token.start
            touches_after = i + 1 < len(tokens) and tokens[i + 1].start == token.end
            if touches_before != touches_after:
                tags[i] = "``" if touches_after else "''"
    return tags


def split_lines(lines: Iterable[str], style: TokenStyle) -> Iterator[list[tuple[int, list[Token]]]]:
    """Sentences with their line numbers, as soon as later lines can no longer change them."""
    held: list[str] = []
    size, limit = 0, _LONG_PARAGRAPH
    offset, number = 0, 1  # of the start of the held text
    for line in chain(_in_parts(lines), [""]):
        held.append(line)
        size += len(line)
        complete = not line.strip()
        if not complete and size < limit:
            continue
        text = "".join(held)
        starts = [*_sentence_starts(text), len(text)] if complete else _sentence_starts(text)
        batch = []
        for start, end in pairwise(starts):
            if words := tokenize(text[start:end], style, offset + start):
                batch.append((number + text.count("\n", start, words[0].start - offset), words))
            number += text.count("\n", start, end)
        if batch:
            yield batch
        held, size, offset = [text[starts[-1] :]], size - starts[-1], offset + starts[-1]
        limit = max(_LONG_PARAGRAPH, 2 * size)  # so that one endless sentence is not split over and over


def _in_parts(lines: Iterable[str]) -> Iterator[str]:
    """A long line is cut between words, so that its sentences are not all in memory at once. No part is blank."""
    for line in lines:
        if len(line) <= _LONG_PARAGRAPH or line.isspace():
            yield line
        else:
            yield from (part[0] for part in _PART.finditer(line))


def _sentence_starts(paragraph: str) -> list[int]:
    """Where each sentence starts, the first at 0. A sentence starts only after a space."""
    # nupunkt takes quadratic time over an unbroken run of punctuation.
    text = _LONG_RUN.sub(lambda run: run[0][-20:].rjust(len(run[0]), "x"), shadow(paragraph))
    starts = [0]
    if not _POSSIBLE_BREAK.search(text):
        return starts
    import nupunkt

    for _, end in nupunkt.sent_spans(text):
        tail = _TAIL.match(text, end)  # closing quotes and footnote marks stay with their sentence
        if tail and starts[-1] < tail.end() < len(text) and not _is_list_number(text, starts[-1], tail.end()):
            starts.append(tail.end())
    return starts


def _is_list_number(text: str, start: int, end: int) -> bool:
    return _ONLY_A_NUMBER.fullmatch(text, start, end) is not None
