"""bp-parse: sentences in, trees out."""

from __future__ import annotations

import argparse
import gc
import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, TextIO

from berkeleyparse.cli.common import add_encoding, add_threads, argument_parser, non_negative_int, positive_int, run
from berkeleyparse.errors import InputError
from berkeleyparse.grammar.tuning import (
    CANDIDATES,
    DECODERS,
    MAX_RULE_PRODUCT,
    OBJECTIVES,
    PRUNINGS,
    RISK_SAMPLES,
    VITERBI,
)
from berkeleyparse.parsing.batch import MAX_LENGTH, BatchResult, batches
from berkeleyparse.parsing.parser import Parser, load
from berkeleyparse.parsing.sentences import Sentence, read_tagged, read_tokenized
from berkeleyparse.threads import Workers
from berkeleyparse.trees.tree import Tree

if TYPE_CHECKING:
    from berkeleyparse.cli.listing import Printed

_log = logging.getLogger("berkeleyparse")


def _arguments() -> argparse.ArgumentParser:
    parser = argument_parser("bp-parse", "Parse sentences, and print one record for each.")
    add = parser.add_argument
    add("files", nargs="*", metavar="FILE", help="to read (default: standard input)")
    add("-m", "--model", metavar="MODEL", help="a file from bp-train (default: the bundled English model)")
    add("-o", "--output", metavar="FILE", help="to write (default: standard output)")
    add(
        "--input",
        choices=["tokens", "tagged", "text", "json"],
        default="tokens",
        help="a tokenised sentence a line (default), word<TAB>TAG lines, raw text, or JSON lines with constraints",
    )
    add("--format", choices=["penn", "pretty", "json", "svg"], default="penn", help="default: penn")
    add_threads(parser)
    add("--pruning", choices=PRUNINGS, default="default", help="trades speed for search errors")
    add(
        "--members",
        type=positive_int,
        metavar="N",
        help="use the first N grammars of a product (default: all)",
    )
    add("--no-span-model", dest="span_model", action="store_false", help="parse with the grammar alone")
    add(
        "--max-length",
        type=positive_int,
        default=MAX_LENGTH,
        metavar="N",
        help="a sentence of more tokens gets a flat tree (default: %(default)s)",
    )
    add_encoding(parser)
    _add_inference(parser)
    return parser


def _add_inference(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("inference").add_argument
    add("--decoder", choices=DECODERS, default=MAX_RULE_PRODUCT, help="default: %(default)s")
    add("--kbest", type=positive_int, metavar="K", help="print the K best trees, then a blank line")
    add("--sample", type=positive_int, metavar="N", help="print N trees drawn from the posterior, then a blank line")
    add("--rerank", choices=OBJECTIVES, help=f"take the least risky of the {CANDIDATES} best, or reorder --kbest")
    add("--risk-samples", type=positive_int, metavar="N", help=f"samples for --rerank (default: {RISK_SAMPLES})")
    add("--seed", type=non_negative_int, default=1, metavar="N", help="of the samples (default: 1)")
    add("--scores", action="store_true", help="add log P(words), log P(tree, words) and log P(tree | words)")
    add("--span-table", action="store_true", help="add every span's posterior to --format json")
    add("--subsymbols", action="store_true", help="label the nodes as in NP-3")
    add("--binarized", action="store_true", help="keep the intermediate nodes, such as @NP")


def _read(arguments: argparse.Namespace, parser: Parser) -> Iterator[list[Sentence]]:
    for path in arguments.files or ["-"]:
        if arguments.input == "text":
            from berkeleyparse.parsing.text import read_text

            paragraphs = read_text(path, parser._token_style, arguments.encoding)
            blocks: Iterator[list[Sentence]] = (list(map(parser._with_quote_tags, it)) for it in paragraphs)
        elif arguments.input == "json":
            from berkeleyparse.parsing.records import read_records

            blocks = read_records(path, arguments.encoding)
        else:
            blocks = (read_tagged if arguments.input == "tagged" else read_tokenized)(path, arguments.encoding)
        for block in blocks:
            yield from batches(block)


def _open_output(arguments: argparse.Namespace) -> AbstractContextManager[TextIO]:
    """Open the output once the inputs are known to be there, as opening empties it."""
    inputs = [os.stat(path) for path in [*arguments.files, arguments.model] if path not in ("-", None)]
    if arguments.output in (None, "-"):
        return nullcontext(sys.stdout)
    if "-" in (arguments.files or "-") and sys.stdin:
        inputs.append(os.fstat(0))
    if os.path.isfile(arguments.output) and any(os.path.samestat(os.stat(arguments.output), it) for it in inputs):
        raise InputError.at(arguments.output, None, "the output is also an input; give -o another name")
    return open(arguments.output, "w", encoding="utf-8", errors="backslashreplace", newline="\n")


def _worker(arguments: argparse.Namespace, parser: Parser) -> Callable[[list[Sentence]], BatchResult | Printed]:
    """The best trees as brackets take the shortest way."""
    more = "kbest", "sample", "rerank", "risk_samples", "scores", "span_table", "subsymbols", "binarized"
    if arguments.format == "penn" and arguments.decoder != VITERBI and not any(getattr(arguments, it) for it in more):
        return parser._batches.parse
    from berkeleyparse.cli.listing import Printer

    return Printer(arguments, parser._analyzer).print


def _text(result: BatchResult | Printed) -> str:
    return "\n".join(result.lines()) + "\n" if isinstance(result, BatchResult) else result.text


def _parse(arguments: argparse.Namespace) -> None:
    names = "pruning", "decoder", "members", "span_model", "max_length"
    parser = load(arguments.model, **{name: getattr(arguments, name) for name in names})
    work = _worker(arguments, parser)
    gc.freeze()  # or each full collection would walk the model and the imported modules
    total = flat = 0
    drawn: list[Tree] = []  # a picture is one document, so it waits for the end
    with _open_output(arguments) as output, Workers(arguments.threads) as workers:
        for result in workers.stream(work, _read(arguments, parser)):
            for warning in result.warnings:
                _log.warning(warning)
            output.write(_text(result))
            output.flush()
            drawn += [] if isinstance(result, BatchResult) else result.drawn
            total, flat = total + len(result.sentences), flat + result.fallbacks
        if arguments.format == "svg":
            from berkeleyparse.trees.svg import to_svg_document

            print(to_svg_document(drawn), file=output)
    if flat:
        _log.warning(f"{flat} of {total} sentences got a flat tree")


def main(argv: list[str] | None = None) -> int:
    arguments = _arguments().parse_intermixed_args(argv)
    return run("bp-parse", lambda: _parse(arguments))


if __name__ == "__main__":
    sys.exit(main())
