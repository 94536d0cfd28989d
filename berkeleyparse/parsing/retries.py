"""What to try when pruning leaves a sentence no parse, and when to stop."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from berkeleyparse.model.tuning import NO_PRUNING, XBAR, Pruning
from berkeleyparse.parsing._forest import LOST, PARSED, REFUSED, TOO_LARGE, UNDERIVABLE

LOOSENING = (1.5, 3, 7)  # in nats
EDGE_LIMIT = 4_000_000  # of one sentence's forest: about 100 MB
STEP_LIMIT = 60_000_000  # to build it: a few tenths of a second
SPAN_RETRY_EDGES = 1_000_000  # where the span model finds no root among so many, the dense pass is cheaper
# Once the X-bar grammar is known to have a tree, a finer one is worth only so much:
RETRY_EDGES = 200_000
RETRY_LENGTH = 60  # words, for further dense passes
LONE_MARGIN = 5  # in nats: a level that runs alone has no later pass to prune for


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

    def is_looser_than(self, other: Attempt) -> bool:
        return self.first_pass == other.first_pass and self.pruning.first <= other.pruning.first


def ladder(first_pass: str, asked: str | Pruning, named: dict[str, Pruning], xbar: dict[str, Pruning]) -> list[Attempt]:
    """From the pruning asked for to none at all. ``named`` has the first pass's prunings, and ``xbar`` the dense's."""
    pruning = named["accurate" if asked == "none" else asked] if isinstance(asked, str) else asked
    own = [*[NO_PRUNING] * (asked == "none"), pruning, *map(pruning.loosened, LOOSENING), named["default"]]
    last_resorts = xbar["default"].loosened(0), xbar["accurate"].loosened(10), xbar["fast"], NO_PRUNING
    return list(dict.fromkeys([*(Attempt(first_pass, it) for it in own), *(Attempt(XBAR, it) for it in last_resorts)]))


class Retries:
    """For one sentence. ``run(attempt, edge limit, whether to keep the last forest)`` gives an attempt's outcome.

    ``depths`` has the finest level of each of a product's members.
    """

    def __init__(self, run: Callable[[Attempt, int, bool], int], length: int, depths: list[int]) -> None:
        self.run, self.length, self.depths = run, length, depths
        self._rooted: Attempt | None = None  # the loosest attempt with the earliest first pass that left a root
        self._forest_kept = False  # whether the forest of that attempt is still there

    def loosen(self, attempts: Sequence[Attempt], outcome: int) -> bool:
        """Go on after the first attempt ended so. Returns whether the grammar itself gives a parse."""
        overflows: list[Attempt] = []
        for number, attempt in enumerate(attempts):
            if number:
                too_dear = self._rooted and attempt.is_dense and self.length > RETRY_LENGTH
                if too_dear or any(map(attempt.is_looser_than, overflows)):
                    continue
                unrooted_edges = EDGE_LIMIT if attempt.is_dense else SPAN_RETRY_EDGES
                outcome = self.run(attempt, RETRY_EDGES if self._rooted else unrooted_edges, False)
            if outcome == PARSED:
                return True
            if outcome == UNDERIVABLE and attempt.is_complete:
                break
            if outcome == TOO_LARGE:
                overflows.append(attempt)
            elif outcome in (REFUSED, LOST) and attempt.is_looser_than(self._rooted or attempt):
                self._rooted = attempt
        return len(self.depths) == 1 and self._alone([(0, self.depths[0])])

    def coarsen(self) -> bool:
        """Straight after ``loosen`` failed: parse with a product's member, or the finest projection that can."""
        levels = [
            (member, depth - drop)
            for drop in range(len(self.depths) == 1, max(self.depths))
            for member, depth in enumerate(self.depths)
            if depth > drop
        ]
        return self._alone([*levels, (0, 0)])

    def _alone(self, levels: list[tuple[int, int]]) -> bool:
        """Try each (member, level) in turn on the sentence's forest, with no pruning in between."""
        if not self._rooted:
            return False
        first_pass, pruning, _ = self._rooted
        pruning = replace(pruning, last=pruning.last - LONE_MARGIN)
        for level in levels:
            outcome = self.run(Attempt(first_pass, pruning, level), EDGE_LIMIT, self._forest_kept)
            if outcome == PARSED:
                return True
            self._forest_kept = outcome == REFUSED
        return False
