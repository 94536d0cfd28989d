"""From the decoder's arrays to trees, bracketed lines and spans."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from berkeleyparse.grammar.base import BaseGrammar
from berkeleyparse.parsing._brackets import BracketWriter
from berkeleyparse.runtime.arrays import Ints
from berkeleyparse.trees.tree import Tree, escape


class Unbinarizer:
    """Undoes the binarisation, for one base grammar. A tree's nodes are [span, (chain, start, end)], in pre-order."""

    def __init__(self, base: BaseGrammar) -> None:
        self.brackets: list[list[str]] = []
        self.tags: list[str] = []
        self._openings: list[str] = []
        tags = [base.names[bottom] if bottom >= base.first_tag else "" for bottom in base.chain_bottoms.tolist()]
        self.add_chains(base.chain_brackets, tags)

    def add_chains(self, brackets: list[list[str]], tags: list[str]) -> int:
        """Returns the number of the first. Meanwhile other threads may go on using the earlier chains."""
        first = len(self._openings)
        openings = self._openings + [
            "".join(f" ({escape(label)}" for label in phrases) + f" ({escape(tag)} " * bool(tag)
            for phrases, tag in zip(brackets, tags, strict=True)
        ]
        self.writer = BracketWriter(self.brackets[:first] + brackets, self.tags[:first] + tags, openings)
        self.brackets[first:], self.tags[first:], self._openings = brackets, tags, openings
        return first

    def spans(self, nodes: Ints) -> list[tuple[str, int, int]]:
        return [(label, start, end) for chain, start, end in nodes.tolist() for label in self.brackets[chain]]

    def tree(self, nodes: Ints, words: Sequence[str]) -> Tree:
        return self.writer.trees(np.ascontiguousarray(nodes, np.int32), [words])[0]

    def lines(self, nodes: Ints, words: Sequence[str]) -> list[str]:
        """``str`` of some trees. They take the words in turn, and begin anew when they have had them all."""
        return self.writer.text(nodes, [words]).split("\n")[:-1]
