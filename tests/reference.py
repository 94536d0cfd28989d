"""Slow references for the kernels: tiny random grammars, and every tree of a sentence under them."""

import itertools
from collections import defaultdict
from functools import cache
from math import log
from typing import NamedTuple

import numpy as np

from berkeleyparse import Model, Tree
from berkeleyparse.grammar.projection import build_refinement
from berkeleyparse.grammar.refinement import Subsymbols
from berkeleyparse.grammar.rules import RuleScores, child_sizes
from berkeleyparse.parsing.coarse_to_fine import TokenBatch
from berkeleyparse.runtime.arrays import offsets
from berkeleyparse.training.lexicon import learn_lexicon
from berkeleyparse.training.treebank import flatten

TINY_TREES = [
    "( (S (A a) (B b)) )",
    "( (S (P (A b)) (P (B a) (A a)) (B c)) )",
    "( (P (S (P (B b)))) )",
    "( (P (P (A c) (S (A a) (B b))) (S (P (A a)) (B b))) )",
    "( (S (A a) (B b)) (P (B c)) )",
    "( (S (P (A a) (B b) (A c))) )",
]


def tiny_treebank(binarization="left"):
    return flatten(map(Tree.from_string, TINY_TREES), binarization)


def random_scores(rng, base, sizes, density):
    """A proper grammar over these subsymbols. Rules that recurse get less weight, so that its trees end."""
    parts = []
    for rule, ((parent, *children), widths) in enumerate(zip(base.rules, child_sizes(base.rules, sizes), strict=True)):
        block = rng.random((sizes[parent], *widths)) * (rng.random(widths) < density)
        block[:, 0, 0] += 0.1
        block *= 0.25 ** sum(0 <= child < base.first_tag for child in children) / block.sum(axis=(1, 2)).mean()
        places = np.nonzero(block)
        parts.append(RuleScores(np.full(len(places[0]), rule), *places, block[places]))
    scores = RuleScores.joined(parts)
    parents = offsets(sizes)[base.rules[scores.rule, 0]] + scores.parent
    return scores._replace(score=scores.score / np.bincount(parents, scores.score)[parents])


