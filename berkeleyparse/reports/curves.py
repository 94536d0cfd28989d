"""A training curve as a small SVG picture, styled by the report."""

from __future__ import annotations

from berkeleyparse.reports.facts import Curve
from berkeleyparse.reports.markup import text

_WIDTH, _HEIGHT = 340, 190
_LEFT, _RIGHT, _TOP, _BOTTOM, _AXIS = 30, 310, 24, 138, 152


def draw_curve(curve: Curve) -> str:
    """Each point carries its value, so there is no vertical scale."""
    cycles, values = list(curve.values), list(curve.values.values())
    points = list(zip(cycles, _spread(cycles, _LEFT, _RIGHT), _spread(values, _BOTTOM, _TOP), strict=True))
    marks = "".join(
        f'<circle cx="{x}" cy="{y}" r="3.5"/><text x="{x}" y="{y - 9}">{curve.text(cycle)}</text>'
        f'<text class="tick" x="{x}" y="{_AXIS + 15}">{cycle}</text>'
        for cycle, x, y in points
    )
    return (
        f'<figure><figcaption>{text(curve.title)}</figcaption><svg width="{_WIDTH}" height="{_HEIGHT}">'
        f'<path d="M{_LEFT - 15} {_AXIS}H{_RIGHT + 15}"/>'
        f'<polyline points="{" ".join(f"{x},{y}" for _, x, y in points)}"/>{marks}'
        f'<text class="tick" x="{_WIDTH // 2}" y="{_HEIGHT - 6}">cycle</text></svg></figure>'
    )


def _spread(values: list[int] | list[float], first: int, last: int) -> list[int]:
    """Positions from ``first``, for the least value, to ``last``."""
    low, high = min(values), max(values)
    return [round(first + (last - first) * ((value - low) / (high - low) if high > low else 0.5)) for value in values]
