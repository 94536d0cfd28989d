"""bp-parse: sentences in, trees out."""

from __future__ import annotations

import argparse
import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import TextIO

from berkeleyparse.cli.common import add_encoding, add_threads, argument_parser, positive_int, run
from berkeleyparse.errors import InputError
from berkeleyparse.grammar.tuning import PRUNINGS
from berkeleyparse.parsing.batch import MAX_LENGTH, BatchResult, batches
from berkeleyparse.parsing.parser import Parser, load
from berkeleyparse.parsing.sentences import Sentence, read_tagged, read_tokenized
from berkeleyparse.threads import Workers
from berkeleyparse.trees.tree import Tree

_log = logging.getLogger("berkeleyparse")


def _arguments() -> argparse.ArgumentParser:
    parser = argument_parser("bp-parse", "Parse sentences, and print one record for each.")
    add = parser.add_argument
    add("files", nargs="*", metavar="FILE", help="to read (default: standard input)")
    add("-m", "--model", metavar="MODEL", help="a file from bp-train (default: the bundled English model)")
    add("-o", "--output", metavar="FILE", help="to write (default: standard output)")
    add(
        "--input",
        choices=["tokens", "tagged", "text"],
        default="tokens",
        help="a tokenised sentence a line (default), word<TAB>TAG lines, or raw text",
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
    return parser


def _read(arguments: argparse.Namespace, parser: Parser) -> Iterator[list[Sentence]]:
    for path in arguments.files or ["-"]:
        if arguments.input == "text":
            from berkeleyparse.parsing.text import read_text

            blocks = read_text(path, parser._token_style, arguments.encoding)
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


def _formatter(name: str, drawn: list[Tree]) -> Callable[[BatchResult], str]:
    if name == "json":
        from berkeleyparse.trees.jsonl import to_json

        return lambda result: "".join(to_json(tree) + "\n" for tree in result.trees())
    if name == "pretty":
        from berkeleyparse.trees.pretty import to_pretty

        return lambda result: "".join(to_pretty(tree) + "\n\n" for tree in result.trees())
    if name == "svg":  # one document, so it waits for the end
        return lambda result: drawn.extend(result.trees()) or ""  # type: ignore[func-returns-value]
    return lambda result: "\n".join(result.lines()) + "\n"


def _parse(arguments: argparse.Namespace) -> None:
    options = {name: getattr(arguments, name) for name in ("pruning", "members", "span_model", "max_length")}
    parser = load(arguments.model, **options)
    total = flat = 0
    drawn: list[Tree] = []
    with _open_output(arguments) as output, Workers(arguments.threads) as workers:
        format_batch = _formatter(arguments.format, drawn)
        for result in workers.stream(parser._batches.parse, _read(arguments, parser)):
            for warning in result.warnings:
                _log.warning(warning)
            output.write(format_batch(result))
            output.flush()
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
