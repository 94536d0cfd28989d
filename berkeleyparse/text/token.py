"""A word of a running text."""

from __future__ import annotations

from itertools import pairwise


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


class TokenAfterGap(Token):
    """A word that comes after something other than plain spaces, such as a line end. ``gap`` is all of that."""

    __slots__ = ("gap",)
    gap: str

    def __new__(cls, word: str, start: int, end: int, gap: str) -> TokenAfterGap:
        token = str.__new__(cls, word)
        token.start, token.end, token.gap = start, end, gap
        return token

    def __reduce__(self) -> tuple[object, ...]:
        return TokenAfterGap, (str(self), self.start, self.end, self.gap)


def keep_gaps(tokens: list[Token], text: str, offset: int) -> list[Token]:
    """Have the tokens of ``text``, which starts at ``offset``, hold what their offsets do not tell."""
    if not text.strip().isprintable():  # no whitespace is printable but the plain space
        for i, (before, token) in enumerate(pairwise(tokens), 1):
            if (gap := text[before.end - offset : token.start - offset]).strip(" "):
                tokens[i] = TokenAfterGap(token, token.start, token.end, gap)
    return tokens
