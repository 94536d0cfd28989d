"""Trees that training does not learn from, and on which it makes its choices."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import TypeVar

import numpy as np

from berkeleyparse.evaluation.gold import GoldBrackets
from berkeleyparse.model.model import Model
from berkeleyparse.parsing.coarse_to_fine import Search, TokenBatch
from berkeleyparse.parsing.engine import MAX_LENGTH, batches
from berkeleyparse.parsing.sentences import Sentence
from berkeleyparse.parsing.unbinarize import Unbinarizer
from berkeleyparse.runtime.threads import Workers

SMALLEST_TREEBANK = 1000  # trees; a smaller one cannot spare enough to choose by
RUN, ONE_RUN_IN, MOST_HELD = 10, 33, 1000  # neighbours share words, so trees are held out in runs

T = TypeVar("T")


def hold_out(trees: Iterable[T], held: list[T]) -> Iterator[T]:
    """Pass most trees on, and put about 3% of them in ``held``."""
    trees = iter(trees)
    first = list(islice(trees, SMALLEST_TREEBANK))
    for number, tree in enumerate(chain(first, trees)):
        chosen = number // RUN % ONE_RUN_IN == ONE_RUN_IN // 2
        if chosen and len(first) == SMALLEST_TREEBANK and len(held) < MOST_HELD:
            held.append(tree)
        else:
            yield tree


class HeldOut:
    """Gold trees, looked up once for every model that shares a lexicon and a span model."""

    def __init__(self, gold: list[GoldBrackets], model: Model, workers: Workers) -> None:
        self.gold = [tree for tree in gold if 0 < len(tree.words) <= MAX_LENGTH]
        self.model, self.workers, self.unbinarizer = model, workers, Unbinarizer(model.base)
        sentences = (Sentence(tree.words, None, "", 0) for tree in self.gold)
        self.batches = [TokenBatch.of(model, [sentence.words for sentence in batch]) for batch in batches(sentences)]

    def sample(self, words: int, longest: int = MAX_LENGTH) -> HeldOut:
        """About so many words, from all over the trees."""
        gold = [tree for tree in self.gold if len(tree.words) <= longest]
        count = len(gold) * words // max(sum(len(tree.words) for tree in gold), words)
        chosen = np.linspace(0, len(gold), count, endpoint=False).astype(int)
        return HeldOut([gold[number] for number in chosen], self.model, self.workers)

    def f1(self, search: Search) -> float:
        parses = self.workers.map(search.run, self.batches)
        spans = (self.unbinarizer.spans(batch.of(place)) for batch in parses for place in range(len(batch.found)))
        matched, gold, test = np.sum([tree.match(next(spans)) for tree in self.gold], axis=0)
        return float(200 * matched / max(gold + test, 1))
