"""Bracket posteriors as an SVG picture, a chart for each pass (Petrov and Klein 2007, figure 2)."""

from __future__ import annotations

from collections.abc import Iterator
from html import escape

import numpy as np

from berkeleyparse.reports.posteriors import Brackets
from berkeleyparse.trees.layout import columns, printable

# Lengths are in pixels. A span is a diamond above the middle of its words.
_HALF, _MARGIN, _TITLE_HEIGHT, _CHARACTER = 8, 20, 28, 7
_PAGE_WIDTH, _MIN_CHART_WIDTH, _MIN_WIDTH = 1300, 170, 440
_LONGEST_WORD = 20  # in characters; a longer one is cut short
_PALEST, _DARKEST = np.array([214, 228, 247]), np.array([0, 0, 0])
_LEGEND = "Black: posterior 1. Pale blue: near 0. White: pruned, or not in the tree."


def draw_posteriors(words: list[str], passes: list[Brackets]) -> str:
    labels = [word if len(word) <= _LONGEST_WORD else word[: _LONGEST_WORD - 1] + "…" for word in words]
    chart_width = max(2 * _HALF * len(words), _MIN_CHART_WIDTH) + _MARGIN
    chart_height = _TITLE_HEIGHT + _HALF * (len(words) + 2) + _CHARACTER * max(map(columns, labels)) + _MARGIN
    down = -(-len(passes) // max(_PAGE_WIDTH // chart_width, 1))
    across = -(-len(passes) // down)
    width, height = max(_MARGIN + across * chart_width, _MIN_WIDTH), 2 * _MARGIN + down * chart_height
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" '
        'font-family="Helvetica,Arial,sans-serif" font-size="12" fill="#1f2328">',
        f'<rect width="{width}" height="{height}" fill="#fff"/>',
    ]
    labels = [escape(printable(label)) for label in labels]
    for number, brackets in enumerate(passes):
        row, column = divmod(number, across)
        lines.append(f'<g transform="translate({_MARGIN + column * chart_width} {_MARGIN + row * chart_height})">')
        lines += [*_chart(labels, brackets), "</g>"]
    lines += [f'<text x="{_MARGIN}" y="{height - _MARGIN}" fill="#59636e">{_LEGEND}</text>', "</svg>"]
    return "\n".join(lines) + "\n"


def _chart(words: list[str], brackets: Brackets) -> Iterator[str]:
    length = len(words)
    base = _TITLE_HEIGHT + _HALF * length  # the height of the one-word spans' centres
    yield f'<text y="14" font-size="14" font-weight="bold">{brackets.title}</text>'
    teeth = f"l{_HALF} {_HALF}l{_HALF} {-_HALF}" * length
    yield f'<path d="M0 {base}{teeth}L{_HALF * length} {_TITLE_HEIGHT}z" fill="none" stroke="#afb8c1"/>'
    for start, end in np.argwhere(brackets.alive).tolist():
        posterior = min(float(brackets.posteriors[start, end]), 1)
        colour = bytes(np.rint(_PALEST + (_DARKEST - _PALEST) * posterior).astype(np.uint8)).hex()
        top = f"{_HALF * (start + end)} {base - _HALF * (end - start)}"
        covered = " ".join(words[start:end] if end - start <= 3 else [words[start], "…", words[end - 1]])
        yield (
            f'<path d="M{top}l{_HALF} {_HALF}l{-_HALF} {_HALF}l{-_HALF} {-_HALF}z" fill="#{colour}" stroke="#fff" '
            f'stroke-width=".6"><title>{covered}: {posterior:.3g}</title></path>'
        )
    for position, word in enumerate(words):
        place = f"{_HALF * (2 * position + 1) + 4} {base + _HALF + 5}"
        yield f'<text transform="translate({place}) rotate(-90)" text-anchor="end">{word}</text>'
