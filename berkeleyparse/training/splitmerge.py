"""The split-merge cycle of Petrov et al. 2006."""

from __future__ import annotations

import numpy as np

from berkeleyparse.arrays import Floats
from berkeleyparse.grammar.projection import refine
from berkeleyparse.grammar.refinement import Refinement, Subsymbols
from berkeleyparse.grammar.rules import RuleScores
from berkeleyparse.training.em import EM
from berkeleyparse.training.latent import LatentGrammar


def xbar_grammar(em: EM) -> Refinement:
    """The treebank's own grammar: relative frequencies, with one subsymbol for each symbol."""
    base, rules = em.treebank.base, em.treebank.rules
    counts = np.bincount(rules[rules >= 0], minlength=len(base.rules))
    parents, zeros = base.rules[:, 0], np.zeros(len(counts), np.int64)
    scores = RuleScores(np.arange(len(counts)), zeros, zeros, zeros, counts / np.bincount(parents, counts)[parents])
    return refine(base, [Subsymbols.unsplit(base.symbol_count)], scores, np.ones(len(em.words.wider)))


def next_cycle(em: EM, refinement: Refinement, member: int) -> Refinement:
    """Split, fit, merge and fit again. The result depends on the arguments and the settings alone."""
    settings, base = em.settings, em.treebank.base
    random = np.random.default_rng([settings.seed, member, len(refinement.hierarchy)])
    grammar = LatentGrammar.from_refinement(base, em.words.lexicon.entry_tags, refinement)
    grammar, frequency = em.run(grammar.split(random, settings.noise), settings.split_iterations, final=False)
    grammar = merge(em, grammar, frequency)
    grammar, frequency = em.run(grammar, settings.merge_iterations, final=True)
    scores = grammar.table().scores()
    return refine(base, grammar.hierarchy, scores.where(scores.score > settings.floor), grammar.emissions())


def merge(em: EM, grammar: LatentGrammar, frequency: Floats) -> LatentGrammar:
    """Undo the share of the latest splits whose loss of likelihood is estimated to be least."""
    firsts = np.arange(1, len(frequency), 2)  # the root is not split, and every other size is even
    pairs = frequency[1:].reshape(-1, 2) + 1e-20
    shares = np.append(1, pairs / pairs.sum(axis=1, keepdims=True)).astype(np.float32)
    cheapest = firsts[np.argsort(em.merge_losses(grammar, shares)[firsts], kind="stable")]
    return grammar.merge(cheapest[: round(em.settings.merge_share * len(firsts))] + 1, shares)
