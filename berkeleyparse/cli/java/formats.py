"""The Java parser's score columns, its scores on nodes, and Charniak's format."""

from __future__ import annotations

import argparse
import re
from collections.abc import Iterator
from math import inf, isfinite, isnan

import numpy as np

from berkeleyparse.cli.java.parse import COLUMNS
from berkeleyparse.cli.listing import Printer
from berkeleyparse.errors import InputError
from berkeleyparse.inference.analyzer import Listing, Parse, ParsedSentence
from berkeleyparse.inference.scorer import log_posterior
from berkeleyparse.parsing.engine import Engine

_TITLES = dict(zip(COLUMNS, ("", "sentenceLikelihood ", "confidence ", "maxRuleScore "), strict=True))
_OPENING = re.compile(r"\([^\s()]+")


def java_double(value: float) -> str:
    """As Java prints a double: the shortest digits that identify it, with an exponent outside 0.001 to 10 million."""
    if not isfinite(value):
        return "NaN" if isnan(value) else "Infinity" if value > 0 else "-Infinity"
    if value == 0 or 1e-3 <= abs(value) < 1e7:
        return repr(float(value) + 0.0)
    digits, exponent = np.format_float_scientific(value, trim="0").split("e")
    return f"{digits}E{int(exponent)}"


class JavaPrinter(Printer):
    def __init__(self, options: argparse.Namespace, engine: Engine) -> None:
        super().__init__(options, engine)
        self.columns = [flag for flag in COLUMNS if flag in options.java]
        for flag in self.columns:
            if flag != "-modelScore":
                self.analyzer.need_one_grammar(flag)
        if "-scores" in options.java and self.analyzer.scorer.head_deriver:
            raise InputError("-scores is not for a model of --method manual; -tree_likelihood scores the whole tree")

    def _records(self, parsed: ParsedSentence, listing: Listing | None) -> list[str]:
        sentence, parses = parsed.sentence, self._parses(parsed, listing)
        if listing is None:
            failed = [self._column(flag, -inf) for flag in self.columns]
            rows = [(failed, self._stand_in(parse.tree)) for parse in parses]
        else:
            rows = [(list(self._columns(parsed, parse)), self._line(parsed, parse)) for parse in parses]
        if "-ec_format" not in self.options.java:
            return ["\t".join([*columns, line]) for columns, line in rows]
        if listing is None and (self.options.unparsed == "empty" or not sentence.words):
            rows = []
        header = f"{len(rows)}\t{getattr(sentence, 'name', sentence.line)}"
        return [header, *(",\t".join(columns) + "\n(S1" + line[1:] for columns, line in rows)]

    def _columns(self, parsed: ParsedSentence, parse: Parse) -> Iterator[str]:
        joint = parsed.log_joint(parse) if {"-tree_likelihood", "-confidence"} & {*self.columns} else -inf
        for flag in self.columns:
            if flag == "-sentence_likelihood":
                yield self._column(flag, parsed.log_words)
            elif flag == "-confidence":
                yield self._column(flag, log_posterior(joint, parsed.log_words))
            else:
                yield self._column(flag, parse.score if flag == "-modelScore" else joint)

    def _column(self, flag: str, value: float) -> str:
        number = f"{value:.8f}" if flag == "-modelScore" and isfinite(value) else java_double(value)
        return _TITLES[flag] + number if "-ec_format" in self.options.java else number

    def _line(self, parsed: ParsedSentence, parse: Parse) -> str:
        line = str(self._shown(parsed, parse))
        if "-scores" not in self.options.java:
            return line
        scores = iter(self.analyzer.scorer.node_scores(parse.tree, parse.nodes))
        return _OPENING.sub(lambda opening: f"{opening[0]} {java_double(next(scores))}", line)
