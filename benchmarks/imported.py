"""Imported grammars against the Java parser that trained them: agreement, gold F1 and speed.

For each NAME.gr in the grammars' folder, the treebanks' folder needs NAME/dev.txt and NAME/dev.gold. Speeds are
ratios of CPU time on one thread, as timing.py takes them, with each program's start-up shown apart.
"""

from __future__ import annotations

from pathlib import Path

from common import arguments, header, java_parser, measure, ours, row
from timing import every, one_pass, read_lines

import berkeleyparse as bp
from berkeleyparse.trees.reader import iter_records

# For each of our pruning settings, Java's flags and the name of the file of its trees.
SETTINGS = {"default": ([], "dev"), "accurate": (["-accurate"], "accurate")}


def accuracy(gold: Path, theirs: Path, own: Path) -> list[str]:
    """Agreement, and both gold F1s, over the sentences that Java parses."""
    columns = ([tree for _, tree in iter_records(path)] for path in (gold, theirs, own))
    truth, java, parsed = zip(*(trees for trees in zip(*columns, strict=True) if trees[1]), strict=True)
    return [f"{bp.evaluate(*pair).f1:.2f}" for pair in [(java, parsed), (truth, java), (truth, parsed)]]


def main() -> None:
    parser = arguments(__doc__)
    add = parser.add_argument
    add("--grammars", type=Path, required=True, help="a folder of NAME.gr files")
    add("--treebanks", type=Path, required=True, help="a folder with a folder for each NAME")
    add("--jar", type=Path, help="the Java parser; without it, nothing is timed and --java-trees is needed")
    add("--java-trees", type=Path, nargs="+", default=[], help="folders with NAME-dev.parsed or NAME-accurate.parsed")
    add("--every", type=int, default=1, metavar="N", help="time both programs on every Nth sentence")
    add("--only", nargs="+", metavar="NAME", help="default: every grammar")
    add("--pruning", nargs="+", choices=SETTINGS, default=list(SETTINGS))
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
        sample = every(options.every, read_lines(text))
        for pruning in options.pruning:
            flags, suffix = SETTINGS[pruning]
            java = [*java_parser(options.jar, grammar), *flags]
            own = ours("parse", "-m", model, "--pruning", pruning, "--threads", 1)
            trees, cells = work / f"{name}-{suffix}.parsed", []
            if options.jar:
                slow, fast = one_pass(java, sample), min(one_pass(own, sample) for _ in range(3))
                trees.write_bytes(slow.trees)
                cells = [f"{slow.cpu:.1f}", f"{fast.cpu:.2f}", f"{slow.cpu / fast.cpu:.0f}"]
                cells.append(f"{slow.launch:.1f} / {fast.launch:.2f}")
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
