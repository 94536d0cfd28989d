"""Expectation-maximisation over a flattened treebank, the same on any number of threads."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from berkeleyparse import _em
from berkeleyparse.arrays import Floats
from berkeleyparse.threads import Workers
from berkeleyparse.training.estimation import Estimator
from berkeleyparse.training.latent import LatentGrammar
from berkeleyparse.training.lexicon import TrainingLexicon
from berkeleyparse.training.settings import Settings
from berkeleyparse.training.treebank import Treebank

SHARD_WORDS = 30_000  # shards depend on the treebank alone, and their counts are added in order

T = TypeVar("T")


class EM:
    def __init__(self, treebank: Treebank, words: TrainingLexicon, settings: Settings, workers: Workers) -> None:
        self.treebank, self.words, self.settings, self.workers = treebank, words, settings, workers
        total = len(treebank.tokens)
        count = 2 * -(-total // (2 * SHARD_WORDS))
        bounds = np.searchsorted(treebank.token_starts, np.linspace(0, total, count + 1)).tolist()
        self.shards = list(zip(bounds[:-1], bounds[1:], strict=True))
        lexicon = words.lexicon
        entries = words.token_entries
        # The kernel scores P(word | subtag) / P(word | tag); this is the rest of the likelihood.
        self.word_likelihood = float(
            np.log(lexicon.entry_counts[entries] / lexicon.tag_counts[lexicon.entry_tags[entries]], dtype=float).sum()
        )
        self.likelihood = 0.0  # at the last E-step, in nats a word
        self.on_iteration: Callable[[], None] = lambda: None

    def _expectation(self, grammar: LatentGrammar, cutoff: float) -> _em.Expectation:
        sources = self.treebank.rules.copy()
        sources[sources < 0] = grammar.entry_starts[self.words.token_entries]
        return _em.Expectation(self.treebank, sources, grammar.sizes, grammar.table(), cutoff)

    def _over_shards(self, work: Callable[[int, int], T]) -> Iterator[T]:
        return self.workers.map(lambda shard: work(*shard), self.shards)

    def _counts(self, grammar: LatentGrammar, expectation: _em.Expectation) -> Floats:
        spare: list[Floats] = []

        def count(first: int, end: int) -> tuple[Floats, float]:
            try:
                counts = spare.pop()
                counts.fill(0)
            except IndexError:
                counts = grammar.blank()
            likelihood, self.bad = expectation.add_counts(first, end, counts)
            return counts, likelihood

        results = self._over_shards(count)
        total, likelihood = next(results)
        for counts, part in results:
            total += counts
            likelihood += part
            spare.append(counts)
        self.likelihood = (likelihood + self.word_likelihood) / len(self.treebank.tokens)
        return total

    def run(self, grammar: LatentGrammar, iterations: int, final: bool) -> tuple[LatentGrammar, Floats]:
        """Improve a grammar. Also returns how often each subsymbol is expected in the treebank."""
        settings = self.settings
        previous = None
        for iteration in range(iterations):
            if previous is None:
                expectation = self._expectation(grammar, settings.cutoff)
                estimator = Estimator(grammar, self.words, settings)
            counts = target = self._counts(grammar, expectation)
            last = iteration == iterations - 1
            if previous is not None and not last:
                previous -= counts
                previous *= -settings.momentum
                previous += counts
                target = np.maximum(previous, 0.3 * counts, out=previous)
            estimator.maximize(target, final and last, 1 if final else settings.early)
            previous = counts
            self.on_iteration()
        return grammar.keep_rows(counts, settings.least), estimator.frequency(counts)

    def merge_losses(self, grammar: LatentGrammar, shares: Floats) -> Floats:
        expectation = self._expectation(grammar, 0)
        starts = grammar.hierarchy[-1].starts.astype(np.int32)

        def estimate(first: int, end: int) -> Floats:
            losses = np.zeros(len(shares))
            expectation.add_merge_losses(first, end, starts, shares, losses)
            return losses

        return sum(self._over_shards(estimate), np.zeros(len(shares)))
