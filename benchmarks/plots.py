"""Draw the docs' plots from what parsing.py and curves.py left in the work folder. Needs matplotlib."""

import json
from pathlib import Path
from typing import Any

from common import arguments
from matplotlib import rc
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter


def speed(axes: Any, points: dict[str, list[float]]) -> None:
    lines = {
        "with the span model": ["accurate", "default", "fast"],
        "--no-span-model": ["no span model, accurate", "no span model", "no span model, fast"],
        "four members": ["product"],
        "Java parser": ["Java parser"],
    }
    for label, names in lines.items():
        if found := [points[name] for name in names if name in points]:
            axes.plot(*zip(*found, strict=True), "o-", label=label)
        if len(found) == 3:
            for text, point, height in zip(["accurate", "default", "fast"], found, (7, 7, -14), strict=True):
                axes.annotate(text, point, (0, height), textcoords="offset points", ha="center", fontsize=8)
    axes.set(xscale="log", xlabel="Sentences a CPU second", ylabel="Dev F1")
    axes.xaxis.set_major_formatter(ScalarFormatter())


def curves(axes: Any, points: dict[str, list[list[float]]]) -> None:
    for label, curve in points.items():
        axes.plot(*zip(*curve, strict=True), "o-", label=label)
    axes.set(xlabel="Subsymbols", ylabel="Dev F1")


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("-o", "--output", type=Path, required=True, help="a folder for the SVG files")
    options = parser.parse_args()
    rc("svg", fonttype="none", hashsalt="")
    for draw in (speed, curves):
        if (source := options.work / f"{draw.__name__}.json").exists():
            figure = Figure(figsize=(6.5, 4), layout="constrained")
            axes = figure.subplots()
            draw(axes, json.loads(source.read_text()))
            axes.grid(alpha=0.3)
            axes.margins(0.08)
            axes.legend()
            figure.savefig(options.output / f"{draw.__name__}.svg", metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
