"""The M-step: from expected counts to smoothed scores (Petrov et al. 2006, sections 2 and 2.4)."""

from __future__ import annotations

import numpy as np

from berkeleyparse import _em
from berkeleyparse.grammar.refinement import ancestors
from berkeleyparse.runtime.arrays import CHUNK, Floats, aligned, padded, sums_by
from berkeleyparse.spans import _network
from berkeleyparse.training.derivations import Derivations
from berkeleyparse.training.latent import LatentGrammar
from berkeleyparse.training.lexicon import TrainingLexicon
from berkeleyparse.training.settings import Settings

# Smoothing moves a subsymbol's scores towards those of its kin, the other subsymbols of its symbol.
KIN_COUNT = 4  # besides the set share, they count for this many sightings, which matters to a rare one
KIN_GROWTH = 1.5  # one weighs this much more for each level of the hierarchy that the two share
FAR_KIN = 0.5  # and this much less if they part at the first split
# An entry's preference for subtags is shrunk towards the wider entry's, which counts for so many sightings.
WORD_PRIOR, CLASS_PRIOR = 5, 15
# A count c of a fragment's subsymbols becomes c * c / (c + DISCOUNT). Else EM learns the rare ones by heart.
DISCOUNT = 3


class Estimator:
    """The M-step for one layout of a grammar."""

    def __init__(
        self, grammar: LatentGrammar, words: TrainingLexicon, settings: Settings, derivations: Derivations
    ) -> None:
        self.grammar, self.words, self.settings = grammar, words, settings
        self.kin = _kinship(grammar)
        self.slices = [grammar.hierarchy[-1].of(symbol) for symbol in range(len(self.kin))]
        self.mixing = [aligned(size, padded(size)) for size in grammar.sizes.tolist()]
        lexicon = words.lexicon
        self.is_word = np.arange(len(lexicon.entry_tags)) >= lexicon.first_word_entry
        self.word_shares = lexicon.word_shares[None, grammar.entry_order].astype(np.float32)  # P(word | tag), by row
        self.ones = np.ones((1, len(grammar.row_symbols)), np.float32)
        self.entry_sizes = grammar.sizes[grammar.entry_symbols]
        root_rules = grammar.rows.rule[: grammar.first_rows[1]]
        self.root_groups = (root_rules + 1) * derivations.is_inner[root_rules]  # each is a distribution of its own
        self.in_fragment = derivations.in_fragment[grammar.rows.rule]  # by row
        self.has_fragments = self.in_fragment.any()

    def maximize(self, counts: Floats, scratch: Floats, final: bool) -> None:
        """Set the grammar's scores and frequencies. ``final`` scores are for parsing new text."""
        grammar, settings, first_tag = self.grammar, self.settings, self.grammar.base.first_tag
        for symbol, place in enumerate(self.slices):
            grammar.frequency[place] = self._totals(symbol, counts, self.ones)
        first_word_chunk = grammar.row_starts[grammar.first_rows[first_tag]]
        scratch[first_word_chunk:] = counts[first_word_chunk:]
        self._shrink_words(scratch, final)
        rules = self._discounted(counts, scratch) if self.has_fragments else counts
        for symbol, place in enumerate(self.slices):
            seen = totals = grammar.frequency[place]
            matrix = grammar.matrix(symbol, rules if symbol < first_tag else scratch)
            if symbol >= first_tag:
                first = grammar.first_rows[symbol] - grammar.first_rows[first_tag]
                totals = self._totals(symbol, scratch, self.word_shares[:, first:])
            elif self.has_fragments:
                totals = self._totals(symbol, rules, self.ones)
            share = settings.rule_smoothing if symbol < first_tag else settings.word_smoothing
            mixing = self._mixing(symbol, share, seen, totals)
            _network.matmul(matrix[:, : len(seen)], mixing, None, grammar.matrix(symbol, grammar.values))
        if self.has_fragments:
            rows = grammar.matrix(0, rules)[:, 0]
            grammar.matrix(0, grammar.values)[:, 0] = rows / (sums_by(self.root_groups, rows) + 1e-20)[self.root_groups]

    def _totals(self, symbol: int, counts: Floats, weights: Floats) -> Floats:
        """For each subsymbol, the weighted sum of its rows."""
        matrix = self.grammar.matrix(symbol, counts)
        return _network.matmul(weights[:, : len(matrix)], matrix)[0, : self.grammar.sizes[symbol]]

    def _discounted(self, counts: Floats, scratch: Floats) -> Floats:
        starts = self.grammar.row_starts[: len(self.in_fragment) + 1] // CHUNK
        chunks = counts[: starts[-1] * CHUNK].reshape(-1, CHUNK)
        seen = np.add.reduceat(np.einsum("ij->i", chunks), starts[:-1])
        kept = np.where(self.in_fragment, seen / (seen + DISCOUNT), 1).astype(np.float32)
        np.multiply(chunks, np.repeat(kept, np.diff(starts))[:, None], out=scratch[: chunks.size].reshape(-1, CHUNK))
        return scratch

    def _mixing(self, symbol: int, share: float, seen: Floats, totals: Floats) -> Floats:
        """The matrix that divides each subsymbol's column by its total, and then smooths."""
        size, mixing = len(seen), self.mixing[symbol]
        borrowed = share + (1 - share) * KIN_COUNT / (KIN_COUNT + seen) if share and size > 1 else 0
        mix = self.kin[symbol] * borrowed
        mix.flat[:: size + 1] = 1 - borrowed
        np.divide(mix, np.maximum(totals, 1e-20)[:, None], out=mixing[:, :size])
        return mixing

    def _shrink_words(self, counts: Floats, final: bool) -> None:
        """Turn each entry's counts into P(subtag | entry).

        Until the end one sighting of each word is left out, or a rare word would confirm whichever subtag it
        happened to start in.
        """
        grammar, words, tags = self.grammar, self.words, self.grammar.base.tag_count
        for start, place in zip(grammar.entry_starts[:tags].tolist(), self.slices[-tags:], strict=True):
            prior = grammar.frequency[place] + 1e-6  # a tag with no rare word still needs a widest entry
            counts[start : start + len(prior)] += prior / prior.sum()
        seen = words.lexicon.entry_counts + (words.wider < 0)
        trusted = seen if final else seen - self.is_word
        weight = np.where(self.is_word, WORD_PRIOR, CLASS_PRIOR).astype(np.float32) * (words.wider >= 0)
        own, borrowed = trusted / seen / (trusted + weight), weight / (trusted + weight)
        _em.shrink_entries(counts, grammar.entry_starts, self.entry_sizes, words.wider, words.votes, own, borrowed)


def _kinship(grammar: LatentGrammar) -> list[Floats]:
    """For each symbol, [other, subsymbol]: the part that another subsymbol has in smoothing this one."""
    hierarchy = grammar.hierarchy
    lines = np.stack([ancestors(hierarchy, len(hierarchy) - 1, level) for level in range(len(hierarchy))])
    matrices = []
    for symbol in range(grammar.base.symbol_count):
        line = lines[:, hierarchy[-1].of(symbol)]
        shared = (line[:, :, None] == line[:, None, :]).sum(axis=0)
        kin = KIN_GROWTH**shared * np.where(shared == shared.min(), FAR_KIN, 1)
        np.fill_diagonal(kin, 0)
        matrices.append((kin / np.maximum(kin.sum(axis=0), 1e-30)).astype(np.float32))
    return matrices
