"""Figure 3 of Petrov et al. 2006: F1 against grammar size, for flat training, splitting, merging and smoothing.

The treebank is a folder with train.mrg and dev.gold. Each point is the dev F1 that training reports after a
cycle, with no span model.
"""

import json
from pathlib import Path

from common import arguments, header, row

import berkeleyparse as bp

UNSMOOTHED = {"rule_smoothing": 0, "word_smoothing": 0}
CURVES = {
    "Flat training": {"cycles": 3, "flat": True, **UNSMOOTHED},
    "Splitting": {"cycles": 4, "merge_share": 0, **UNSMOOTHED},
    "50% merging": {"cycles": 6, **UNSMOOTHED},
    "50% merging and smoothing": {"cycles": 6},
}


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("treebank", type=Path)
    parser.add_argument("--threads", type=int)
    options = parser.parse_args()
    trees, dev = (bp.read_treebank(options.treebank / name) for name in ("train.mrg", "dev.gold"))
    header("Training", *(f"Cycle {cycle}" for cycle in range(1, 7)))
    curves = {}
    for name, settings in CURVES.items():
        history = bp.train(trees, dev=dev, span_model=False, threads=options.threads, **settings).training["history"]
        curves[name] = [(entry["subsymbols"], entry["f1"]) for entry in history]
        row(name, *(f"{f1:.2f} ({size})" for size, f1 in curves[name]), *[""] * (6 - len(history)))
    (options.work / "curves.json").write_text(json.dumps(curves))


if __name__ == "__main__":
    main()
