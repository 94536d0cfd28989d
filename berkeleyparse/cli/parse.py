"""bp-parse: sentences in, trees out."""

from __future__ import annotations

import argparse
import gc
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from itertools import chain

from berkeleyparse.cli.common import (
    add_encoding,
    add_threads,
    argument_parser,
    non_negative_int,
    positive_int,
    run,
)
from berkeleyparse.cli.java import argv as java_argv
from berkeleyparse.cli.java import parse as java_parse
from berkeleyparse.cli.job import Job, bundles, read
from berkeleyparse.cli.output import NO_PARSE, Printed, add_output, implied_format
from berkeleyparse.cli.progress import Output
from berkeleyparse.model.file import model_path, read_model
from berkeleyparse.model.model import Model
from berkeleyparse.model.tuning import CANDIDATES, DECODERS, MAX_RULE_PRODUCT, OBJECTIVES, PRUNINGS, RISK_SAMPLES
from berkeleyparse.parser import Parser
from berkeleyparse.parsing.engine import MAX_LENGTH
from berkeleyparse.runtime.threads import Workers

_log = logging.getLogger("berkeleyparse")


def _arguments() -> argparse.ArgumentParser:
    parser = argument_parser("bp-parse", "Parse sentences, and print one record for each.")
    add = parser.add_argument
    add("files", nargs="*", metavar="FILE", help="to read (default: standard input)")
    add(
        "-m",
        "--model",
        metavar="MODEL",
        help="english (default), english-large, a file from bp-train, or a .gr file",
    )
    add(
        "--input",
        choices=["tokens", "tagged", "text", "lines", "json"],
        default="tokens",
        help="a tokenised sentence a line (default), word<TAB>TAG lines, raw text, an untokenised sentence a line, "
        "or JSON lines with constraints",
    )
    add_output(parser)
    add("--function-tags", action="store_true", help="label the phrases as in NP-SBJ")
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
        metavar="N",
        help=f"a sentence of more tokens is not parsed (default: {MAX_LENGTH})",
    )
    add("--time-limit", type=float, metavar="SECONDS", help="nor is one that takes longer (default: no limit)")
    add("--unparsed", choices=["flat", "empty"], help=f"such a sentence gets a flat tree (default), or {NO_PARSE}")
    add_encoding(parser)
    add("--scheduler", metavar="ADDRESS", help="parse on the workers of this Dask cluster")
    add("--resume", action="store_true", help="go on from where an interrupted run left the output file")
    _add_inference(parser)
    parser.add_argument_group(
        "the Java parser's flags",
        f"These work too, and make the defaults --max-length {java_parse.MAX_LENGTH} --unparsed empty: "
        + ", ".join(flag + {str: " FILE", positive_int: " N"}.get(kind, "") for flag, kind in java_parse.FLAGS.items()),
    )
    parser.set_defaults(java={}, width=None)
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


def _options(argv: list[str]) -> tuple[argparse.Namespace, list[str]]:
    """The options, in which ``java`` has the Java parser's flags, and any warnings about them."""
    parser = _arguments()
    given, rest = java_argv.split(parser, argv, java_parse.FLAGS, java_parse.REFUSED)
    options = parser.parse_intermixed_args(rest)
    options.format = options.format or implied_format(given.get("-outputFile", options.output)) or "penn"
    warnings = java_parse.apply(parser, given, options) if given else []
    options.max_length, options.unparsed = options.max_length or MAX_LENGTH, options.unparsed or "flat"
    if options.unparsed == "empty" and options.format != "penn":
        parser.error(f"--unparsed empty is for --format penn, not {options.format}")
    if options.format == "pretty":
        from shutil import get_terminal_size

        options.width = get_terminal_size().columns  # ours, not a worker's
    return options, warnings


def _model_files(options: argparse.Namespace) -> list[str]:
    if (count := options.java.get("-nGrammars", 1)) > 1:
        return [f"{options.model}.{number}" for number in range(count)]
    return [model_path(options.model)]


def _model(options: argparse.Namespace, paths: list[str]) -> Model:
    if len(paths) > 1 or paths[0].endswith(".gr") or "-gr" in options.java or "-chinese" in options.java:
        from berkeleyparse.interop.java.cache import load_grammar

        return load_grammar(paths, "-chinese" in options.java)
    return read_model(paths[0])


def _results(job: Job, skip: int, stack: ExitStack) -> Iterator[Printed]:
    """A cluster is checked at once, and the input is read only as the results are taken."""
    options, source = job.options, read(job.options, job.engine, skip)
    if options.scheduler is None:
        return stack.enter_context(Workers(options.threads)).stream(job, source)
    from berkeleyparse.runtime.cluster import Cluster

    return chain.from_iterable(stack.enter_context(Cluster(options.scheduler)).map(job.each, bundles(source)))


def _defers_warnings(options: argparse.Namespace) -> bool:
    """A Java parser's caller that reads stdout and stderr as one, as on a terminal, would take a warning for a tree."""
    with suppress(OSError):
        return bool(options.java) and options.output in (None, "-") and os.path.sameopenfile(1, 2)
    return False


def _parse(options: argparse.Namespace, warnings: list[str]) -> None:
    with ExitStack() as stack:
        for warning in warnings:
            _log.warning(warning)
        models = _model_files(options)
        names = "pruning", "decoder", "members", "span_model", "max_length", "time_limit", "function_tags"
        job = Job(options, Parser(_model(options, models), **{name: getattr(options, name) for name in names}))
        output = Output(options, models)
        results = _results(job, output.done.sentences, stack)
        gc.freeze()  # or each full collection would walk the model and the imported modules
        with output:
            for result in results:
                for warning in result.warnings:
                    _log.warning(warning)
                output.write(result)
    if output.done.fallbacks:
        outcome = NO_PARSE if options.unparsed == "empty" else "a flat tree"
        _log.warning(f"{output.done.fallbacks} of {output.done.sentences} sentences got {outcome}")


def main(argv: list[str] | None = None) -> int:
    options, warnings = _options(sys.argv[1:] if argv is None else argv)
    return run("bp-parse", lambda: _parse(options, warnings), _defers_warnings(options))


if __name__ == "__main__":
    sys.exit(main())
