"""A refinement: subsymbols for the base symbols, their hierarchy, and scores at every level of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from berkeleyparse.grammar.base import BaseGrammar
from berkeleyparse.grammar.rules import RuleScores, RuleTable
from berkeleyparse.runtime.arrays import Floats, Ints, offsets, owners, sums_by


@dataclass(frozen=True, eq=False)
class Subsymbols:
    """One level of the hierarchy. Arrays over all subsymbols run symbol by symbol."""

    sizes: Ints  # by symbol
    coarser: Ints  # by subsymbol: its number, within its symbol, one level up

    @classmethod
    def unsplit(cls, symbol_count: int) -> Subsymbols:
        return cls(np.ones(symbol_count, np.int32), np.zeros(symbol_count, np.int32))

    @cached_property
    def starts(self) -> Ints:
        return offsets(self.sizes)

    @cached_property
    def symbols(self) -> Ints:
        return owners(self.sizes)

    @cached_property
    def numbers(self) -> Ints:
        """By subsymbol: its number within its symbol."""
        return np.arange(len(self.symbols)) - self.starts[self.symbols]

    def of(self, symbol: int) -> slice:
        """Where a symbol's subsymbols are in an array over all of them."""
        return slice(self.starts[symbol], self.starts[symbol + 1])


def hierarchy_of(lineages: Sequence[Sequence[tuple[object, ...]]]) -> list[Subsymbols]:
    """From each symbol's finest subsymbols. Those whose lineages agree in the first n steps are one at level n."""
    hierarchy = [Subsymbols.unsplit(len(lineages))]
    above: list[dict[tuple[object, ...], int]] = [{(): 0}] * len(lineages)
    for depth in range(1, max(len(lineage) for symbol in lineages for lineage in symbol) + 1):
        level = [list(dict.fromkeys(lineage[:depth] for lineage in symbol)) for symbol in lineages]
        coarser = [numbers[it[: depth - 1]] for symbol, numbers in zip(level, above, strict=True) for it in symbol]
        hierarchy.append(Subsymbols(np.array(list(map(len, level)), np.int32), np.array(coarser, np.int32)))
        above = [{lineage: number for number, lineage in enumerate(symbol)} for symbol in level]
    return hierarchy


def ancestors(hierarchy: Sequence[Subsymbols], fine: int, coarse: int) -> Ints:
    """For each subsymbol of level ``fine``, its number within its symbol at level ``coarse``."""
    symbols, numbers = hierarchy[fine].symbols, hierarchy[fine].numbers
    for level in range(fine, coarse, -1):
        numbers = hierarchy[level].coarser[hierarchy[level].starts[symbols] + numbers]
    return numbers


def shares(hierarchy: Sequence[Subsymbols], frequency: Floats, level: int) -> Floats:
    """P(finest subsymbol | its ancestor at ``level``)."""
    ancestor = hierarchy[level].starts[hierarchy[-1].symbols] + ancestors(hierarchy, len(hierarchy) - 1, level)
    weight = frequency.astype(np.float64) + 1e-30
    return weight / np.bincount(ancestor, weight)[ancestor]


@dataclass(frozen=True, eq=False)
class Refinement:
    """Level 0 is the X-bar grammar and the last level the grammar itself; the rest are its projections."""

    hierarchy: list[Subsymbols]
    tables: list[RuleTable]  # by level
    frequency: Floats  # by finest subsymbol: expected count in a tree
    emissions: Floats  # by lexicon entry, then subsymbol of its tag: P(word | subtag) / P(word | tag)
    marks: list[str] | None = None  # by finest subsymbol, if they were observed: what its name adds to its symbol's
    latent_sizes: Ints | None = None  # by symbol, in a TSG: the subsymbols after so many are fragments' inner nodes

    @property
    def finest(self) -> int:
        return len(self.hierarchy) - 1

    @property
    def sizes(self) -> Ints:
        return self.hierarchy[-1].sizes

    @cached_property
    def suffixes(self) -> list[str]:
        """What each subsymbol's name adds to its symbol's: its marks, or else its number."""
        return self.marks or [f"-{number}" for number in self.hierarchy[-1].numbers.tolist()]

    def rule_scores(self, base: BaseGrammar) -> RuleScores:
        """The grammar's own rules, without the unary chains that are derived from them."""
        scores = self.tables[-1].scores()
        return scores.where(scores.rule < len(base.rules))

    def live_emissions(self, entry_symbols: Ints) -> tuple[Ints, Ints, Floats]:
        """The entry of each emission that is not zero, its subtag among all subsymbols, and its value."""
        starts, places = offsets(self.sizes[entry_symbols]), np.flatnonzero(self.emissions)
        entries = np.searchsorted(starts, places, "right") - 1
        subtags = self.hierarchy[-1].starts[entry_symbols[entries]] + places - starts[entries]
        return entries, subtags, self.emissions[places]

    def projected(self, level: int, entry_symbols: Ints) -> Refinement:
        """A level as a grammar in its own right, with its own emissions."""
        if level == self.finest:
            return self
        hierarchy, fine, coarse = self.hierarchy, self.hierarchy[-1], self.hierarchy[level]
        ancestor, share = ancestors(hierarchy, self.finest, level), shares(hierarchy, self.frequency, level)
        entries, subtags, values = self.live_emissions(entry_symbols)
        starts = offsets(coarse.sizes[entry_symbols])
        emissions = sums_by(starts[entries] + ancestor[subtags], values * share[subtags], starts[-1])
        frequency = sums_by(coarse.starts[fine.symbols] + ancestor, self.frequency)
        return Refinement(hierarchy[: level + 1], self.tables[: level + 1], frequency, emissions)
