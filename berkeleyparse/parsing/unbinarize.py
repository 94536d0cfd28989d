"""From the decoder's arrays to trees, bracketed lines and spans."""

from __future__ import annotations

from collections.abc import Sequence

from berkeleyparse.grammar.base import BaseGrammar
from berkeleyparse.parsing._brackets import BracketWriter
from berkeleyparse.runtime.arrays import Ints
from berkeleyparse.trees.tree import ROOT, Tree, escape


class Unbinarizer:
    """Undoes the binarisation, for one base grammar. A tree's nodes are [span, (chain, start, end)], in pre-order."""

    def __init__(self, base: BaseGrammar, further: Sequence[tuple[int, list[str]]] = ()) -> None:
        """``further`` chains are numbered after the grammar's. Each is one of those, with other labels."""
        self.brackets = base.chain_brackets + [labels for _, labels in further]
        self.tags = [base.names[bottom] if bottom >= base.first_tag else "" for bottom in base.chain_bottoms.tolist()]
        self.tags += [self.tags[chain] for chain, _ in further]
        openings = [
            "".join(f" ({escape(label)}" for label in phrases) + f" ({escape(tag)} " * bool(tag)
            for phrases, tag in zip(self.brackets, self.tags, strict=True)
        ]
        self.lines = BracketWriter(openings, [opening.count("(") for opening in openings]).lines

    def spans(self, nodes: Ints) -> list[tuple[str, int, int]]:
        return [(label, start, end) for chain, start, end in nodes.tolist() for label in self.brackets[chain]]

    def tree(self, nodes: Ints, words: Sequence[str]) -> Tree:
        built: list[list[Tree]] = []  # for each finished span, what it adds to its parent's children
        for chain, start, _ in reversed(nodes.tolist()):
            if tag := self.tags[chain]:
                children = [Tree(tag, (words[start],))]
            else:
                children = built.pop()
                children += built.pop()
            for label in reversed(self.brackets[chain]):
                children = [Tree(label, children)]
            built.append(children)
        return Tree(ROOT, built[0])
