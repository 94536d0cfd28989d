"""From the decoder's arrays to trees, bracketed lines and spans."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain as concatenation
from itertools import pairwise

import numpy as np

from berkeleyparse.grammar.base import BaseGrammar
from berkeleyparse.parsing.retries import Parses
from berkeleyparse.runtime.arrays import Ints, owners
from berkeleyparse.trees.tree import ROOT, Tree, escape


def sentence_nodes(parses: Parses) -> Iterator[Ints]:
    return (parses.nodes[start:end] for start, end in pairwise(_first_rows(parses).tolist()))


def _first_rows(parses: Parses) -> Ints:
    return 2 * parses.starts - np.arange(len(parses.starts))


class Unbinarizer:
    """Undoes the binarisation, for one base grammar."""

    def __init__(self, base: BaseGrammar) -> None:
        self.brackets = base.chain_brackets
        self.tags = [base.names[bottom] if bottom >= base.first_tag else "" for bottom in base.chain_bottoms.tolist()]
        labels = [[*phrases, tag] if tag else phrases for phrases, tag in zip(self.brackets, self.tags, strict=True)]
        self.depths = np.array([len(opened) for opened in labels])
        self.openings = np.array(
            [
                "".join(f" ({escape(label)}" for label in opened) + (" " if tag else "")
                for opened, tag in zip(labels, self.tags, strict=True)
            ],
            object,
        )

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

    def lines(self, parses: Parses, sentences: Sequence[Sequence[str]]) -> list[str]:
        """``str`` of each sentence's tree, without building it. That of one with no parse is meaningless."""
        chains, starts, ends = parses.nodes.T
        sentence = owners(2 * np.diff(parses.starts) - 1)
        first_tokens = parses.starts[sentence]
        closed = np.bincount(first_tokens + np.maximum(ends - 1, 0), self.depths[chains], parses.starts[-1])
        closings = np.array([")" * count for count in range(int(closed.max()) + 1)], object)
        # Each node opens its brackets; after a leaf come its word and the brackets that close there.
        pieces = np.full((len(chains), 3), "", object)
        pieces[:, 0] = self.openings[chains]
        leaves = np.flatnonzero(ends - starts == 1)
        tokens = (first_tokens + starts)[leaves]
        pieces[leaves, 1] = np.array(_printable(sentences), object)[tokens]
        pieces[leaves, 2] = closings[closed[tokens].astype(np.intp)]
        text, bounds = pieces.ravel().tolist(), (3 * _first_rows(parses)).tolist()
        return [f"({''.join(text[start:end])} )" for start, end in pairwise(bounds)]


def _printable(sentences: Sequence[Sequence[str]]) -> list[str]:
    return [word if word.isalnum() else escape(word) for word in concatenation.from_iterable(sentences)]
