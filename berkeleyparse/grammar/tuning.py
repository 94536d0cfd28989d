"""The settings of the search and the decoder that training chooses and the model file keeps."""

from __future__ import annotations

from dataclasses import dataclass, field
from math import inf

SPANS, XBAR = "spans", "xbar"  # the two first passes
PRUNINGS = ("fast", "default", "accurate", "none")


@dataclass(frozen=True)
class Pruning:
    """Thresholds are natural logs of posteriors."""

    first: float  # for the first pass: the span model or the dense X-bar pass
    levels: tuple[tuple[int, float], ...]  # the projections that prune after it, coarse to fine
    last: float  # for the grammar itself
    rare_share: float = 0.0  # of rule uses: the dense pass leaves out the rarest rules up to this
    coarsest: float | None = None  # for a pass with G-1 before the dense X-bar pass, if there is one

    def loosened(self, by: float) -> Pruning:
        levels = tuple((level, threshold - by) for level, threshold in self.levels)
        return Pruning(self.first - by, levels, self.last - by)


NO_PRUNING = Pruning(-inf, (), -inf)


def flat_pruning(first: float, later: float, finest: int, first_level: int) -> Pruning:
    return Pruning(first, tuple((level, later) for level in range(first_level, finest)), later)


@dataclass(frozen=True)
class Tuning:
    """How to parse after one of the two first passes."""

    prunings: dict[str, Pruning] = field(default_factory=dict)
    pass_weight: float = 0.0  # of the span model's scores, within each pass
    decode_weight: float = 0.0  # and in the decoder
    bracket_bonus: float = 0.0  # for each phrase in the tree: it trades precision for recall


def untuned(first_pass: str, finest: int) -> Tuning:
    """Settings that are safe for any grammar, and slower than they need be."""
    if first_pass == SPANS:
        thresholds = {"fast": (-6, -5), "default": (-8, -8), "accurate": (-11, -11)}
        return Tuning({name: flat_pruning(*pair, finest, 0) for name, pair in thresholds.items()}, 0.4, 0.3)
    thresholds = {"fast": (-8, -7), "default": (-11, -9), "accurate": (-14, -12)}
    return Tuning({name: flat_pruning(*pair, finest, 1) for name, pair in thresholds.items()})
