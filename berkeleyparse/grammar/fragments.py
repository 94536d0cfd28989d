"""A tree substitution grammar, and how a refinement holds one (Ferraro, Post and Van Durme 2012, section 3.1).

A fragment's root and substitution sites have latent subsymbols. Each of its inner nodes is a private subsymbol
with one rule, and each word is a private subtag that makes nothing else. The last level of the hierarchy has
these after the latent subsymbols, and the levels before it pool a symbol's private subsymbols into one.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from berkeleyparse.errors import InputError
from berkeleyparse.grammar.base import BaseGrammar
from berkeleyparse.grammar.lexicon import Lexicon
from berkeleyparse.grammar.projection import build_refinement
from berkeleyparse.grammar.refinement import Refinement, Subsymbols
from berkeleyparse.grammar.rules import MAX_SUBSYMBOLS, RuleScores
from berkeleyparse.runtime.arrays import Flags, Floats, Ints, distinct_rows, group_starts, offsets, ranges

MAX_FRAGMENT_SIZE = 32  # in rules


class Fragment(NamedTuple):
    """A fragment without its subsymbols. A child is a fragment, a word's lexicon entry, or None if there is no more."""

    rule: int
    left: Fragment | int | None = None
    right: Fragment | int | None = None

    @property
    def is_rule(self) -> bool:
        return self.left is None and self.right is None


@dataclass(frozen=True, eq=False)
class TreeGrammar:
    """A fragment has scores for each of its parts. In them, a node that is not latent has subsymbol 0."""

    hierarchy: list[Subsymbols]  # of the latent subsymbols
    fragments: dict[Fragment, list[RuleScores]]  # single rules among them
    emissions: Floats  # by lexicon entry, then latent subtag
    frequency: Floats  # by latent subsymbol: its expected count in a tree

    @classmethod
    def read(cls, base: BaseGrammar, lexicon: Lexicon, refinement: Refinement) -> TreeGrammar:
        level, tags = refinement.hierarchy[-1], lexicon.entry_symbols(base)
        latent, hierarchy = level.sizes, refinement.hierarchy
        if refinement.latent_sizes is not None:
            latent = refinement.latent_sizes
            hierarchy = [hierarchy[0], *(_unpooled(pooled, level.sizes > latent) for pooled in hierarchy[1:-1])]
        starts = offsets(level.sizes[tags])
        return cls(
            hierarchy,
            _Reader(base, lexicon, refinement, latent).fragments(),
            refinement.emissions[ranges(starts[:-1], latent[tags])],
            refinement.frequency[ranges(level.starts[:-1], latent)],
        )

    def refinement(self, base: BaseGrammar, lexicon: Lexicon) -> Refinement:
        latent, tags = self.hierarchy[-1].sizes, lexicon.entry_symbols(base)
        scores, sizes, subtags = self._as_rules(base, tags)
        if sizes.max() > MAX_SUBSYMBOLS:
            name = base.names[sizes.argmax()]
            raise InputError(f"the fragments have over {MAX_SUBSYMBOLS} inner nodes {name}; ask for fewer fragments")
        starts, words = offsets(sizes[tags]), np.array(list(subtags), int)
        emissions = np.zeros(starts[-1], np.float32)
        emissions[ranges(starts[:-1], latent[tags])] = self.emissions
        emissions[starts[words] + np.array(list(subtags.values()), int)] = word_weights(lexicon, words)
        hierarchy, above = [self.hierarchy[0]], 0 * latent
        for level in self.hierarchy[1:]:
            hierarchy.append(_extended(level, sizes > latent, above))
            above = level.sizes
        hierarchy.append(_extended(Subsymbols(latent, self.hierarchy[-1].numbers), sizes - latent, latent))
        return replace(build_refinement(base, hierarchy, scores, emissions), latent_sizes=latent)

    def with_every_rule(self, base: BaseGrammar, probabilities: Floats, share: float) -> TreeGrammar:
        """Mixed with a share of the X-bar grammar, whose children take their most frequent subsymbols.

        EM can give all of a rule's probability to the fragments that hold it, and leave none for a new context.
        """
        level = self.hierarchy[-1]
        usual = [self.frequency[level.of(symbol)].argmax() for symbol in range(base.symbol_count)] + [0]
        fragments = {
            shape: [top._replace(score=(1 - share) * top.score), *inner]
            for shape, (top, *inner) in self.fragments.items()
        }
        shares = np.ones(len(level.symbols))  # a subsymbol that has lost all its rules gets the whole
        for shape, (top, *_) in fragments.items():
            shares[level.starts[base.rules[shape.rule, 0]] + top.parent] = share
        for rule, (parent, left, right) in enumerate(base.rules.tolist()):
            parents = np.arange(level.sizes[parent])
            ones = np.ones_like(parents)
            scores = shares[level.of(parent)] * probabilities[rule]
            added = RuleScores(rule * ones, parents, usual[left] * ones, usual[right] * ones, scores)
            fragments[Fragment(rule)] = [RuleScores.joined([added, *fragments.get(Fragment(rule), [])]).summed()]
        return replace(self, fragments=fragments)

    def _as_rules(self, base: BaseGrammar, entry_symbols: Ints) -> tuple[RuleScores, Ints, dict[int, int]]:
        """The scores with private subsymbols, the sizes with those, and the private subtag of some entries."""
        free = [count(size) for size in self.hierarchy[-1].sizes.tolist()]
        subtags: dict[int, int] = {}
        parts: list[RuleScores] = []

        def add(shape: Fragment, scores: Iterator[RuleScores], parent: int) -> int:
            own, children = next(scores), [0, 0]
            for side, child in enumerate(shape[1:]):
                if isinstance(child, Fragment):
                    children[side] = add(child, scores, next(free[base.rules[child.rule, 0]]))
                elif child is not None:
                    if child not in subtags:
                        subtags[child] = next(free[entry_symbols[child]])
                    children[side] = subtags[child]
            parts.append(
                RuleScores(own.rule, own.parent + parent, own.left + children[0], own.right + children[1], own.score)
            )
            return parent

        for shape, scores in self.fragments.items():
            add(shape, iter(scores), 0)
        return RuleScores.joined(parts), np.array([next(numbers) for numbers in free], np.int32), subtags


