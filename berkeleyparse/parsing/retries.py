"""The attempts at a batch of sentences: which one comes next for a sentence that failed, and when to stop."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from berkeleyparse._chart import Chart
from berkeleyparse.model.tuning import XBAR, Pruning
from berkeleyparse.parsing._coarse_to_fine import Cascade
from berkeleyparse.parsing._forest import FirstPass, Forest
from berkeleyparse.parsing._xbar_pass import XBarPass
from berkeleyparse.runtime.arrays import Flags, Ints

if TYPE_CHECKING:
    from berkeleyparse.parsing.coarse_to_fine import Search, TokenBatch

# How an attempt ends. The first pass may leave NO_ROOT, or a forest that is TOO_LARGE.
# Then the next pass may have REFUSED the forest, which leaves it as it was; or the root may be LOST later on.
PARSED, NO_ROOT, TOO_LARGE, REFUSED, LOST = range(5)

EDGE_LIMIT = 4_000_000  # of one sentence's forest: about 100 MB
# Once the X-bar grammar is known to have a tree, a finer one is worth only so much:
RETRY_EDGES = 200_000
RETRY_LENGTH = 60  # words, for further dense passes
LONE_MARGIN = 5  # in nats: a level that runs alone has no later pass to prune for

Observer = Callable[[int, int, Forest, Chart], None]


class Parses(NamedTuple):
    """The binarised trees of a batch. Sentence i, whose first token is t, has rows 2t - i onwards."""

    starts: Ints  # offsets of the tokens, by sentence
    nodes: Ints  # [span, (chain, start, end)], in pre-order
    found: Flags  # by sentence; the rows of one without a parse are meaningless


class Attempt(NamedTuple):
    first_pass: str
    pruning: Pruning
    alone: tuple[int, int] | None = None  # a member and a level that run straight after the first pass, and decide

    @property
    def is_dense(self) -> bool:
        return self.first_pass == XBAR

    @property
    def is_complete(self) -> bool:
        """Whether a dense pass has every rule and every span."""
        return not self.pruning.rare_share and self.pruning.coarsest is None


class Retries:
    """It fills ``parses``, and belongs to one thread. ``watch`` makes an observer for each attempt."""

    def __init__(
        self, search: Search, prepared: TokenBatch, watch: Callable[[Cascade], Observer | None] | None
    ) -> None:
        self.search, self.prepared, self.watch = search, prepared, watch
        starts, count = prepared.tokens.starts, len(prepared.tokens.starts) - 1
        self.parses = Parses(starts, np.zeros((2 * starts[-1] - count, 3), np.intc), np.zeros(count, bool))
        self._outcomes = np.zeros(count, np.uint8)  # of each sentence's latest attempt
        self._rooted: dict[int, Attempt] = {}  # by sentence: the loosest attempt with the first source that gave a root
        self._kept: int | None = None  # the sentence whose forest from that attempt is still in the workspace
        # What the sentences share is made now, so that none of them pays for it out of its own time.
        self._first = search.attempts[0], search.source(prepared, search.attempts[0])
        search.cascade(search.attempts[0])

    def start(self, places: Ints | list[int]) -> list[int]:
        """Make the first attempt at some sentences. Returns those that are left without a parse."""
        self._try(*self._first, places, EDGE_LIMIT)
        return [int(places[at]) for at in np.flatnonzero(self._outcomes[places])]

    def retry(self, place: int) -> bool:
        """Go on with a sentence that ``start`` left. Returns whether the grammar itself gives it a parse."""
        is_long = self.parses.starts[place + 1] - self.parses.starts[place] > RETRY_LENGTH
        overflows: list[Attempt] = []
        for number, attempt in enumerate(self.search.attempts):
            if number:
                rooted = place in self._rooted
                if any(_is_looser(attempt, it) for it in overflows) or (rooted and is_long and attempt.is_dense):
                    continue
                source = self.search.source(self.prepared, attempt)
                if self._try(attempt, source, [place], RETRY_EDGES if rooted else EDGE_LIMIT):
                    return True
                if isinstance(source, XBarPass) and attempt.is_complete and not source.derived:
                    break
            if self._outcomes[place] == TOO_LARGE:
                overflows.append(attempt)
            elif self._outcomes[place] != NO_ROOT and _is_looser(attempt, self._rooted.get(place, attempt)):
                self._rooted[place] = attempt
        first, *others = self.search.refinements
        return not others and self._alone(place, [(0, first.finest)])

    def coarsen(self, place: int) -> bool:
        """Straight after ``retry`` failed: parse with a product's member, or the finest projection that can."""
        depths = [refinement.finest for refinement in self.search.refinements]
        levels = [
            (member, depth - drop)
            for drop in range(len(depths) == 1, max(depths))
            for member, depth in enumerate(depths)
            if depth > drop
        ]
        return self._alone(place, [*levels, (0, 0)])

    def _alone(self, place: int, levels: list[tuple[int, int]]) -> bool:
        """Try each (member, level) in turn on the sentence's forest, with no pruning in between."""
        if place not in self._rooted:
            return False
        rooted = self._rooted[place]
        source, pruning = self.search.source(self.prepared, rooted), rooted.pruning
        pruning = replace(pruning, last=pruning.last - LONE_MARGIN)
        for level in levels:
            attempt = Attempt(rooted.first_pass, pruning, level)
            if self._try(attempt, None if self._kept == place else source, [place], EDGE_LIMIT):
                return True
            self._kept = place if self._outcomes[place] == REFUSED else None
        return False

    def _try(self, attempt: Attempt, source: FirstPass | None, places: Ints | list[int], edge_limit: int) -> bool:
        """Returns whether the last of the sentences has a parse."""
        cascade, batch, sentences = self.search.cascade(attempt), self.prepared.batch, np.asarray(places, np.intc)
        observer = self.watch and self.watch(cascade)
        forest, chart = self.search.workspace()
        outcomes = cascade.parse(forest, chart, source, batch, sentences, self.parses.nodes, edge_limit, observer)
        self._outcomes[sentences], self.parses.found[sentences] = outcomes, outcomes == PARSED
        return bool(outcomes[-1] == PARSED)


def _is_looser(attempt: Attempt, other: Attempt) -> bool:
    return attempt.first_pass == other.first_pass and attempt.pruning.first <= other.pruning.first
