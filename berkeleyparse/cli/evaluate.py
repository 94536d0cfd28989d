"""bp-eval: score parses against gold trees."""

from __future__ import annotations

import argparse
import json
import logging
import sys
from collections.abc import Sequence
from dataclasses import asdict

from berkeleyparse.cli.common import add_cut_words, add_encoding, argument_parser, run
from berkeleyparse.errors import InputError
from berkeleyparse.evaluation import report
from berkeleyparse.evaluation.brackets import Comparison
from berkeleyparse.evaluation.files import read_pairs
from berkeleyparse.evaluation.params import DEFAULT, Params, read_params
from berkeleyparse.evaluation.scores import MISMATCH_REMEDY, Scores, compare_all, summarize
from berkeleyparse.text.files import source_name
from berkeleyparse.trees.doubts import Doubts
from berkeleyparse.trees.normalize import ROOT_LABELS

_log = logging.getLogger("berkeleyparse")


def main(argv: Sequence[str] | None = None) -> int:
    args = _arguments().parse_args(argv)
    return run("bp-eval", lambda: _evaluate(args))


def _arguments() -> argparse.ArgumentParser:
    parser = argument_parser("bp-eval", "Score parses against gold trees by their labelled brackets.")
    parser.add_argument("gold", metavar="GOLD", help="the gold trees: a file, a folder, or - for stdin")
    parser.add_argument("test", metavar="TEST", help="the parses, in the same order")
    parser.add_argument(
        "--params",
        metavar="FILE",
        help="score as EVALB does with this parameter file, skipping failed parses",
    )
    output = parser.add_mutually_exclusive_group()
    output.add_argument("--json", action="store_true", help="print the figures as one JSON object")
    output.add_argument(
        "--per-sentence", action="store_true", help="print EVALB's report, with a line for each sentence"
    )
    add_encoding(parser)
    add_cut_words(parser, "gold words")
    return parser


def _evaluate(args: argparse.Namespace) -> None:
    params = None if args.params is None else read_params(args.params, args.encoding)
    as_evalb = params is not None
    comparisons = _compare_files(args, params)
    scores = summarize(comparisons, params)
    if as_evalb:
        _warn_of_pitfalls(scores)
    if args.json:
        print(json.dumps(asdict(scores), ensure_ascii=False))
    elif args.per_sentence:
        print(*report.sentence_table(comparisons, scores), *report.summary(scores, as_evalb), sep="\n")
    else:
        print(*report.summary(scores, as_evalb), *report.label_table(scores), sep="\n")


def _compare_files(args: argparse.Namespace, params: Params | None) -> list[Comparison]:
    pairs = read_pairs(args.gold, args.test, args.encoding, params is not None, args.cut_words)
    Doubts((params or DEFAULT).cut).check([gold.tree for gold, _ in pairs if gold.tree], source_name(args.gold))
    comparisons = []
    for index, comparison in compare_all(((gold.tree, test.tree) for gold, test in pairs), params):
        if comparison.mismatch:
            gold, test = pairs[index]
            message = f"{test.place}: {comparison.mismatch} ({gold.place})"
            if params is None:
                raise InputError(f"{message}; {MISMATCH_REMEDY}")
            _log.warning(message)
        comparisons.append(comparison)
    return comparisons


def _warn_of_pitfalls(scores: Scores) -> None:
    """Point out where EVALB's rules distort the figures."""
    if roots := [label or "(unlabelled)" for label in scores.labels if label in ROOT_LABELS]:
        _log.warning(
            f"root brackets are being scored: {', '.join(roots)}; "
            "give roots a label that the parameter file deletes, or leave out --params"
        )
    if left_out := scores.failed + scores.mismatched:
        _log.warning(
            f"the figures leave out {left_out:,} of {scores.sentences:,} sentences: "
            f"{scores.failed:,} with no parse and {scores.mismatched:,} with other words"
        )


if __name__ == "__main__":
    sys.exit(main())
