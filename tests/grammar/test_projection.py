"""Every level of a refinement against the formulas of Petrov and Klein 2007, section 3.2."""

import numpy as np
import pytest
from reference import lineage, random_model, rule_blocks

from berkeleyparse.runtime.arrays import offsets

MODELS = [(1, 1), (7, 6), (3, 40)]  # the seed, and the most subsymbols


def expected_counts(base, refinement):
    """By symbol, the solution of c(root) = 1 and c(X) = the sum of c(Y) P(Y -> ... X ...)."""
    level = refinement.hierarchy[-1]
    growth = np.zeros((len(level.symbols),) * 2)
    blocks = rule_blocks(base.rules, level.sizes, refinement.tables[-1].scores())
    for (parent, left, right), block in zip(base.rules, blocks, strict=True):
        growth[level.of(left), level.of(parent)] += block.sum(axis=2).T
        if right >= 0:
            growth[level.of(right), level.of(parent)] += block.sum(axis=1).T
    return np.split(np.linalg.solve(np.eye(len(growth)) - growth, np.eye(len(growth))[0]), level.starts[1:-1])


def projection(refinement, symbol, level):
    """[fine, coarse]: 1 where the one projects to the other. A missing child has one of each."""
    if symbol < 0:
        return np.ones((1, 1))
    images = [lineage(refinement.hierarchy, symbol, x)[level] for x in range(refinement.sizes[symbol])]
    return np.eye(refinement.hierarchy[level].sizes[symbol])[images]


@pytest.mark.parametrize("level", [0, 1, 2])
@pytest.mark.parametrize(("seed", "largest"), MODELS)
def test_a_projected_rule_has_its_expected_count_over_its_parents(seed, largest, level):
    model = random_model(seed, largest)
    base, (refinement,) = model.base, model.refinements
    counts = expected_counts(base, refinement)
    np.testing.assert_allclose(refinement.frequency, np.concatenate(counts), rtol=1e-4, atol=1e-8)
    fine = rule_blocks(base.rules, refinement.sizes, refinement.tables[-1].scores())
    for chain in range(base.chain_count):  # the product of its rules; an empty one has no scores
        rules = base.chain_rules[base.chain_starts[chain] : base.chain_starts[chain + 1]]
        product = np.eye(refinement.sizes[base.chain_tops[chain]]) * bool(len(rules))
        for rule in rules:
            product = product @ fine[rule][:, :, 0]
        fine.append(product[:, :, None])
    found = rule_blocks(base.table_rules, refinement.hierarchy[level].sizes, refinement.tables[level].scores())
    for symbols, scores, projected in zip(base.table_rules, fine, found, strict=True):
        parent, left, right = (projection(refinement, symbol, level) for symbol in symbols)
        count = counts[symbols[0]] + 1e-30
        uses = np.einsum("x,xyz,xa,yb,zc->abc", count, scores, parent, left, right, optimize=True)
        np.testing.assert_allclose(projected, uses / (count @ parent)[:, None, None], rtol=1e-4, atol=1e-9)


@pytest.mark.parametrize("level", [0, 1])
@pytest.mark.parametrize(("seed", "largest"), MODELS)
def test_a_projected_emission_is_the_mean_of_its_subtags_by_their_counts(seed, largest, level):
    model = random_model(seed, largest)
    (refinement,), tags = model.refinements, model.lexicon.entry_symbols(model.base)
    counts, expected = expected_counts(model.base, refinement), []
    for tag, emissions in zip(tags, np.split(refinement.emissions, offsets(refinement.sizes[tags])[1:-1]), strict=True):
        images = projection(refinement, tag, level)
        expected.extend((counts[tag] * emissions) @ images / (counts[tag] @ images))
    np.testing.assert_allclose(refinement.projected(level, tags).emissions, expected, rtol=1e-4)