def random_hierarchy(rng, base, largest):
    """Three levels, where the last has up to ``largest`` subsymbols for a symbol, and one symbol has that many."""
    sizes = rng.integers(1, largest + 1, base.symbol_count).astype(np.int32)
    sizes[:2] = 1, largest
    middle = np.minimum(sizes, 2)
    coarser = np.concatenate([np.arange(size) * two // size for size, two in zip(sizes, middle, strict=True)])
    zeros = np.zeros(middle.sum(), np.int32)
    return [Subsymbols.unsplit(base.symbol_count), Subsymbols(middle, zeros), Subsymbols(sizes, coarser)]


def lineage(hierarchy, symbol, number):
    """What a finest subsymbol's number is at each level, from level 0 down."""
    numbers = [number]
    for level in hierarchy[:0:-1]:
        numbers.insert(0, level.coarser[level.of(symbol)][numbers[0]])
    return numbers


@cache
def random_model(seed, largest=3, density=0.7, members=1, binarization="left"):
    rng = np.random.default_rng(seed)
    treebank = tiny_treebank(binarization)
    base, lexicon = treebank.base, learn_lexicon(treebank).lexicon
    refinements = []
    for _ in range(members):
        hierarchy = random_hierarchy(rng, base, largest)
        sizes = hierarchy[-1].sizes
        emissions = rng.random(sizes[lexicon.entry_tags + base.first_tag].sum()) + 0.05
        refinements.append(build_refinement(base, hierarchy, random_scores(rng, base, sizes, density), emissions))
    return Model(base, lexicon, refinements)


def rule_blocks(rules, sizes, scores):
    """Each rule's scores as a dense array [parent, left, right]."""
    blocks = [
        np.zeros((sizes[rule[0]], *widths)) for rule, widths in zip(rules, child_sizes(rules, sizes), strict=True)
    ]
    for rule, x, y, z, score in zip(*scores, strict=True):
        if rule < len(blocks):
            blocks[rule][x, y, z] = score
    return blocks


class Analysis(NamedTuple):
    """A binarised tree."""

    inside: np.ndarray  # over the subsymbols of its top
    nodes: tuple  # (chain, start, end) in pre-order
    edges: tuple  # (table rule, start, split, end); a word's is (-1 - tag, start, 0, end), a chain's split is end


def all_trees(model, words, member=0):
    """Every tree of a sentence, by brute force. P(tree, words) is ``inside[0]``."""
    return _all_trees(model, tuple(words), member)


@cache
def _all_trees(model, words, member):
    base, refinement = model.base, model.refinements[member]
    blocks = rule_blocks(base.rules, refinement.sizes, refinement.tables[-1].scores())
    batch = TokenBatch.of(model, [words])
    scores, entries = (table[batch.tokens.types] for table in batch.emissions)
    starts = offsets(refinement.sizes[model.lexicon.entry_tags + base.first_tag])
    tops = defaultdict(list)
    for width in range(1, len(words) + 1):
        for start in range(len(words) - width + 1):
            end, bottoms = start + width, defaultdict(list)
            for tag in range(base.tag_count if width == 1 else 0):
                entry, symbol = entries[start, tag], base.first_tag + tag
                inside = float(scores[start, tag]) * refinement.emissions[starts[entry] : starts[entry + 1]]
                bottoms[symbol].append(Analysis(inside, (), ((-1 - symbol, start, 0, end),)))
            for split, (rule, (parent, b, c)) in itertools.product(range(start + 1, end), enumerate(base.rules)):
                for left, right in itertools.product(tops[start, split, b], tops[split, end, c]):
                    edges = ((rule, start, split, end), *left.edges, *right.edges)
                    inside = blocks[rule] @ right.inside @ left.inside
                    bottoms[parent].append(Analysis(inside, left.nodes + right.nodes, edges))
            for chain, symbols in enumerate(base.chain_symbols):
                for inside, nodes, edges in bottoms[symbols[-1]]:
                    for rule in base.chain_rules[base.chain_starts[chain] : base.chain_starts[chain + 1]][::-1]:
                        inside = blocks[rule][:, :, 0] @ inside
                    edge = len(base.rules) + chain, start, end, end
                    tops[start, end, symbols[0]].append(Analysis(inside, ((chain, start, end), *nodes), (edge, *edges)))
    return [tree for tree in tops[0, len(words), 0] if tree.inside[0] > 0]


def edge_posteriors(trees, weights=None):
    """The posterior of each edge, and the log likelihood. ``weights`` is a further factor for each tree."""
    masses = np.array([tree.inside[0] for tree in trees]) * (1 if weights is None else weights)
    posteriors = defaultdict(float)
    for tree, share in zip(trees, masses / masses.sum(), strict=True):
        for edge in tree.edges:
            posteriors[edge] += share
    return posteriors, log(masses.sum())


def forest_edges(forest, field="posterior"):
    """A field of each edge of a forest, under the key that ``Analysis.edges`` has for it."""
    items, edges, parents = forest.arrays()
    rules = np.where(edges["rule"] < 0, -1 - items["symbol"][parents], edges["rule"])
    columns = rules, items["start"][parents], items["end"][edges["left"]], items["end"][parents]
    return dict(zip(zip(*(column.tolist() for column in columns), strict=True), edges[field].tolist(), strict=True))


def assert_proper(base, lexicon, refinement):
    """Each subsymbol's rules, and each subtag's words, sum to 1."""
    level, scores = refinement.hierarchy[-1], refinement.tables[-1].scores()
    scores = scores.where(scores.rule < len(base.rules))
    totals = np.bincount(level.starts[base.rules[scores.rule, 0]] + scores.parent, scores.score)
    np.testing.assert_allclose(totals, 1, atol=1e-5)
    vectors = np.split(refinement.emissions, np.cumsum(level.sizes[lexicon.entry_tags + base.first_tag])[:-1])
    for tag in range(base.tag_count):
        entries = [e for e in range(lexicon.first_word_entry, len(vectors)) if lexicon.entry_tags[e] == tag]
        words = sum(vectors[entry] * lexicon.entry_counts[entry] for entry in entries) / lexicon.tag_counts[tag]
        np.testing.assert_allclose(words, 1, atol=1e-3)
