"""The rules of EVALB (Sekine and Collins): trees count as written, and each side deletes by its own tags."""

from __future__ import annotations

from dataclasses import dataclass

from berkeleyparse.evaluation.brackets import (
    Bracketing,
    Comparison,
    Status,
    compare,
    find_mismatch,
    flatten,
    positions,
    scored_brackets,
)
from berkeleyparse.evaluation.params import Params
from berkeleyparse.trees.tree import Tree, escape

_QUOTE_WORDS = frozenset({"'", '"', "/"})


@dataclass
class _Quote:
    """A word that one tree may take for punctuation and the other not."""

    token: int  # its place among all words
    index: int  # its place among the kept words
    deleted: bool


class _Side:
    """One tree, and how many times each of its words is kept."""

    def __init__(self, tree: Tree | None, params: Params) -> None:
        words, tags, self._spans = flatten(tree)
        self._params = params
        self._words = [escape(word) for word in words]
        self.tags = [escape(tag) for tag in tags]
        self.kept = [int(tag not in params.deleted) for tag in self.tags]

    def words(self) -> list[str]:
        return self._select(self._words)

    def bracketing(self) -> Bracketing:
        brackets = scored_brackets(self._spans, positions(self.kept), self._params)
        return Bracketing(self._select(self.tags), brackets)

    def quotes(self) -> list[_Quote]:
        position = positions(self.kept)
        return [
            _Quote(token, position[token], deleted=not self.kept[token])
            for token, word in enumerate(self._words)
            if word in _QUOTE_WORDS and self.tags[token] in self._params.quote_tags
        ]

    def restore(self, quotes: list[_Quote]) -> None:
        """Keep the first of these quotes, which moves them all one place to the right."""
        self.kept[quotes[0].token] += 1
        for quote in quotes:
            quote.index += 1

    def _select(self, items: list[str]) -> list[str]:
        return [item for item, times in zip(items, self.kept, strict=True) for _ in range(times)]


def compare_as_evalb(gold_tree: Tree | None, test_tree: Tree | None, params: Params) -> Comparison:
    """Score a parse. One with no words, or with other words than the gold tree's, adds nothing to a total."""
    gold, test = _Side(gold_tree, params), _Side(test_tree, params)
    length = sum(tag not in params.deleted_for_length for tag in gold.tags)
    if not any(test.kept):
        return Comparison(Status.FAILED, length)
    if sum(gold.kept) != sum(test.kept):
        _restore_quotes(gold, test)
    if mismatch := find_mismatch(gold.words(), test.words(), lambda a, b: (a, b) in params.equal_words):
        return Comparison(Status.MISMATCHED, length, mismatch=f"{mismatch}, once each tree's punctuation is deleted")
    return compare(gold.bracketing(), test.bracketing(), length, params)


def _restore_quotes(gold: _Side, test: _Side) -> None:
    """Where both sides have a quote in the same place and only one deletes it, keep it in both."""
    gold_quotes, test_quotes = gold.quotes(), test.quotes()
    for t, test_quote in enumerate(test_quotes):
        index = test_quote.index
        for g, gold_quote in enumerate(gold_quotes):
            if gold_quote.index != index or gold_quote.deleted == test_quote.deleted:
                continue
            if gold_quote.deleted:
                gold.restore(gold_quotes[g:])
            else:
                test.restore(test_quotes[t:])
