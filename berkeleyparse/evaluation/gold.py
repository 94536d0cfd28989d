"""The default rules: trees are normalised, the gold tags tell punctuation, and nothing is skipped."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable
from itertools import compress

from berkeleyparse.evaluation.brackets import (
    Bracket,
    Bracketing,
    Comparison,
    Status,
    compare,
    find_mismatch,
    flatten,
    match_labels,
    positions,
    scored_brackets,
)
from berkeleyparse.evaluation.params import DEFAULT
from berkeleyparse.trees.normalize import normalize
from berkeleyparse.trees.tree import Tree, escape

_OTHER_BRACKETS = str.maketrans({"[": "-LSB-", "]": "-RSB-", "{": "-LCB-", "}": "-RCB-"})


class GoldBrackets:
    """A gold tree, prepared once for scoring any number of parses."""

    def __init__(self, gold_tree: Tree | None) -> None:
        self.words, tags, spans = flatten(gold_tree and normalize(gold_tree))
        self._kept = [tag not in DEFAULT.deleted for tag in tags]
        self._position = positions(self._kept)
        self._gold = self._bracketing(tags, spans)

    def match(self, spans: Iterable[Bracket]) -> tuple[int, int, int]:
        """The numbers of matched, gold and test brackets.

        ``spans`` are a parse's (label, start, end) over all tokens, without ROOT and without the tags.
        They are counted as they are, so a phrase X over X counts twice.
        """
        test = scored_brackets(spans, self._position, DEFAULT)
        return len(match_labels(self._gold.brackets, test, DEFAULT)), len(self._gold.brackets), len(test)

    def compare(self, test_tree: Tree | None) -> Comparison:
        """Score a parse. A failed one misses every bracket and every tag."""
        words, tags, spans = flatten(test_tree and normalize(test_tree))
        length = len(self.words)
        if not words:
            labels = [label for label, _, _ in self._gold.brackets]
            return Comparison(Status.FAILED, length, gold=labels, words=len(self._gold.tags))
        if mismatch := find_mismatch(self.words, words, lambda a, b: _spelling(a) == _spelling(b)):
            return Comparison(Status.MISMATCHED, length, mismatch=mismatch)
        return compare(self._gold, self._bracketing(tags, spans), length, DEFAULT)

    def _bracketing(self, tags: list[str], spans: Iterable[Bracket]) -> Bracketing:
        return Bracketing(list(compress(tags, self._kept)), scored_brackets(spans, self._position, DEFAULT))


def _spelling(word: str) -> str:
    """One form for all the ways in which a word is written in a tree."""
    return escape(unicodedata.normalize("NFC", word)).translate(_OTHER_BRACKETS)
