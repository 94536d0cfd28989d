"""Smoothing (Petrov et al. 2006, section 2.4): a subsymbol's scores become (1 - alpha) * its own + alpha * a mean.

The paper takes the plain mean over a symbol's subsymbols. Here it is over the others, and follows the hierarchy.
"""

from __future__ import annotations

import numpy as np

from berkeleyparse import _em
from berkeleyparse.grammar.refinement import Subsymbols, ancestors
from berkeleyparse.runtime.arrays import Floats
from berkeleyparse.training.latent import LatentGrammar
from berkeleyparse.training.lexicon import TrainingLexicon

MEAN_PRIOR = 4  # besides alpha, the mean counts for this many sightings, which matters to a rare subsymbol
LEVEL_WEIGHT = 1.5  # another subsymbol weighs this much more in the mean for each level that the two share
FIRST_SPLIT_WEIGHT = 0.5  # and this much less if they part at the symbol's first split
WORD_PRIOR, CLASS_PRIOR = 5, 15  # the sightings that its wider entry counts for, in a word's entry and a class's


def mean_weights(hierarchy: list[Subsymbols]) -> list[Floats]:
    """For each symbol, [other, subsymbol]: the other's weight in the mean that the subsymbol is moved towards."""
    lineages = np.stack([ancestors(hierarchy, len(hierarchy) - 1, level) for level in range(len(hierarchy))])
    matrices = []
    for lineage in np.split(lineages, hierarchy[-1].starts[1:-1], axis=1):
        shared = (lineage[:, :, None] == lineage[:, None, :]).sum(axis=0)
        weights = LEVEL_WEIGHT**shared * np.where(shared == shared.min(), FIRST_SPLIT_WEIGHT, 1)
        np.fill_diagonal(weights, 0)
        matrices.append((weights / np.maximum(weights.sum(axis=0), 1e-30)).astype(np.float32))
    return matrices


def smoothing_matrix(weights: Floats, alpha: float, frequency: Floats) -> Floats:
    """Times this, a symbol's scores [row, subsymbol] are smoothed. ``weights`` are its ``mean_weights``."""
    size = len(frequency)
    borrowed = alpha + (1 - alpha) * MEAN_PRIOR / (MEAN_PRIOR + frequency) if alpha and size > 1 else 0
    matrix = weights * borrowed
    matrix.flat[:: size + 1] = 1 - borrowed
    return matrix


def shrink_entries(grammar: LatentGrammar, words: TrainingLexicon, counts: Floats, final: bool) -> None:
    """Turn each lexicon entry's counts into P(subtag | entry), shrunk towards that of its wider entry.

    Until the ``final`` step one sighting of each word is left out, or a rare word would confirm whichever subtag it
    happened to start in.
    """
    for tag, start in enumerate(grammar.entry_starts[: grammar.base.tag_count].tolist(), grammar.base.first_tag):
        prior = grammar.frequency[grammar.hierarchy[-1].of(tag)] + 1e-6
        counts[start : start + len(prior)] += prior / prior.sum()  # a tag with no rare word needs a widest entry too
    is_word = np.arange(len(words.wider)) >= words.lexicon.first_word_entry
    seen = words.lexicon.entry_counts + (words.wider < 0)
    trusted = seen if final else seen - is_word
    weight = np.where(is_word, WORD_PRIOR, CLASS_PRIOR).astype(np.float32) * (words.wider >= 0)
    own, borrowed = trusted / seen / (trusted + weight), weight / (trusted + weight)
    sizes = grammar.sizes[grammar.entry_symbols]
    _em.shrink_entries(counts, grammar.entry_starts, sizes, words.wider, words.wider_weights, own, borrowed)
