"""The split-merge cycle of Petrov et al. 2006."""

from __future__ import annotations

import numpy as np

from berkeleyparse.arrays import sums_by
from berkeleyparse.grammar.projection import refine
from berkeleyparse.grammar.refinement import Refinement, Subsymbols
from berkeleyparse.grammar.rules import RuleScores
from berkeleyparse.training.em import EM, Corpus
from berkeleyparse.training.latent import LatentGrammar
from berkeleyparse.training.settings import Settings

SPLIT_NOISE = 0.9  # far more than the paper's 1%, which EM needs many passes to grow out of
LEAST_SCORE = 1e-10  # smaller rule scores are left out of the model


def xbar_grammar(corpus: Corpus) -> Refinement:
    """The treebank's own grammar: relative frequencies, with one subsymbol for each symbol."""
    base = corpus.treebank.base
    counts, parents = corpus.totals[: len(base.rules)], base.rules[:, 0]
    zeros = np.zeros(len(counts), np.int64)
    scores = RuleScores(np.arange(len(counts)), zeros, zeros, zeros, counts / np.bincount(parents, counts)[parents])
    return refine(base, [Subsymbols.unsplit(base.symbol_count)], scores, np.ones(len(corpus.words.wider)))


def passes(settings: Settings, cycle: int) -> int:
    """How many times a cycle reads the treebank."""
    if settings.flat:
        return cycle * (settings.split_iterations + settings.merge_iterations)
    return settings.split_iterations + 1 + settings.merge_iterations


def run_cycle(em: EM, before: Refinement, member: int, cycle: int) -> Refinement:
    """Split, fit, merge and fit again. The result depends on the arguments and the settings alone."""
    settings, base = em.settings, em.corpus.treebank.base
    random = np.random.default_rng([settings.seed, member, cycle])
    if settings.flat:
        before = xbar_grammar(em.corpus)
    grammar = LatentGrammar.from_refinement(base, em.corpus.words.lexicon.entry_tags, before)
    if settings.flat:
        grammar = em.run(grammar.split(random, SPLIT_NOISE, 2**cycle), passes(settings, cycle), final=True)
    else:
        grammar = em.run(grammar.split(random, SPLIT_NOISE), settings.split_iterations, final=False)
        grammar = em.run(merge(em, grammar), settings.merge_iterations, final=True)
    scores = grammar.table().scores()
    scores = scores.where(scores.score > LEAST_SCORE)
    parents = grammar.hierarchy[-1].starts[base.rules[scores.rule, 0]] + scores.parent
    scores = scores._replace(score=scores.score / sums_by(parents, scores.score)[parents])  # for what was dropped
    return refine(base, grammar.hierarchy, scores, grammar.emissions())


def merge(em: EM, grammar: LatentGrammar) -> LatentGrammar:
    """Undo the share of the latest splits whose loss of likelihood is estimated to be least."""
    firsts = np.arange(1, len(grammar.frequency), 2)  # the root is not split, and every other size is even
    pairs = grammar.frequency[1:].reshape(-1, 2) + 1e-20
    shares = np.append(1, pairs / pairs.sum(axis=1, keepdims=True)).astype(np.float32)
    cheapest = firsts[np.argsort(em.merge_losses(grammar, shares)[firsts], kind="stable")]
    return grammar.merge(cheapest[: round(em.settings.merge_share * len(firsts))] + 1, shares)
