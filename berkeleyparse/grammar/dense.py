"""The X-bar grammar and its coarsest projection, laid out for the dense pass (_xbar_pass.pyx)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from berkeleyparse.grammar.base import BaseGrammar
from berkeleyparse.grammar.refinement import Refinement
from berkeleyparse.runtime.arrays import Floats, Ints, distinct_rows, group_starts, offsets, sums_by

Sparse = tuple[Ints, Ints, Floats]  # row offsets, columns, weights
Side = tuple[Ints, Ints, Ints, Ints]  # symbols, their offsets, the other child, the pair


class DenseTables(NamedTuple):
    symbol_count: int
    first_tag: int
    sides: list[tuple[Side, Side]]  # by kind of pair: seen from the left child, and from the right
    rules_up: list[Sparse]  # [parent, pair], with and without the pairs of two tags
    rules_down: list[Sparse]  # their transposes
    chains_up: list[Sparse]  # [top, bottom], for words and for wider spans
    chains_down: list[Sparse]


def xbar_probabilities(base: BaseGrammar, refinement: Refinement) -> Floats:
    """By table rule. An empty chain has probability 1."""
    scores = refinement.tables[0].scores()
    probabilities = np.bincount(scores.rule, scores.score, len(base.table_rules)).astype(np.float32)
    probabilities[len(base.rules) : len(base.rules) + base.symbol_count] = 1
    return probabilities


def dense_tables(base: BaseGrammar, refinement: Refinement, rare_share: float, collapse: bool) -> DenseTables:
    """Leave out the rarest binary rules, up to ``rare_share`` of all their uses.

    With ``collapse``, this is G-1 of Petrov and Klein 2007: the root, one symbol for all phrases, one for all
    intermediate symbols, and the tags.
    """
    frequency = np.bincount(refinement.hierarchy[-1].symbols, refinement.frequency) + 1e-30
    weights = xbar_probabilities(base, refinement).astype(np.float64)
    binary = np.flatnonzero(base.is_binary)
    uses = frequency[base.rules[binary, 0]] * weights[binary]
    order = np.argsort(uses, kind="stable")
    binary = binary[order[np.cumsum(uses[order]) >= rare_share * uses.sum()]]
    chains = np.arange(len(base.rules) + base.symbol_count, len(weights))

    image, first_tag = np.arange(base.symbol_count), base.first_tag
    if collapse:
        phrases = np.digitize(image[:first_tag], [1, base.first_intermediate])
        image, first_tag = np.concatenate([phrases, 3 + np.arange(base.tag_count)]), 3
    weights *= (frequency / np.bincount(image, frequency)[image])[base.table_rules[:, 0]]
    (parents, lefts, rights), rule = distinct_rows(list(image[base.rules[binary]].T))
    count = first_tag + base.tag_count
    tops, bottoms = (np.append(image[base.table_rules[chains, side]], np.arange(count)) for side in (0, 1))
    chain_weights = np.append(weights[chains], np.ones(count))

    pair, kinds, sides = _pairs(lefts, rights, first_tag)
    rules = [(parents, pair, sums_by(rule, weights[binary]), first_tag, pairs) for pairs in kinds[[4, 3]]]
    words, wide = bottoms >= first_tag, bottoms < first_tag
    unary = [
        (tops[words], bottoms[words], chain_weights[words], count, count),
        (tops[wide], bottoms[wide], chain_weights[wide], first_tag, first_tag),
    ]
    return DenseTables(count, first_tag, sides, *_both_ways(rules), *_both_ways(unary))


def _pairs(lefts: Ints, rights: Ints, first_tag: int) -> tuple[Ints, Ints, list[tuple[Side, Side]]]:
    """Each rule's pair of children, the offsets of the four kinds of pair, and their sides.

    Within a kind, pairs with as many rules come together, so that loops over their rules are predictable.
    """
    (left, right), pair = distinct_rows([lefts, rights])
    kind = (left >= first_tag) + 2 * (right >= first_tag)
    number = np.argsort(np.lexsort((np.bincount(pair), kind)))
    sides = []
    for chosen in (kind == k for k in range(4)):
        children = left[chosen], right[chosen]
        sides.append((_side(*children, number[chosen]), _side(children[1], children[0], number[chosen])))
    return number[pair], group_starts(kind, 4), sides


def _side(own: Ints, other: Ints, pair: Ints) -> Side:
    order = np.argsort(own, kind="stable")
    symbols, counts = np.unique(own, return_counts=True)
    return symbols, offsets(counts), other[order], pair[order]


def _both_ways(matrices: Sequence[tuple[Ints, Ints, Floats, int, int]]) -> tuple[list[Sparse], list[Sparse]]:
    """Matrices given as (rows, columns, weights, height, width), cut to that width, and their transposes."""
    straight, transposed = [], []
    for rows, columns, weights, height, width in matrices:
        keep = columns < width
        straight.append(_sparse(rows[keep], columns[keep], weights[keep], height))
        transposed.append(_sparse(columns[keep], rows[keep], weights[keep], width))
    return straight, transposed


def _sparse(rows: Ints, columns: Ints, weights: Floats, height: int) -> Sparse:
    order = np.lexsort((columns, rows))
    return group_starts(rows, height), columns[order], weights[order]
