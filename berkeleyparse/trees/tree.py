"""The phrase-structure tree."""

from __future__ import annotations

from collections.abc import Iterable

ROOT = "ROOT"


class Token(str):
    """A word that knows its place in a text: ``text[token.start:token.end]``."""

    start: int
    end: int

    def __new__(cls, word: str, start: int = 0, end: int = 0) -> Token:
        token = super().__new__(cls, word)
        token.start, token.end = start, end
        return token


class Tree:
    """A labelled node. Its children are trees, or one word if its label is a tag."""

    __slots__ = ("children", "fallback", "label")

    def __init__(self, label: str, children: Iterable[Tree | str], fallback: bool = False) -> None:
        self.label = label
        self.children = tuple(children)
        self.fallback = fallback
