"""Imported grammars against the Java parser that trained them: agreement, gold F1 and speed.

For each NAME.gr in the grammars' folder, the treebanks' folder needs NAME/dev.txt and NAME/dev.gold. Speeds are
ratios of CPU time on one thread, with each program's start-up subtracted and shown apart.
"""

from __future__ import annotations

import os
from pathlib import Path

from common import Command, arguments, header, java_parser, measure, median_run, ours, row, write_lines

import berkeleyparse as bp
from berkeleyparse.trees.reader import iter_records

# For each of our pruning settings, Java's flags and the name of the file of its trees.
SETTINGS = {"default": ([], "dev"), "accurate": (["-accurate"], "accurate")}


def accuracy(gold: Path, theirs: Path, own: Path) -> list[str]:
    """Agreement, and both gold F1s, over the sentences that Java parses."""
    columns = ([tree for _, tree in iter_records(path)] for path in (gold, theirs, own))
    truth, java, parsed = zip(*(trees for trees in zip(*columns, strict=True) if trees[1]), strict=True)
    return [f"{bp.evaluate(*pair).f1:.2f}" for pair in [(java, parsed), (truth, java), (truth, parsed)]]


def seconds(command: Command, sample: Path, target: Path, repeats: int) -> tuple[float, float]:
    """Start-up, and parsing without it."""
    start = median_run(repeats, command, os.devnull, os.devnull).cpu
    return start, median_run(repeats, command, sample, target).cpu - start


def main() -> None:
    parser = arguments(__doc__)
    add = parser.add_argument
    add("--grammars", type=Path, required=True, help="a folder of NAME.gr files")
    add("--treebanks", type=Path, required=True, help="a folder with a folder for each NAME")
    add("--jar", type=Path, help="the Java parser; without it, nothing is timed and --java-trees is needed")
    add("--java-trees", type=Path, nargs="+", default=[], help="folders with NAME-dev.parsed or NAME-accurate.parsed")
    add("--every", type=int, default=1, metavar="N", help="time both programs on every Nth sentence")
    add("--only", nargs="+", metavar="NAME", help="default: every grammar")
    options = parser.parse_args()
    work = options.work

    timings = ["Java, CPU s", "Ours, CPU s", "Ratio", "Start-up: Java / ours"] * bool(options.jar)
    header("Grammar", "Import: CPU s / MB", "Pruning", "Agreement", "Java's F1", "Our F1", *timings)
    for name in options.only or sorted(path.stem for path in options.grammars.glob("*.gr")):
        grammar, model, text = (
            options.grammars / f"{name}.gr",
            work / f"{name}.bp",
            options.treebanks / name / "dev.txt",
        )
        usage = measure(ours("grammar", "import", grammar, "-o", model))
        lines = text.read_text(encoding="utf-8").removesuffix("\n").split("\n")
        sample = write_lines(work / "sample.txt", lines[:: options.every])
        for pruning, (flags, suffix) in SETTINGS.items():
            java = [*java_parser(options.jar, grammar), *flags]
            own = ours("parse", "-m", model, "--pruning", pruning, "--threads", 1)
            trees, cells = work / f"{name}-{suffix}.parsed", []
            if options.jar:
                (java_start, slow), (start, fast) = (
                    seconds(java, sample, trees, 1),
                    seconds(own, sample, work / "ours", 3),
                )
                cells = [f"{slow:.1f}", f"{fast:.2f}", f"{slow / fast:.0f}", f"{java_start:.1f} / {start:.2f}"]
            if given := [folder / trees.name for folder in options.java_trees if (folder / trees.name).exists()]:
                trees = given[0]
            elif not options.jar:
                parser.error(f"no folder of --java-trees has {trees.name}; give --jar")
            elif options.every > 1:
                measure(java, text, trees)
            measure(own, text, work / "ours")
            scores = accuracy(text.with_suffix(".gold"), trees, work / "ours")
            row(name, f"{usage.cpu:.0f} / {usage.megabytes:.0f}", pruning, *scores, *cells)


if __name__ == "__main__":
    main()
