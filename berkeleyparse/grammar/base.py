"""The base grammar: the treebank's symbols, binarised rules and unary chains, without scores."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from berkeleyparse.runtime.arrays import Flags, Ints, offsets

NO_CHILD = -1
MAX_SYMBOLS = 5000  # the parser has a table of all pairs
PHRASE_MARK = "^g"  # tells a phrase from a tag of the same name


@dataclass(frozen=True, eq=False)
class BaseGrammar:
    """Symbols are numbered phrases first (the root is 0), then intermediate symbols, then tags.

    A *chain* is all that stands over one span: a bottom symbol under none or more unary rules. Chain
    ``s`` is symbol ``s`` alone; the longer chains follow. Rule tables number the rules first, then
    the chains.
    """

    names: list[str]
    first_intermediate: int
    first_tag: int
    rules: Ints  # [rule, (parent, left, right or NO_CHILD)], sorted
    chain_starts: Ints  # offsets in chain_rules, by chain
    chain_rules: Ints  # each chain's unary rules, top down

    @classmethod
    def of(
        cls, names: list[str], first_intermediate: int, first_tag: int, rules: Ints, chains: Sequence[Sequence[int]]
    ) -> BaseGrammar:
        """``chains`` has the rules of each chain that is more than a symbol."""
        starts = offsets([0] * len(names) + [len(chain) for chain in chains]).astype(np.int32)
        steps = np.array([rule for chain in chains for rule in chain], np.int32)
        return cls(names, first_intermediate, first_tag, rules.astype(np.int32), starts, steps)

    @property
    def symbol_count(self) -> int:
        return len(self.names)

    @property
    def tag_count(self) -> int:
        return len(self.names) - self.first_tag

    @property
    def chain_count(self) -> int:
        return len(self.chain_starts) - 1

    @cached_property
    def distinct_names(self) -> list[str]:
        """A name of its own for each symbol."""
        phrases, tags = self.names[: self.first_tag], self.names[self.first_tag :]
        return [name + PHRASE_MARK * (name in tags) for name in phrases] + tags

    @cached_property
    def is_binary(self) -> Flags:
        return np.asarray(self.rules[:, 2] != NO_CHILD)

    @cached_property
    def chain_tops(self) -> Ints:
        first_rules = self.chain_rules[self.chain_starts[self.symbol_count : -1]]
        return np.concatenate([np.arange(self.symbol_count), self.rules[first_rules, 0]])

    @cached_property
    def chain_bottoms(self) -> Ints:
        last_rules = self.chain_rules[self.chain_starts[self.symbol_count + 1 :] - 1]
        return np.concatenate([np.arange(self.symbol_count), self.rules[last_rules, 1]])

    @cached_property
    def chain_symbols(self) -> list[list[int]]:
        """Each chain's symbols, top down."""
        parents, starts = self.rules[self.chain_rules, 0].tolist(), self.chain_starts.tolist()
        return [
            [*parents[start:end], bottom]
            for start, end, bottom in zip(starts[:-1], starts[1:], self.chain_bottoms.tolist(), strict=True)
        ]

    @cached_property
    def chain_brackets(self) -> list[list[str]]:
        """The phrase labels that each chain puts in a finished tree, top down and without the root."""
        return [
            [self.names[symbol] for symbol in symbols if 0 < symbol < self.first_intermediate]
            for symbols in self.chain_symbols
        ]

    @cached_property
    def table_rules(self) -> Ints:
        """(parent, left, right) for each rule of a rule table: the rules, then the chains."""
        chains = np.stack([self.chain_tops, self.chain_bottoms, np.full(self.chain_count, NO_CHILD)], axis=1)
        return np.concatenate([self.rules, chains])
