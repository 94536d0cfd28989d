"""Figures 2 and 3 of Klein and Manning 2003: the grid of Markov orders, and the gain from each annotation.

The treebank is a folder with train.mrg, dev.txt and dev.gold. The grammars have no span model, are trained on all
the trees, and parse with built-in thresholds. With --costs, the commands are timed on one thread instead.
"""

import argparse
import logging
from functools import cache
from pathlib import Path

from common import arguments, f1, header, java_parser, measure, ours, row

import berkeleyparse as bp
from berkeleyparse.training.inputs import read_inputs
from berkeleyparse.training.lexicon import learn_lexicon
from berkeleyparse.training.manual.annotations import ANNOTATIONS
from berkeleyparse.training.manual.grammar import manual_model
from berkeleyparse.training.settings import Settings
from berkeleyparse.trees.reader import iter_trees

VERTICAL, HORIZONTAL = ["1", "<=2", "2", "<=3", "3"], ["0", "1", "<=2", "2", "inf"]
GRAMMARS = {"X-bar": ["--cycles", 0], "manual": ["--method", "manual"], "latent, 5 cycles": ["--cycles", 5]}


def figures(options: argparse.Namespace) -> None:
    logging.getLogger("berkeleyparse").setLevel(logging.ERROR)  # small grammars often fall back on coarser ones
    gold = bp.read_treebank(options.treebank / "dev.gold")[:: options.every]
    trees = iter_trees(options.treebank / "train.mrg", normalize=False)
    inputs = read_inputs(trees, gold, None, False, Settings(method="manual"), None, None)
    vocabulary = learn_lexicon(inputs.treebank).lexicon.vocabulary
    print(f"{len(gold)} dev sentences")

    @cache
    def score(vertical: str, horizontal: str, annotations: str) -> tuple[float, int]:
        settings = Settings(method="manual", vertical=vertical, horizontal=horizontal, annotations=annotations)
        model = manual_model(inputs.nodes, vocabulary, settings)
        parses = bp.Parser(model).parse_many((tree.words for tree in gold), threads=1)
        return bp.evaluate(gold, parses).f1, model.refinements[0].sizes.sum()

    header("Vertical", *(f"h {order}" for order in HORIZONTAL))
    for vertical in VERTICAL:
        row(vertical, *("{:.2f} ({:,})".format(*score(vertical, order, "none")) for order in HORIZONTAL))

    header("Annotation", "Subsymbols", "F1", "Cumulative gain", "Gain alone")
    baseline, size = score("<=2", "<=2", "none")
    row("Baseline", f"{size:,}", f"{baseline:.2f}", "", "")
    names = []
    for name in ANNOTATIONS:
        if not len(ANNOTATIONS[name].mark(inputs.nodes).nodes):
            row(name, "marks nothing", "", "", "")
            continue
        names.append(name)
        (together, size), (alone, _) = score("<=2", "<=2", ",".join(names)), score("<=2", "<=2", name)
        row(name, f"{size:,}", f"{together:.2f}", f"{together - baseline:+.2f}", f"{alone - baseline:+.2f}")


def costs(options: argparse.Namespace) -> None:
    folder, model, parsed = options.treebank, options.work / "manual.bp", options.work / "dev.parsed"
    header("Grammar", "Dev F1", "Training CPU s", "Training MB", "Parsing CPU s", "Parsing MB")
    training, parsing = {}, {}
    for name, flags in GRAMMARS.items():
        training[name] = measure(
            ours("train", folder / "train.mrg", "-o", model, "--no-span-model", "--threads", 1, *flags)
        )
        parsing[name] = measure(ours("parse", "-m", model, "--threads", 1), folder / "dev.txt", parsed)
        usages = (
            cell for usage in (training[name], parsing[name]) for cell in (f"{usage.cpu:.1f}", f"{usage.megabytes:.0f}")
        )
        row(name, f"{f1(folder / 'dev.gold', parsed):.2f}", *usages)
    ratios = [f"trains {training['latent, 5 cycles'].cpu / training['manual'].cpu:.1f} times as fast as the latent one"]
    if options.java:
        java = measure(java_parser(*options.java), folder / "dev.txt", parsed)
        row("Java", f"{f1(folder / 'dev.gold', parsed):.2f}", "", "", f"{java.cpu:.1f}", f"{java.megabytes:.0f}")
        ratios.append(f"parses {java.cpu / parsing['manual'].cpu:.1f} times as fast as the Java parser")
    print(f"\nThe manual grammar {', and '.join(ratios)}.")


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("treebank", type=Path)
    parser.add_argument("--every", type=int, default=1, metavar="N", help="score only every Nth dev sentence")
    parser.add_argument("--costs", action="store_true", help="time and memory, beside the X-bar and latent grammars")
    parser.add_argument("--java", type=Path, nargs=2, metavar=("JAR", "GRAMMAR"), help="with --costs: time it too")
    options = parser.parse_args()
    (costs if options.costs else figures)(options)


if __name__ == "__main__":
    main()
