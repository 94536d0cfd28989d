"""A word of a running text."""

from __future__ import annotations


class Token(str):
    """A word that knows its place in a text: ``text[token.start:token.end]``."""

    __slots__ = ("end", "start")  # a dict would take several times the word's own memory
    start: int
    end: int

    def __new__(cls, word: str, start: int = 0, end: int = 0) -> Token:
        token = super().__new__(cls, word)
        token.start, token.end = start, end
        return token

    def __reduce__(self) -> tuple[object, ...]:
        return Token, (str(self), self.start, self.end)
