"""Training time and peak memory on one thread, beside the Java trainer if its jar is given.

The treebank is a folder with train.mrg, dev.txt and dev.gold. Times are those of the whole command: reading,
scoring the held-out trees after each cycle, tuning and saving are included.
"""

import argparse
from pathlib import Path

from common import arguments, f1, header, java_parser, java_trainer, measure, ours, row

SETTINGS = {"no span model": ["--no-span-model"], "default": []}


def compare(options: argparse.Namespace) -> None:
    folder, parsed = options.treebank, options.work / "dev.parsed"
    header("Trainer", "Dev F1", "CPU s", "Wall s", "Peak MB")
    times = {}

    def run(name: str, train: list[str], parse: list[str] | None) -> None:
        usage, score = measure(train), ""
        times[name] = usage.cpu
        if parse:
            measure(parse, folder / "dev.txt", parsed)
            score = f"{f1(folder / 'dev.gold', parsed):.2f}"
        row(name, score, f"{usage.cpu:.1f}", f"{usage.wall:.1f}", f"{usage.megabytes:.0f}")

    for name in options.settings:
        model = options.work / f"{folder.name}-{name.replace(' ', '-')}.bp"
        flags = ["-o", model, "--cycles", options.cycles, "--threads", 1, *SETTINGS[name]]
        run(name, ours("train", folder / "train.mrg", *flags), ours("parse", "-m", model))
    if options.jar:
        grammar = options.work / f"{folder.name}.gr"
        parse = java_parser(options.jar, grammar) if options.score_java else None
        run("Java", java_trainer(options.jar, folder / "train.mrg", options.cycles, grammar), parse)
        print("\n" + "\n".join(f"{name}: {times['Java'] / times[name]:.1f} times as fast" for name in options.settings))


def grow(options: argparse.Namespace, flags: list[str]) -> None:
    header("Copies of the treebank", "CPU s", "Peak MB")
    for copies in options.copies:
        files = [options.treebank / "train.mrg"] * copies
        usage = measure(
            ours("train", *files, "-o", options.work / "copies.bp", "--cycles", options.cycles, "--threads", 1, *flags)
        )
        row(copies, f"{usage.cpu:.1f}", f"{usage.megabytes:.0f}")


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("treebank", type=Path)
    parser.add_argument("--cycles", type=int, default=5)
    parser.add_argument("--jar", type=Path)
    parser.add_argument("--score-java", action="store_true", help="also parse the dev set with Java's grammar")
    parser.add_argument("--settings", nargs="+", choices=SETTINGS, default=list(SETTINGS))
    parser.add_argument("--copies", type=int, nargs="+", help="instead, train on the treebank repeated so many times")
    parser.add_argument("--flags", default="", help="for bp-train, with --copies")
    options = parser.parse_args()
    if options.copies:
        grow(options, options.flags.split())
    else:
        compare(options)


if __name__ == "__main__":
    main()
