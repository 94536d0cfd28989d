"""The M-step: from expected counts to smoothed scores (Petrov et al. 2006, sections 2 and 2.4)."""

from __future__ import annotations

import numpy as np

from berkeleyparse import _em, _network
from berkeleyparse.arrays import Floats, aligned, padded
from berkeleyparse.grammar.refinement import ancestors
from berkeleyparse.training.latent import LatentGrammar
from berkeleyparse.training.lexicon import TrainingLexicon
from berkeleyparse.training.settings import Settings


class Estimator:
    """The M-step for one layout of a grammar."""

    def __init__(self, grammar: LatentGrammar, words: TrainingLexicon, settings: Settings) -> None:
        self.grammar, self.words, self.settings = grammar, words, settings
        self.kin = _kinship(grammar, settings)
        self.scratch = grammar.blank()
        lexicon = words.lexicon
        self.is_word = np.arange(len(lexicon.entry_tags)) >= lexicon.first_word_entry
        tokens = lexicon.entry_counts * self.is_word / lexicon.tag_counts[lexicon.entry_tags]
        rules = np.ones(len(grammar.rows.rule))
        self.row_weights = np.concatenate([rules, tokens[grammar.entry_order]]).astype(np.float32)
        self.ones = np.ones((1, len(self.row_weights)), np.float32)

    def frequency(self, counts: Floats) -> Floats:
        """The expected count of each subsymbol."""
        grammar = self.grammar
        return np.concatenate(
            [self._totals(grammar.matrix(symbol, counts))[:size] for symbol, size in enumerate(grammar.sizes)]
        )

    def _totals(self, matrix: Floats) -> Floats:
        return _network.matmul(self.ones[:, : len(matrix)], matrix)[0]

    def maximize(self, counts: Floats, final: bool, strength: float = 1) -> None:
        grammar, settings = self.grammar, self.settings
        frequency = self.frequency(counts)
        self.scratch[:] = counts
        self._shrink_words(self.scratch, frequency, final)
        level = grammar.hierarchy[-1]
        for symbol, size in enumerate(grammar.sizes):
            matrix, seen = grammar.matrix(symbol, self.scratch), frequency[level.of(symbol)]
            if symbol < grammar.base.first_tag:
                totals, amount, k = seen, settings.rule_smoothing, settings.rk
            else:
                weights = self.row_weights[None, slice(*grammar.first_rows[symbol : symbol + 2])]
                totals, amount, k = _network.matmul(weights, matrix)[0, :size], settings.word_smoothing, settings.wk
            amount = strength * (amount + (1 - amount) * k / (k + seen + 1e-9))
            kin = self.kin[symbol]
            mix = np.diag(1 - amount * kin.sum(axis=0)) + kin * amount
            mixing = aligned(size, padded(size))
            mixing[:, :size] = mix / np.maximum(totals, 1e-20)[:, None]
            _network.matmul(matrix[:, :size], mixing, None, grammar.matrix(symbol, grammar.values))

    def _shrink_words(self, counts: Floats, frequency: Floats, final: bool) -> None:
        grammar, words, settings = self.grammar, self.words, self.settings
        seen = words.lexicon.entry_counts.copy()
        level = grammar.hierarchy[-1]
        for tag in range(grammar.base.tag_count):
            prior = frequency[level.of(grammar.base.first_tag + tag)] + 1e-6
            counts[grammar.entry_starts[tag] :][: len(prior)] += prior / prior.sum()
            seen[tag] += 1
        trusted = seen - self.is_word * (0 if final else settings.loo)
        weight = np.where(self.is_word, settings.kword, settings.kclass) * (words.wider >= 0)
        own, borrowed = trusted / seen / (trusted + weight), weight / (trusted + weight)
        sizes = grammar.sizes[grammar.entry_symbols]
        _em.shrink_entries(
            counts, grammar.entry_starts, sizes, words.wider, words.votes, own.astype(np.float32),
            borrowed.astype(np.float32),
        )


def _kinship(grammar: LatentGrammar, settings: Settings) -> list[Floats]:
    """For each symbol, [other, subsymbol]: the part that another subsymbol has in smoothing this one."""
    hierarchy = grammar.hierarchy
    finest = len(hierarchy) - 1
    lines = np.stack([ancestors(hierarchy, finest, level) for level in range(finest + 1)])
    matrices = []
    for symbol in range(grammar.base.symbol_count):
        line = lines[:, hierarchy[-1].of(symbol)]
        same = line[:, :, None] == line[:, None, :]
        shared = same.sum(axis=0)
        kin = (1 + settings.decay) ** shared * np.where(shared == shared.min(), settings.cross, 1)
        np.fill_diagonal(kin, 0)
        matrices.append(kin / np.maximum(kin.sum(axis=0), 1e-30))
    return matrices