def word_weights(lexicon: Lexicon, entries: Ints) -> Floats:
    """The emissions of private subtags: 1 / P(word | tag)."""
    return lexicon.tag_counts[lexicon.entry_tags[entries]] / lexicon.entry_counts[entries]


def grouped(scores: RuleScores, groups: Ints, count: int) -> list[RuleScores]:
    """The scores of each of the groups 0 to ``count - 1``."""
    scores = scores.where(np.argsort(groups, kind="stable"))
    return [scores.where(slice(*bounds)) for bounds in pairwise(group_starts(groups, count).tolist())]


def _extended(level: Subsymbols, more: Ints | Flags, parents: Ints) -> Subsymbols:
    """A level with so many more subsymbols for each symbol, under one parent."""
    sizes = (level.sizes + more).astype(np.int32)
    coarser = np.repeat(parents, sizes).astype(np.int32)
    coarser[ranges(offsets(sizes)[:-1], level.sizes)] = level.coarser
    return Subsymbols(sizes, coarser)


def _unpooled(level: Subsymbols, has_pool: Flags) -> Subsymbols:
    sizes = (level.sizes - has_pool).astype(np.int32)
    return Subsymbols(sizes, level.coarser[ranges(level.starts[:-1], sizes)])


class _Reader:
    """Follows the private subsymbols down from each rule of a latent one. They are numbered among all subsymbols."""

    def __init__(self, base: BaseGrammar, lexicon: Lexicon, refinement: Refinement, latent: Ints) -> None:
        level, scores = refinement.hierarchy[-1], refinement.rule_scores(base)
        symbols, numbers = base.rules[scores.rule].T, np.stack(scores[1:4])
        private = np.where(numbers >= np.append(latent, 1)[symbols], level.starts[symbols] + numbers, 0)
        keys, part = distinct_rows([scores.rule, *private])
        self.keys = np.stack(keys, axis=1).tolist()  # by part: its rule, and its private parent and children or 0
        parent, left, right = np.where(private, 0, numbers)
        self.scores = grouped(RuleScores(scores.rule, parent, left, right, scores.score), part, len(self.keys))
        self.inner = {key[1]: part for part, key in enumerate(self.keys) if key[1]}

        entries, subtags, _ = refinement.live_emissions(lexicon.entry_symbols(base))
        own = (subtags >= (level.starts[:-1] + latent)[level.symbols[subtags]]) & (entries >= lexicon.first_word_entry)
        self.words = dict(zip(subtags[own].tolist(), entries[own].tolist(), strict=True))

    def fragments(self) -> dict[Fragment, list[RuleScores]]:
        found = {}
        for part, key in enumerate(self.keys):
            if not key[1]:
                scores: list[RuleScores] = []
                found[self._shape(part, scores)] = scores
        return found

    def _shape(self, part: int, scores: list[RuleScores]) -> Fragment:
        scores.append(self.scores[part])
        rule, _, *below = self.keys[part]
        if len(scores) > MAX_FRAGMENT_SIZE or not all(not it or it in self.inner or it in self.words for it in below):
            raise InputError("the model's fragments are damaged; copy it again, or train it again")
        return Fragment(
            rule, *(self._shape(self.inner[it], scores) if it in self.inner else self.words.get(it) for it in below)
        )
