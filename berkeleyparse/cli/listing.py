"""What bp-parse prints when it is asked for more than the best tree."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from math import inf, isfinite

import numpy as np

from berkeleyparse.cli.output import NO_PARSE, PICTURES, Printed
from berkeleyparse.errors import InputError
from berkeleyparse.inference.analysis import check_count
from berkeleyparse.inference.analyzer import Analyzer, Listing, Parse, ParsedSentence
from berkeleyparse.inference.scorer import Underivable, log_posterior
from berkeleyparse.model.tuning import CANDIDATES, RISK_SAMPLES
from berkeleyparse.parsing.engine import Engine
from berkeleyparse.parsing.sentences import Sentence
from berkeleyparse.trees.formats import format_tree, name_roots
from berkeleyparse.trees.jsonl import to_json
from berkeleyparse.trees.normalize import category
from berkeleyparse.trees.tree import Tree

SCORE_KEYS = ("log_likelihood", "log_joint", "log_posterior")
DIGITS = 6  # after the point, in JSON


def columns(scores: tuple[float, ...]) -> str:
    return "".join(f"{score:.4f}\t" for score in scores)


def _check(options: argparse.Namespace, analyzer: Analyzer) -> None:
    """Refuse what cannot be done, before any input is read."""
    for flag in "kbest", "sample", "risk_samples":
        if getattr(options, flag):
            check_count("--" + flag.replace("_", "-"), getattr(options, flag))
    picture, annotated = options.format in PICTURES.values(), options.subsymbols or options.binarized
    faults = {
        "--sample does not go with --kbest or --rerank; give one": options.sample and (options.kbest or options.rerank),
        "--risk-samples is for --rerank; add that": options.risk_samples and not options.rerank,
        "--span-table is for --format json; add that": options.span_table and options.format != "json",
        "a picture has no place for --scores; choose another format": options.scores and picture,
        "--function-tags does not go with --subsymbols or --binarized; give one": analyzer.engine.labeller
        and annotated,
        f"--seed is too large; give at most {2**32 - 1}": options.seed >= 2**32,
    }
    for message, found in faults.items():
        if found:
            raise InputError(message)
    for flag in "sample", "rerank", "scores", "subsymbols":
        if getattr(options, flag):
            analyzer.need_one_grammar(f"--{flag}")


class Printer:
    """It serves any number of threads."""

    def __init__(self, options: argparse.Namespace, engine: Engine) -> None:
        analyzer = Analyzer(engine)
        _check(options, analyzer)
        self.options, self.analyzer = options, analyzer
        self.lists = bool(options.kbest or options.sample)
        self.annotated = options.subsymbols or options.binarized
        self.plain = options.format == "penn" and not (self.annotated or options.scores)

    def print(self, sentences: list[Sentence]) -> Printed:
        options = self.options
        warnings: list[str] = []
        pieces: list[str] = []
        fallbacks = 0
        derivations = bool(options.sample or options.rerank)
        for parsed in self.analyzer.analyze(sentences, warnings, derivations, options.format == "json"):
            listing = self._listing(parsed)
            fallbacks += parsed.stand_in is not None and parsed.stand_in.fallback
            pieces += self._records(parsed, listing)
            pieces += [""] * self.lists
        return Printed(len(sentences), warnings, fallbacks, "\n".join([*pieces, ""]))

    def _listing(self, parsed: ParsedSentence) -> Listing | None:
        options = self.options
        if options.sample:
            return parsed.sample(options.sample, options.seed)
        if not options.rerank:
            return parsed.kbest(options.kbest or 1)
        k, samples = options.kbest or CANDIDATES, options.risk_samples or RISK_SAMPLES
        listing = parsed.rerank(options.rerank, k, samples, options.seed)
        if self.lists or listing is None:
            return listing
        return Listing(listing.nodes[:1], listing.scores[:1])

    def _parses(self, parsed: ParsedSentence, listing: Listing | None) -> list[Parse]:
        if self.lists and not parsed.words and self.options.unparsed != "empty":
            return []
        return parsed.parses(listing) * (1 if listing else self.options.sample or 1)

    def _stand_in(self, tree: Tree) -> str:
        """The line for the flat or empty tree of a sentence without a parse."""
        return NO_PARSE if self.options.unparsed == "empty" else str(tree)

    def _shown(self, parsed: ParsedSentence, parse: Parse) -> Tree:
        if not self.annotated:
            return parse.tree
        try:
            return parsed.annotate(parse, subsymbols=self.options.subsymbols, binarized=self.options.binarized)
        except Underivable:  # a tree from a coarser grammar has no subsymbols in this one
            return parsed.annotate(parse, subsymbols=False, binarized=self.options.binarized)

    def _scores(self, parsed: ParsedSentence, parse: Parse) -> tuple[float, ...]:
        if not self.options.scores:
            return ()
        words, joint = parsed.log_words, parsed.log_joint(parse)
        return words, joint, log_posterior(joint, words)

    def _records(self, parsed: ParsedSentence, listing: Listing | None) -> list[str]:
        if self.plain and listing:
            nodes = parsed.printable(listing)  # first, as it may add chains
            return self.analyzer.engine.unbinarizer.lines(nodes.reshape(-1, 3), parsed.words)
        if self.options.format == "json":
            return list(self._objects(parsed, listing))
        parses = self._parses(parsed, listing)
        if listing is None and self.options.unparsed == "empty":  # the flat tree's own scores are not those of (())
            scores = columns((parsed.log_words, -inf, -inf)) if self.options.scores else ""
            return [scores + NO_PARSE] * len(parses)
        rows = [(columns(self._scores(parsed, parse)), self._shown(parsed, parse)) for parse in parses]
        if (format := self.options.format) != "penn":
            root, width = self.options.root, self.options.width
            return [f"{it.rstrip()}\n" * bool(it) + format_tree(tree, format, root, width) for it, tree in rows]
        return [scores + str(tree) if tree.children else "" for scores, tree in rows]

    def _objects(self, parsed: ParsedSentence, listing: Listing | None) -> Iterator[str]:
        options, posteriors = self.options, parsed.posteriors()
        table = {"span_table": parsed.span_table().round(DIGITS).tolist()} if options.span_table else {}
        for parse in self._parses(parsed, listing):
            scores = dict(zip(SCORE_KEYS, self._scores(parsed, parse), strict=False))
            if options.kbest or options.rerank:
                scores["score"] = parse.score
            plain = parsed.annotate(parse, subsymbols=False, binarized=True) if options.binarized else parse.tree
            spans = [span._replace(label=category(span.label)) for span in plain.spans] if parsed.label else plain.spans
            shown, phrases = self._shown(parsed, parse), parse.tree.spans if options.binarized else spans
            known = dict.fromkeys(phrases if listing else (), 0.0) | posteriors  # pruning drops some
            root = {"tree": name_roots(str(shown), options.root)} if options.root else {}
            yield to_json(
                shown,
                [_number(known.get(span, np.nan)) for span in spans],
                {**{key: _number(score) for key, score in scores.items()}, **table, **root},
            )


def _number(value: float) -> float | None:
    """JSON has no infinity and no NaN."""
    return round(float(value), DIGITS) if isfinite(value) else None
