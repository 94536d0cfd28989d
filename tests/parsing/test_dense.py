"""The dense pass on a grammar that is large enough to have mixes and rare rules, against plain inside-outside."""

from functools import cache
from math import exp, inf

import numpy as np
import pytest
from reference import forest_edges, random_scores

from berkeleyparse import Model, Tree
from berkeleyparse.grammar.dense import dense_tables, xbar_probabilities
from berkeleyparse.grammar.projection import build_refinement
from berkeleyparse.grammar.refinement import Subsymbols
from berkeleyparse.model.tuning import XBAR, Pruning
from berkeleyparse.parsing.coarse_to_fine import Search, TokenBatch
from berkeleyparse.training.lexicon import learn_lexicon
from berkeleyparse.training.treebank import flatten


@cache
def wide_model(binarization="left"):
    rng = np.random.default_rng(0)

    def phrase(depth):
        if not depth or rng.random() < 0.3:
            return f"({rng.choice([*'ABC'])} {rng.choice([*'abcd'])})"
        children = " ".join(phrase(depth - 1) for _ in range(rng.integers(1 if depth == 1 else 2, 4)))
        return f"({rng.choice([*'PQRSTU'], p=[0.6, 0.2, 0.05, 0.05, 0.05, 0.05])} {children})"

    treebank = flatten((Tree.from_string(f"( (S {phrase(3)} {phrase(2)}) )") for _ in range(20)), binarization)
    base, lexicon = treebank.base, learn_lexicon(treebank).lexicon
    scores = random_scores(rng, base, np.ones(base.symbol_count, np.int32), 1)
    refinement = build_refinement(
        base, [Subsymbols.unsplit(base.symbol_count)], scores, np.ones(len(lexicon.entry_tags))
    )
    return Model(base, lexicon, [refinement])


def sentence(length):
    return np.random.default_rng(length).choice([*"abcd"], length).tolist()


def plain_posteriors(model, words):
    """[start, end, chain], in double precision and with the whole rule tensor."""
    base, count, length = model.base, model.base.symbol_count, len(words)
    weights = xbar_probabilities(base, model.refinements[0]).astype(float)
    rules, chains, chain_weights = np.zeros((count,) * 3), np.zeros((count, count)), weights[len(base.rules) :]
    rules[tuple(base.rules[base.is_binary].T)] = weights[: len(base.rules)][base.is_binary]
    np.add.at(chains, (base.chain_tops, base.chain_bottoms), chain_weights)
    bottom, top, outside = np.zeros((3, length + 1, length + 1, count))
    batch = TokenBatch.of(model, [words])
    bottom[range(length), range(1, length + 1), base.first_tag :] = batch.emissions.scores[batch.tokens.types]
    spans = [(start, start + width) for width in range(1, length + 1) for start in range(length - width + 1)]
    for i, j in spans:
        bottom[i, j] += np.tensordot(rules, top[i, i + 1 : j].T @ top[i + 1 : j, j])
        top[i, j] = chains @ bottom[i, j]
    outside[0, length, 0] = 1 / top[0, length, 0]
    for i, j in reversed(spans):
        pairs = np.tensordot(outside[i, j] @ chains, rules, 1)
        outside[i, i + 1 : j] += top[i + 1 : j, j] @ pairs.T
        outside[i + 1 : j, j] += top[i, i + 1 : j] @ pairs
    return outside[..., base.chain_tops] * chain_weights * bottom[..., base.chain_bottoms]


def dense_passes(model, sentences, first, rare_share=0.0):
    """For each sentence, the posteriors [start, end, chain] of what the pass keeps, and its steps."""
    found, first_chain = [], len(model.base.rules)

    def observe(place, done, forest, chart):
        if done == 0:
            posteriors = np.zeros((forest.length + 1, forest.length + 1, model.base.chain_count))
            for (rule, start, _, end), posterior in forest_edges(forest).items():
                if rule >= first_chain:
                    posteriors[start, end, rule - first_chain] = posterior
            found.append((posteriors, forest.dense_steps))

    Search(model, XBAR, Pruning(first, (), -inf, rare_share)).run(TokenBatch.of(model, sentences), observe, retry=False)
    return found


@pytest.mark.usefixtures("vector_path")
@pytest.mark.parametrize("binarization", ["left", "right"])
def test_posteriors_are_exact_without_pruning(binarization, monkeypatch):
    monkeypatch.setattr("berkeleyparse.grammar.dense.MIX_COST", 0.5)
    model, sentences = wide_model(binarization), [sentence(length) for length in (2, 3, 4, 5, 9, 14)]
    phrase_mixes = dense_tables(model.base, model.refinements[0], 0, False).mixes[1]
    assert binarization == "right" or np.diff(phrase_mixes.starts).max() > 1
    for words, (found, _) in zip(sentences, dense_passes(model, sentences, -inf), strict=True):
        np.testing.assert_allclose(found, plain_posteriors(model, words), rtol=1e-4, atol=1e-12)


@pytest.mark.usefixtures("vector_path")
@pytest.mark.parametrize("length", [12, 21, 36])
def test_a_threshold_only_lowers_posteriors_and_not_by_much(length):
    model, words = wide_model(), sentence(length)
    [(found, _)], expected = dense_passes(model, [words], -11), plain_posteriors(model, words)
    assert (found <= 1.0001 * expected).all() and found[found > 0].min() > 0.9999 * exp(-11)
    np.testing.assert_allclose(found[expected > 0.02], expected[expected > 0.02], rtol=0.05)


@pytest.mark.usefixtures("vector_path")
def test_a_sentence_leaves_nothing_behind_for_the_next():
    model, sentences = wide_model(), [sentence(length) for length in (25, 6, 19, 11)]
    for words, (found, _) in zip(sentences, dense_passes(model, sentences, -8), strict=True):
        np.testing.assert_array_equal(found, dense_passes(model, [words], -8)[0][0])


def test_a_threshold_and_a_rare_share_each_save_steps():
    settings = (-12, 0), (-7, 0), (-7, 0.01)
    loose, tight, few_rules = (dense_passes(wide_model(), [sentence(20)], *it)[0][1] for it in settings)
    assert loose > tight > few_rules


def test_rare_rules_change_little():
    [(whole, _)], [(partial, _)] = (dense_passes(wide_model(), [sentence(6)], -12, share) for share in (0, 1e-3))
    assert 0 < abs(whole - partial).max() < 0.05
