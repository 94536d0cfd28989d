"""From sentences to their lists, samples, scores and posteriors. The commands use these; Analysis is their face."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from copy import copy
from functools import cached_property, partial
from math import inf, nan
from typing import NamedTuple
from zlib import crc32

import numpy as np

from berkeleyparse.errors import InputError
from berkeleyparse.inference._kbest import best_trees
from berkeleyparse.inference._sample import Posterior
from berkeleyparse.inference.risk import Risk
from berkeleyparse.inference.saved_forest import ForestSaver, SavedForest
from berkeleyparse.inference.scorer import Scorer
from berkeleyparse.model.tuning import NO_PRUNING, VITERBI
from berkeleyparse.parsing.coarse_to_fine import Search
from berkeleyparse.parsing.engine import Engine
from berkeleyparse.parsing.sentences import Sentence
from berkeleyparse.runtime.arrays import Floats, Ints
from berkeleyparse.trees.tree import Span, Tree

LOOSENING = (4, 10, 25)  # in nats: for the forests that fill a k-best list, before one with no pruning


class Listing(NamedTuple):
    """Binarised trees of one sentence."""

    nodes: Ints  # [tree, span, (chain, start, end)]
    scores: Floats  # NaN for samples


class Parse(NamedTuple):
    tree: Tree
    nodes: Ints | None = None  # if the parser made the tree
    score: float = -inf


class Analyzer:
    """What the analyses of one parser share. It serves any number of threads."""

    def __init__(self, engine: Engine) -> None:
        self.engine, self.search, self.base = engine, engine.search, engine.model.base
        self.is_product = len(self.search.refinements) > 1
        self.viterbi = self.search.decoder == VITERBI

    @cached_property
    def scorer(self) -> Scorer:
        engine = self.engine
        return Scorer(engine.model, 0, engine.max_length, self.search.pruning == "none", engine.time_limit)

    @cached_property
    def risk(self) -> Risk:
        return Risk(self.base)

    @cached_property
    def looser(self) -> list[Analyzer]:
        """The same with less and less pruning."""
        search, analyzers = self.search, []
        own = search.attempts[0].pruning
        for pruning in [*map(own.loosened, LOOSENING), NO_PRUNING] if own != NO_PRUNING else []:
            engine = copy(self.engine)
            engine.search = Search(search.model, search.first_pass, pruning, len(search.refinements), search.decoder)
            analyzers.append(Analyzer(engine))
        return analyzers

    def need_one_grammar(self, what: str) -> None:
        if self.is_product:
            raise InputError(f"{what} is not defined for a product of grammars; use members=1, or --members 1")

    def analyze(
        self, sentences: list[Sentence], warnings: list[str], derivations: bool = False, posteriors: bool = False
    ) -> Iterator[ParsedSentence]:
        """Samples and reranking need ``derivations``. Unpruned forests are large, so they come one at a time."""
        derivations |= self.viterbi
        for batch in [[sentence] for sentence in sentences] if self.search.pruning == "none" else [sentences]:
            saver = ForestSaver(self.base, derivations, posteriors)
            result = self.engine.parse(batch, saver)
            for number, sentence in enumerate(batch):
                stand_in = result.special.get(number)
                if stand_in is None and derivations and saver.forests[number].derivations is None:
                    cause = "the derivations do not fit in memory"
                    stand_in = self.engine.give_up(sentence, result, cause, "prune more")
                forest = saver.forests[number] if stand_in is None else SavedForest()
                parsed = ParsedSentence(self, sentence, forest, stand_in)
                if self.engine.labeller and result.batch and stand_in is None:
                    parsed.label = partial(self.engine.labeller.label, result.batch, [result.searched.index(number)])
                yield parsed
            warnings += result.warnings


class ParsedSentence:
    """One sentence's saved forest. Without a parse, it has a flat or empty ``stand_in``, and its listings are None."""

    def __init__(self, analyzer: Analyzer, sentence: Sentence, forest: SavedForest, stand_in: Tree | None) -> None:
        self.analyzer, self.sentence, self.words = analyzer, sentence, sentence.words
        self.forest, self.stand_in = forest, stand_in
        self.label: Callable[[list[Ints]], Ints] | None = None  # adds function tags, if they were asked for

    def printable(self, listing: Listing) -> Ints:
        """The listing's nodes, with any function tags."""
        return self.label(list(listing.nodes)).reshape(listing.nodes.shape) if self.label else listing.nodes

    def parses(self, listing: Listing | None) -> list[Parse]:
        if listing is None:
            assert self.stand_in is not None
            return [Parse(self.stand_in)]
        trees = [self.analyzer.engine.unbinarizer.tree(nodes, self.words) for nodes in self.printable(listing)]
        return list(map(Parse, trees, listing.nodes, listing.scores.tolist()))

    def kbest(self, k: int) -> Listing | None:
        """This forest's best trees, then those of looser ones. A score is held down to the one before it."""
        if (listing := self._own_kbest(k)) is None or len(listing.nodes) == k:
            return listing
        found = dict(self._keyed(listing))
        for analyzer in self.analyzer.looser:
            (looser,) = analyzer.analyze([self.sentence], [])
            for key, scored in self._keyed(looser._own_kbest(k)):
                found.setdefault(key, scored)
            if len(found) >= k:
                break
        nodes, scores = zip(*list(found.values())[:k], strict=True)
        return Listing(np.array(nodes), np.minimum.accumulate(scores))

    def _keyed(self, listing: Listing | None) -> Iterator[tuple[bytes, tuple[Ints, float]]]:
        """Trees that differ only in their binarisation have the same key."""
        base = self.analyzer.base
        for nodes, score in zip(*listing or (), strict=True):
            visible = (nodes[:, 0] < base.first_intermediate) | (nodes[:, 0] >= base.first_tag)
            yield nodes[visible].tobytes(), (nodes, score)

    def _own_kbest(self, k: int) -> Listing | None:
        graph, base = self.forest.derivations if self.analyzer.viterbi else self.forest.decoded, self.analyzer.base
        return Listing(*best_trees(graph, k, base.first_intermediate, base.first_tag)) if graph else None

    def sample(self, count: int, seed: int) -> Listing | None:
        stream = seed << 32 | crc32("\n".join(self.words).encode(errors="surrogatepass"))
        return Listing(self._posterior.sample(count, stream), np.full(count, nan)) if self._posterior else None

    def rerank(self, objective: str, k: int, samples: int, seed: int) -> Listing | None:
        """Minimum-risk decoding (Petrov and Klein 2007, section 4)."""
        drawn, candidates = self.sample(0 if objective == "exact" else samples, seed), self.kbest(k)
        if candidates is None or drawn is None or self._posterior is None:
            return None
        if objective == "exact":
            gains: Floats = np.array([self._posterior.probability(nodes) for nodes in candidates.nodes])
        else:
            gains = self.analyzer.risk.expected(objective, candidates.nodes, drawn.nodes)
        order = np.argsort(-gains, kind="stable")
        return Listing(candidates.nodes[order], gains[order])

    @cached_property
    def _posterior(self) -> Posterior | None:
        self.analyzer.need_one_grammar("sampling or reranking")
        return Posterior(self.forest.derivations) if self.forest.derivations else None

    @cached_property
    def log_words(self) -> float:
        return self.analyzer.scorer.log_words(self.words)

    def log_joint(self, parse: Parse) -> float:
        return self.analyzer.scorer.log_joint(parse.tree, parse.nodes)

    def annotate(self, parse: Parse, subsymbols: bool, binarized: bool) -> Tree:
        if parse.tree is self.stand_in:
            return parse.tree
        return self.analyzer.scorer.annotate(parse.tree, subsymbols, binarized, parse.nodes)

    def posteriors(self) -> dict[Span, float]:
        totals: dict[Span, float] = defaultdict(float)
        brackets = self.analyzer.base.chain_brackets
        for nodes, posteriors in self.forest.members:
            for (chain, start, end), posterior in zip(nodes.tolist(), posteriors.tolist(), strict=True):
                for label in dict.fromkeys(brackets[chain]):
                    totals[Span(label, start, end)] += posterior
        return {span: min(total, 1.0) for span, total in totals.items()}

    def span_table(self) -> Floats:
        table = np.zeros((len(self.words) + 1,) * 2)
        for nodes, posteriors in self.forest.members:
            chains, starts, ends = nodes.T
            np.add.at(table, (starts, ends), posteriors * (self.analyzer.risk.counts[chains] > 0))
        return np.minimum(table, 1)


class ViterbiEngine(Engine):
    """The Viterbi decoder needs each sentence's derivations, so its best trees come from analyses."""

    def __init__(
        self, search: Search, max_length: int, time_limit: float | None = None, function_tags: bool = False
    ) -> None:
        super().__init__(search, max_length, time_limit, function_tags)
        self.analyzer = Analyzer(self)
        self.analyzer.need_one_grammar("the viterbi decoder")

    def trees(self, sentences: list[Sentence]) -> list[Tree]:
        warnings: list[str] = []
        trees = [parsed.parses(parsed.kbest(1))[0].tree for parsed in self.analyzer.analyze(sentences, warnings)]
        self.log(warnings)
        return trees
