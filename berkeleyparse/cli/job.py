"""From bp-parse's input to batches, and from a batch to its text. Threads and Dask workers run the same Job."""

from __future__ import annotations

import argparse
import logging
import re
from collections.abc import Callable, Iterable, Iterator
from threading import get_ident
from typing import Any, NamedTuple

from berkeleyparse.cli.java_parse import FORMATS
from berkeleyparse.grammar.tuning import VITERBI
from berkeleyparse.parsing.batch import batches
from berkeleyparse.parsing.parser import Parser
from berkeleyparse.parsing.sentences import Sentence, read_tagged, read_tokenized
from berkeleyparse.trees.tree import Tree

NO_PARSE = "(())"
BUNDLE_WORDS = 16_000  # for one task on a cluster: about a second of parsing

_LISTING = "kbest", "sample", "rerank", "risk_samples", "scores", "span_table", "subsymbols", "binarized"
# A label up to where the Java parser cuts it. Every bracket in a word is escaped, so this matches no word.
_FUNCTION_LABEL = r"(\((?:-[^\s()=^]*|[^\s()-][^\s()=^-]*(?=[-=^])))[^\s()]*"

_log = logging.getLogger("berkeleyparse")


class Batch(NamedTuple):
    sentences: list[Sentence]
    hints: list[str]  # the reader's warnings


class Printed(NamedTuple):
    """The output for a batch."""

    sentences: int
    warnings: list[str]
    fallbacks: int
    text: str
    drawn: list[Tree]  # for --format svg


class Job:
    """It serves any number of threads, and can be pickled."""

    def __init__(self, options: argparse.Namespace, parser: Parser) -> None:
        self.options, self.parser = options, parser
        self.print = self._printer()
        whole = "-keepFunctionLabels" in options.java or options.binarized or options.subsymbols
        self.cuts_labels = bool(options.java and options.format == "penn" and not whole) and any(
            _without_functions(f"({name}") != f"({name}" for name in parser.model.base.names
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Job, (self.options, self.parser)

    def __call__(self, batch: Batch) -> Printed:
        printed = self.print(batch.sentences)
        warnings = batch.hints + printed.warnings
        if self.options.unparsed == "empty":
            warnings = [warning.replace("the tree is flat", f"the tree is {NO_PARSE}") for warning in warnings]
        if self.options.java:
            warnings = [warning.replace("--max-length", "-maxLength") for warning in warnings]
        text = _without_functions(printed.text) if self.cuts_labels else printed.text
        return printed._replace(warnings=warnings, text=text)

    def each(self, bundle: list[Batch]) -> list[Printed]:
        return list(map(self, bundle))

    def _printer(self) -> Callable[[list[Sentence]], Printed]:
        options = self.options
        if any(flag in options.java for flag in FORMATS):
            from berkeleyparse.cli.java_formats import JavaPrinter

            return JavaPrinter(options, self.parser._analyzer).print
        if options.format != "penn" or options.decoder == VITERBI or any(getattr(options, it) for it in _LISTING):
            from berkeleyparse.cli.listing import Printer

            return Printer(options, self.parser._analyzer).print
        return self._best

    def _best(self, sentences: list[Sentence]) -> Printed:
        """The best trees as brackets take the shortest way."""
        result = self.parser._batches.parse(sentences)
        lines = result.lines()
        if self.options.unparsed == "empty":
            for number, tree in result.special.items():
                if tree.fallback or not tree.children:
                    lines[number] = NO_PARSE
        return Printed(len(sentences), result.warnings, result.fallbacks, "\n".join(lines) + "\n", [])


def _without_functions(text: str) -> str:
    return re.sub(_FUNCTION_LABEL, r"\1", text)


def read(options: argparse.Namespace, parser: Parser, skip: int = 0) -> Iterator[Batch]:
    """The input after its first ``skip`` sentences.

    The readers' warnings travel with their batch, so that their order does not depend on how far ahead we read.
    """
    reader, hints = get_ident(), []

    def hold(record: logging.LogRecord) -> bool:
        if record.thread == reader:
            hints.append(record.getMessage())
        return record.thread != reader

    source = (
        batch for path in options.files or ["-"] for it in _blocks(path, options, parser) for batch in batches(it)
    )
    while True:
        _log.addFilter(hold)
        try:
            sentences = next(source, None)
        finally:
            _log.removeFilter(hold)
        if sentences is None:
            return
        if skip < len(sentences):
            yield Batch(sentences[skip:], hints)
        skip, hints = max(skip - len(sentences), 0), []


def _blocks(path: str, options: argparse.Namespace, parser: Parser) -> Iterator[list[Sentence]]:
    if options.input == "text":
        from berkeleyparse.parsing.text import read_text

        return (list(map(parser._with_quote_tags, it)) for it in read_text(path, parser._token_style, options.encoding))
    if options.input == "json":
        from berkeleyparse.parsing.records import read_records

        return read_records(path, options.encoding)
    if options.input == "tokens" and options.java:
        from berkeleyparse.cli.java_input import read_java

        return read_java(path, options.encoding, options.java, parser._batches.tag_numbers)
    return (read_tagged if options.input == "tagged" else read_tokenized)(path, options.encoding)


def bundles(source: Iterable[Batch]) -> Iterator[list[Batch]]:
    """The batches in tasks for a cluster. Each stays whole, as the order of its warnings depends on it."""
    bundle: list[Batch] = []
    size = 0
    try:
        for batch in source:
            bundle.append(batch)
            size += len(batch.sentences) + sum(len(sentence.words) for sentence in batch.sentences)
            if size >= BUNDLE_WORDS:
                yield bundle
                bundle, size = [], 0
    except Exception:  # the batches before a fault still get their trees
        yield bundle
        raise
    if bundle:
        yield bundle
