"""What is kept of each sentence's search, read off the forest before the next sentence overwrites it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from berkeleyparse._chart import Chart, Pass
from berkeleyparse.inference._expand import Expansion
from berkeleyparse.inference._graph import Graph, decoded_graph
from berkeleyparse.parsing._coarse_to_fine import Cascade
from berkeleyparse.parsing._forest import Forest
from berkeleyparse.parsing.coarse_to_fine import TokenBatch
from berkeleyparse.parsing.retries import Observer
from berkeleyparse.runtime.arrays import Floats, Ints

GRAPH_LIMIT = 5_000_000  # vertices and arcs of one sentence's derivations: about 100 MB
SUBSYMBOL_MARGIN = 0.01  # a subsymbol is kept down to this share of the posterior that an edge needs
OTHER_THRESHOLDS = (1e-9, 1e-6, 1e-3, -1)  # for derivations that are too many, or lose their root


class ChainPosteriors(NamedTuple):
    nodes: Ints  # [row, (chain, start, end)]
    posteriors: Floats  # by row, already divided by the number of members


@dataclass
class SavedForest:
    decoded: Graph | None = None  # over base symbols, with the decoder's scores
    derivations: Graph | None = None  # over subsymbols
    members: list[ChainPosteriors] = field(default_factory=list)


class ForestSaver:
    """Watches the search of one batch. Derivations and posteriors cost time, so they are taken on request."""

    def __init__(self, derivations: bool, posteriors: bool) -> None:
        self.derivations, self.posteriors = derivations, posteriors
        self.harvests: dict[int, SavedForest] = {}

    def watch(self, numbers: Sequence[int], prepared: TokenBatch, cascade: Cascade) -> Observer:
        """An observer for one attempt at some of the batch's sentences."""
        base, passes = prepared.model.base, cascade.passes

        def observe(place: int, done: int, forest: Forest, chart: Chart) -> None:
            if not done:
                self.harvests[numbers[place]] = SavedForest()
                return
            harvest = self.harvests[numbers[place]]
            if done > len(passes):
                harvest.decoded = decoded_graph(forest, cascade.chain_bonuses)
                if self.derivations:
                    expansion = Expansion(base, forest, chart, passes[-1], prepared.batch, place)
                    harvest.derivations = _derivations(expansion, passes[-1].least * SUBSYMBOL_MARGIN)
            elif self.posteriors and passes[done - 1].vote:
                harvest.members.append(_chain_posteriors(forest, passes[done - 1], len(base.rules)))

        return observe


def _derivations(expansion: Expansion, least: float) -> Graph | None:
    graphs = (expansion.above(threshold, GRAPH_LIMIT) for threshold in (least, *OTHER_THRESHOLDS))
    return next(filter(None, graphs), None)


def _chain_posteriors(forest: Forest, step: Pass, first_chain: int) -> ChainPosteriors:
    items, edges, parents = forest.arrays()
    live = np.flatnonzero((edges["rule"] >= first_chain) & (edges["posterior"] > step.least))
    columns = edges["rule"][live] - first_chain, items["start"][parents[live]], items["end"][parents[live]]
    return ChainPosteriors(np.stack(columns, axis=1), edges["posterior"][live] * step.vote)
