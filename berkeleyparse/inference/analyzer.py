"""From a batch of sentences to their analyses."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

from berkeleyparse.errors import InputError
from berkeleyparse.inference.analysis import Analysis
from berkeleyparse.inference.risk import Risk
from berkeleyparse.inference.saved_forest import ForestSaver
from berkeleyparse.inference.scorer import Scorer
from berkeleyparse.model.tuning import VITERBI
from berkeleyparse.parsing.coarse_to_fine import Search
from berkeleyparse.parsing.engine import Engine
from berkeleyparse.parsing.sentences import Sentence
from berkeleyparse.trees.tree import Tree


class Analyzer:
    """What the analyses of one parser share. It serves any number of threads."""

    def __init__(self, engine: Engine) -> None:
        self.engine, self.search, self.unbinarizer, self.base = (
            engine,
            engine.search,
            engine.unbinarizer,
            engine.model.base,
        )
        self.is_product = len(self.search.refinements) > 1
        self.viterbi = self.search.decoder == VITERBI

    @cached_property
    def scorer(self) -> Scorer:
        return Scorer(
            self.engine.model, 0, self.engine.max_length, self.search.pruning == "none", self.engine.time_limit
        )

    @cached_property
    def risk(self) -> Risk:
        return Risk(self.base)

    def need_one_grammar(self, what: str) -> None:
        if self.is_product:
            raise InputError(f"{what} is not defined for a product of grammars; use members=1, or --members 1")

    def analyze(
        self, sentences: list[Sentence], warnings: list[str], derivations: bool = False, posteriors: bool = False
    ) -> Iterator[Analysis]:
        """Samples and reranking need ``derivations``. Unpruned forests are large, so they come one at a time."""
        derivations |= self.viterbi
        for batch in [[sentence] for sentence in sentences] if self.search.pruning == "none" else [sentences]:
            harvester = ForestSaver(derivations, posteriors)
            result = self.engine.parse(batch, harvester.watch)
            for number, sentence in enumerate(batch):
                harvest = harvester.harvests.get(number)
                if harvest is None or harvest.decoded is None:
                    yield Analysis(self, sentence.words, result.special[number])
                elif derivations and harvest.derivations is None:
                    flat = self.engine.give_up(sentence, result, "the derivations do not fit in memory", "prune more")
                    yield Analysis(self, sentence.words, flat)
                else:
                    yield Analysis(self, sentence.words, harvest)
            warnings += result.warnings


class ViterbiEngine(Engine):
    """The Viterbi decoder needs each sentence's derivations, so its best trees come from analyses."""

    def __init__(self, search: Search, max_length: int, time_limit: float | None = None) -> None:
        super().__init__(search, max_length, time_limit)
        self.analyzer = Analyzer(self)
        self.analyzer.need_one_grammar("the viterbi decoder")

    def trees(self, sentences: list[Sentence]) -> list[Tree]:
        warnings: list[str] = []
        trees = [analysis.tree for analysis in self.analyzer.analyze(sentences, warnings)]
        self.log(warnings)
        return trees
