"""Tiny models for the tests of bp-grammar, and their probabilities worked out the slow way."""

from functools import cache

import numpy as np
from reference import random_hierarchy, random_scores, rule_blocks

from berkeleyparse import Model, Tree
from berkeleyparse.grammar.projection import build_refinement
from berkeleyparse.grammar.refinement import Subsymbols
from berkeleyparse.training.lexicon import learn_lexicon
from berkeleyparse.training.treebank import flatten

# Markup as words and labels, a name that is both a phrase and a tag, and productions of up to four children.
AWKWARD_TREES = (
    "( (S (X <script>) (X (<b> </script><script>alert) (X &amp;))) )",
    '( (S (<b> <!--) (X 猫) (X $title) (X (X "quoted") (<b> a\\ ))) )',
    "( (S (X 猫) (-LRB- -LRB-) (X 猫)) )",
)


@cache
def model_of(trees=AWKWARD_TREES, split=True, binarization="left"):
    """Random scores for the rules and words of some trees."""
    rng = np.random.default_rng(0)
    treebank = flatten(map(Tree.from_string, trees), binarization)
    base, lexicon = treebank.base, learn_lexicon(treebank).lexicon
    hierarchy = random_hierarchy(rng, base, 3) if split else [Subsymbols.unsplit(base.symbol_count)]
    sizes = hierarchy[-1].sizes
    emissions = rng.random(sizes[lexicon.entry_tags + base.first_tag].sum()) + 0.05
    refinement = build_refinement(
        base, hierarchy, random_scores(rng, base, sizes, 0.7), emissions if split else emissions**0
    )
    return Model(base, lexicon, [refinement])


def word_probabilities(model, member=0):
    """{tag: {word: P(word | subtag) for each subtag}}."""
    lexicon, refinement, base = model.lexicon, model.refinements[member], model.base
    keys = [None] * len(lexicon.vocabulary.classes) + list(lexicon.vocabulary.words)
    weights, at = {tag: {} for tag in range(base.first_tag, base.symbol_count)}, 0
    for key, word in enumerate(keys):
        for entry in range(lexicon.entry_starts[key], lexicon.entry_starts[key + 1]):
            tag = lexicon.entry_tags[entry] + base.first_tag
            size = refinement.sizes[tag]
            if word is not None:
                weights[tag][word.strip()] = lexicon.entry_counts[entry] * refinement.emissions[at : at + size]
            at += size
    return {tag: {word: row / sum(rows.values()) for word, row in rows.items()} for tag, rows in weights.items()}


def subsymbol_rules(model, member=0):
    """{(symbol, subsymbol): {children as such pairs: probability}}."""
    base, refinement = model.base, model.refinements[member]
    blocks = rule_blocks(base.rules, refinement.sizes, refinement.tables[-1].scores())
    rules = {}
    for (parent, left, right), block in zip(base.rules.tolist(), blocks, strict=True):
        for x, y, z in np.argwhere(block).tolist():
            children = ((left, y), (right, z)) if right >= 0 else ((left, y),)
            rules.setdefault((parent, x), {})[children] = block[x, y, z]
    return rules
