"""From running text to sentences of tokens."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, pairwise
from typing import Any

from berkeleyparse.text.boundaries import REACH, sentence_starts
from berkeleyparse.text.token import Token
from berkeleyparse.text.token_style import TokenStyle
from berkeleyparse.text.tokenizer import shadow, tokenize

_LONG_PARAGRAPH = 10_000  # characters, after which its first sentences are handed on
_LARGEST_BATCH = 50_000  # characters
_LONGEST_SENTENCE = 10_000  # characters, after which it is cut

_LINE = re.compile(r"[^\r\n]+(?:\r\n?|\n)?|\r\n?|\n")


def split_text(text: str, style: TokenStyle) -> list[list[Token]]:
    """The sentences of ``text``. Each token is ``text[token.start:token.end]``."""
    return [words for batch in split_lines([_LINE.findall(text)], style) for _, words in batch]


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


def split_lines(blocks: Iterable[Iterable[str]], style: TokenStyle) -> Iterator[list[tuple[int, list[Token]]]]:
    """Sentences with their line numbers: after each block of lines, those that later lines can no longer change."""
    splitter = _Splitter(style)
    for lines in chain(blocks, [[""]]):
        batch: list[tuple[int, list[Token]]] = []
        began = splitter.offset
        for part, complete in _parts(lines):
            batch += splitter.add(part, complete)
            if batch and splitter.offset - began > _LARGEST_BATCH:
                yield batch
                batch, began = [], splitter.offset
        if batch:
            yield batch


class _Splitter:
    """Holds the end of a paragraph: what is not yet handed on, and as much before it as the rules may read."""

    def __init__(self, style: TokenStyle) -> None:
        self.style = style
        self.text, self.offset = "", 0  # what is held, and where that starts
        self.first, self.line = 0, 1  # where in it the next sentence starts, and on which line
        self.waiting = 0  # characters that have come since the last look

    def add(self, part: str, complete: bool) -> Iterator[tuple[int, list[Token]]]:
        self.text += part
        self.waiting += len(part)
        if not complete and self.waiting < _LONG_PARAGRAPH:
            return
        text, shaded = self.text, shadow(self.text)
        found = _starts(shaded, self.first, self.style)
        starts = [self.first, *(at for at in found if complete or at < len(text) - REACH), *[len(text)] * complete]
        for start, end in pairwise(starts):
            if words := tokenize(text[start:end], self.style, self.offset + start, shaded[start:end]):
                yield self.line + text.count("\n", start, words[0].start - self.offset), words
            self.line += text.count("\n", start, end)
        done = len(text) if complete else max(starts[-1] - REACH, 0)
        self.text, self.offset, self.first, self.waiting = text[done:], self.offset + done, starts[-1] - done, 0


def _parts(lines: Iterable[str]) -> Iterator[tuple[str, bool]]:
    """The lines, long ones in pieces, each with whether it completes a paragraph."""
    for line in lines:
        if not line or line.isspace():
            yield line, True
        else:
            for start in range(0, len(line), _LONG_PARAGRAPH):
                yield line[start : start + _LONG_PARAGRAPH], False


def _starts(text: str, start: int, style: TokenStyle) -> Iterator[int]:
    """Where the sentences after the one at ``start`` start. An endless one is cut, at a space if it has any."""
    for end in chain(sentence_starts(text, start, style), [len(text)]):
        while end - start > _LONGEST_SENTENCE:
            limit = start + _LONGEST_SENTENCE
            yield (start := max(text.rfind(" ", start, limit), text.rfind("\n", start, limit)) + 1 or limit)
        if end < len(text):
            yield (start := end)
