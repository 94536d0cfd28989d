"""The trees and warnings of one batch, and the flat tree that stands in for a parse."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from berkeleyparse.model.model import Model
from berkeleyparse.parsing.coarse_to_fine import Parses, TokenBatch
from berkeleyparse.parsing.sentences import Sentence
from berkeleyparse.parsing.unbinarize import Unbinarizer
from berkeleyparse.runtime.arrays import Ints, ranges
from berkeleyparse.trees.tree import ROOT, Tree

if TYPE_CHECKING:
    from berkeleyparse.parsing.function_labels import FunctionLabeller

LOOKUP_WORDS = 10_000  # of a flat tree
FLAT_LABEL = "X"


class BatchResult:
    """``special`` has the trees that do not come from ``parses``; the other sentences are there in order."""

    def __init__(self, unbinarizer: Unbinarizer, sentences: list[Sentence]) -> None:
        self.unbinarizer, self.sentences = unbinarizer, sentences
        self.batch: TokenBatch | None = None
        self.parses: Parses | None = None
        self.searched: list[int] = []
        self.special: dict[int, Tree] = {}
        self.warnings: list[str] = []

    def warn(self, sentence: Sentence, message: str) -> None:
        self.warnings.append(f"{sentence.source}:{sentence.line}: {message}")

    @property
    def fallbacks(self) -> int:
        return sum(tree.fallback for tree in self.special.values())

    def _parsed(self) -> list[tuple[int, int]]:
        """The place in ``parses``, and the number, of each sentence that has its tree there."""
        return [(place, number) for place, number in enumerate(self.searched) if number not in self.special]

    def add_function_tags(self, labeller: FunctionLabeller) -> None:
        if self.batch and self.parses and (places := [place for place, _ in self._parsed()]):
            starts, rows = self.parses.starts, np.array(places)
            labelled = labeller.label(self.batch, places, list(map(self.parses.of, places)))
            self.parses.nodes[ranges(2 * starts[rows] - rows, 2 * np.diff(starts)[rows] - 1)] = labelled

    def _parses(self) -> tuple[Ints, list[list[str]]]:
        """The nodes and the words of the sentences that have their trees in ``parses``."""
        if self.parses and not self.special:
            return self.parses.nodes, [sentence.words for sentence in self.sentences]
        parsed = self._parsed()
        words = [self.sentences[number].words for _, number in parsed]
        if not (self.parses and parsed):
            return np.empty((0, 3), np.int32), words
        if len(parsed) == len(self.searched):
            return self.parses.nodes, words
        return np.concatenate([self.parses.of(place) for place, _ in parsed]), words

    def trees(self) -> list[Tree]:
        trees = self.unbinarizer.writer.trees(*self._parses())
        for number in sorted(self.special):
            trees.insert(number, self.special[number])
        return trees

    def text(self, stand_in: Callable[[Tree], str] = str) -> str:
        """A line for each tree: its ``str``, or for a special one what ``stand_in`` gives."""
        text = self.unbinarizer.writer.text(*self._parses())
        if not self.special:
            return text
        lines = text.split("\n")
        for number in sorted(self.special):
            lines.insert(number, stand_in(self.special[number]))
        return "\n".join(lines)


def flat_tree(model: Model, words: list[str], given: dict[int, int]) -> Tree:
    """Each word under its given or likeliest tag. Far into an endless sentence, a new word gets the commonest one."""
    batch, tag_names = TokenBatch.of(model, [words[:LOOKUP_WORDS]]), model.base.names[model.base.first_tag :]
    best = (batch.emissions.scores * model.lexicon.tag_counts).argmax(axis=1)[batch.tokens.types]
    names = [tag_names[tag] for tag in best.tolist()]
    seen, commonest = dict(zip(words, names, strict=False)), max(tag_names, key=names.count)
    names += [seen.get(word, commonest) for word in words[LOOKUP_WORDS:]]
    for position, tag in given.items():
        names[position] = tag_names[tag]
    leaves = [Tree(name, (word,)) for name, word in zip(names, words, strict=True)]
    return Tree(ROOT, [Tree(FLAT_LABEL, leaves)], fallback=True)
