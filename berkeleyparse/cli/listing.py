"""What bp-parse prints when it is asked for more than the best tree."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from math import inf, isfinite

import numpy as np

from berkeleyparse.cli.output import NO_PARSE, PICTURES, Printed
from berkeleyparse.errors import InputError
from berkeleyparse.inference.analysis import Analysis, Listing, check_count
from berkeleyparse.inference.analyzer import Analyzer
from berkeleyparse.inference.scorer import Underivable, log_posterior
from berkeleyparse.model.tuning import CANDIDATES, RISK_SAMPLES
from berkeleyparse.parsing._brackets import Pieces, bracketed
from berkeleyparse.parsing.engine import Engine
from berkeleyparse.parsing.sentences import Sentence
from berkeleyparse.trees.formats import format_tree, name_roots
from berkeleyparse.trees.jsonl import to_json
from berkeleyparse.trees.tree import Tree, escape

SCORE_KEYS = ("log_likelihood", "log_joint", "log_posterior")
DIGITS = 6  # after the point, in JSON


def columns(scores: tuple[float, ...]) -> str:
    return "".join(f"{score:.4f}\t" for score in scores)


def _check(options: argparse.Namespace, analyzer: Analyzer) -> None:
    """Refuse what cannot be done, before any input is read."""
    for flag in "kbest", "sample", "risk_samples":
        if getattr(options, flag):
            check_count("--" + flag.replace("_", "-"), getattr(options, flag))
    picture = options.format in PICTURES.values()
    faults = {
        "--sample does not go with --kbest or --rerank; give one": options.sample and (options.kbest or options.rerank),
        "--risk-samples is for --rerank; add that": options.risk_samples and not options.rerank,
        "--span-table is for --format json; add that": options.span_table and options.format != "json",
        "a picture has no place for --scores; choose another format": options.scores and picture,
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
        self.openings, self.depths = Pieces(analyzer.unbinarizer.openings), analyzer.unbinarizer.depths.astype(np.int32)

    def print(self, sentences: list[Sentence]) -> Printed:
        options = self.options
        warnings: list[str] = []
        pieces: list[str] = []
        fallbacks = 0
        derivations = bool(options.sample or options.rerank)
        analyses = self.analyzer.analyze(sentences, warnings, derivations, options.format == "json")
        for sentence, analysis in zip(sentences, analyses, strict=True):
            listing = self._listing(analysis)
            fallbacks += listing is None and analysis.tree.fallback
            pieces += self._records(sentence, analysis, listing)
            pieces += [""] * self.lists
        return Printed(len(sentences), warnings, fallbacks, "\n".join([*pieces, ""]))

    def _listing(self, analysis: Analysis) -> Listing | None:
        options = self.options
        if options.sample:
            return analysis._sample(options.sample, options.seed)
        if not options.rerank:
            return analysis._kbest(options.kbest or 1)
        k, samples = options.kbest or CANDIDATES, options.risk_samples or RISK_SAMPLES
        listing = analysis._rerank(options.rerank, k, samples, options.seed)
        if self.lists or listing is None or listing.scores is None:
            return listing
        return Listing(listing.nodes[:1], listing.scores[:1])

    def _trees(self, analysis: Analysis, listing: Listing | None) -> list[Tree]:
        if listing:
            return analysis._trees(listing)
        if self.lists and not analysis._words and self.options.unparsed != "empty":
            return []
        return [analysis.tree] * (self.options.sample or 1)

    def _stand_in(self, tree: Tree) -> str:
        """The line for the flat or empty tree of a sentence without a parse."""
        return NO_PARSE if self.options.unparsed == "empty" else str(tree)

    def _shown(self, analysis: Analysis, tree: Tree) -> Tree:
        if not self.annotated:
            return tree
        try:
            return analysis.annotate(tree, subsymbols=self.options.subsymbols, binarized=self.options.binarized)
        except Underivable:  # a tree from a coarser grammar has no subsymbols in this one
            return analysis.annotate(tree, subsymbols=False, binarized=self.options.binarized)

    def _scores(self, analysis: Analysis, tree: Tree) -> tuple[float, ...]:
        if not self.options.scores:
            return ()
        words, joint = analysis.log_likelihood(), analysis.log_joint(tree)
        return words, joint, log_posterior(joint, words)

    def _records(self, sentence: Sentence, analysis: Analysis, listing: Listing | None) -> list[str]:
        if self.plain and listing:
            return [bracketed(listing.nodes, self.openings, self.depths, Pieces(map(escape, analysis._words)))]
        if self.options.format == "json":
            return list(self._objects(analysis, listing))
        trees = self._trees(analysis, listing)
        if listing is None and self.options.unparsed == "empty":  # the flat tree's own scores are not those of (())
            scores = columns((analysis.log_likelihood(), -inf, -inf)) if self.options.scores else ""
            return [scores + NO_PARSE] * len(trees)
        rows = [(columns(self._scores(analysis, tree)), self._shown(analysis, tree)) for tree in trees]
        if (format := self.options.format) != "penn":
            root, width = self.options.root, self.options.width
            return [f"{it.rstrip()}\n" * bool(it) + format_tree(tree, format, root, width) for it, tree in rows]
        return [scores + str(tree) if tree.children else "" for scores, tree in rows]

    def _objects(self, analysis: Analysis, listing: Listing | None) -> Iterator[str]:
        options, posteriors = self.options, analysis.posteriors()
        table = {"span_table": analysis.span_table().round(DIGITS).tolist()} if options.span_table else {}
        for rank, tree in enumerate(self._trees(analysis, listing)):
            scores = dict(zip(SCORE_KEYS, self._scores(analysis, tree), strict=False))
            if options.kbest or options.rerank:
                scores["score"] = -inf if listing is None or listing.scores is None else listing.scores[rank]
            plain = analysis.annotate(tree, subsymbols=False, binarized=True) if options.binarized else tree
            shown = self._shown(analysis, tree)
            root = {"tree": name_roots(str(shown), options.root)} if options.root else {}
            yield to_json(
                shown,
                [_number(posteriors.get(span, np.nan)) for span in plain.spans],
                {**{key: _number(score) for key, score in scores.items()}, **table, **root},
            )


def _number(value: float) -> float | None:
    """JSON has no infinity and no NaN."""
    return round(float(value), DIGITS) if isfinite(value) else None
