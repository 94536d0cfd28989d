"""Function tags on the decoder's trees. A chain with tags on its labels becomes a further chain."""

from __future__ import annotations

from threading import Lock

import numpy as np

from berkeleyparse.errors import InputError
from berkeleyparse.model.model import Model
from berkeleyparse.parsing.coarse_to_fine import TokenBatch
from berkeleyparse.parsing.unbinarize import Unbinarizer
from berkeleyparse.runtime.arrays import Ints, offsets, owners, ranges
from berkeleyparse.spans.function_tags import Brackets, FunctionTagger
from berkeleyparse.trees.normalize import category

TAGGED_WORDS = 4000  # at a time: a long list of trees would take too much memory at once


def labeller_for(model: Model) -> FunctionLabeller | None:
    """None for a grammar whose own labels have function tags."""
    if model.function_tagger:
        return FunctionLabeller(model, model.function_tagger)
    if all(category(name) == name for name in model.base.names):
        raise InputError(
            "this model has no function tags; train it on a treebank that has them, or do not ask for them"
        )
    return None


class FunctionLabeller:
    """It serves any number of threads. ``unbinarizer`` knows every chain that has been given out so far."""

    def __init__(self, model: Model, tagger: FunctionTagger) -> None:
        self.model, self.tagger, base = model, tagger, model.base
        shown = [
            [symbol for symbol in symbols if not base.first_intermediate <= symbol < base.first_tag]
            for symbols in base.chain_symbols
        ]
        self.symbols = np.array([symbol for symbols in shown for symbol in symbols])
        self.symbol_starts = offsets([len(symbols) for symbols in shown])  # by chain
        self.numbers: dict[tuple[int, ...], int] = {}  # by chain, followed by each tagged label's place and suffix
        self.further: list[tuple[int, list[str]]] = []
        self.unbinarizer, self.lock = Unbinarizer(base), Lock()

    def label(self, batch: TokenBatch, places: list[int], trees: list[Ints]) -> Ints:
        """The nodes of some trees, one after another. ``places`` has each one's sentence, or one for all."""
        places = places * (len(trees) // len(places))
        step = max(TAGGED_WORDS * len(trees) // sum(len(nodes) // 2 + 1 for nodes in trees), 1)
        parts = (slice(first, first + step) for first in range(0, len(trees), step))
        return np.concatenate([self._label(batch, np.array(places[it]), np.concatenate(trees[it])) for it in parts])

    def _label(self, batch: TokenBatch, places: Ints, nodes: Ints) -> Ints:
        starts, chains = batch.tokens.starts, nodes[:, 0]
        lengths = starts[places + 1] - starts[places]
        counts = np.diff(self.symbol_starts)[chains]
        node, symbols = owners(counts), ranges(self.symbol_starts[chains], counts)
        first_gaps = np.repeat(starts[places] + places, 2 * lengths - 1)[node]
        brackets = Brackets(self.symbols[symbols], nodes[node, 1] + first_gaps, nodes[node, 2] + first_gaps)
        encoding = batch.encoding() if self.model.span_model else None
        suffixes = self.tagger.predict(brackets, self.tagger.phrases(self.model.base, brackets, batch.tokens, encoding))

        tagged = np.flatnonzero(suffixes)
        tops = self.symbol_starts[chains[node[tagged]]]
        depths = symbols[tagged] - tops - (self.symbols[tops] == 0)  # the root has no label
        keys: dict[int, tuple[int, ...]] = {}
        for at, chain, depth, suffix in np.stack(
            [node[tagged], chains[node[tagged]], depths, suffixes[tagged]], 1
        ).tolist():
            keys[at] = (*keys.get(at, (chain,)), depth, suffix)
        chains[list(keys)] = self._chains(list(keys.values()))
        return nodes

    def _chains(self, keys: list[tuple[int, ...]]) -> list[int]:
        base = self.model.base
        with self.lock:
            new = [key for key in dict.fromkeys(keys) if key not in self.numbers]
            for chain, *changes in new:
                labels = list(base.chain_brackets[chain])
                for depth, suffix in zip(changes[::2], changes[1::2], strict=True):
                    labels[depth] += self.tagger.suffixes[suffix]
                self.numbers[(chain, *changes)] = base.chain_count + len(self.further)
                self.further.append((chain, labels))
            if new:
                self.unbinarizer = Unbinarizer(base, self.further)
            return [self.numbers[key] for key in keys]
