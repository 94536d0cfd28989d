"""From a batch of sentences to their analyses."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

from berkeleyparse.errors import InputError
from berkeleyparse.inference.analysis import Analysis
from berkeleyparse.inference.risk import Risk
from berkeleyparse.inference.saved_forest import Harvester
from berkeleyparse.inference.scorer import Scorer
from berkeleyparse.model.tuning import VITERBI
from berkeleyparse.parsing.engine import BatchParser
from berkeleyparse.parsing.sentences import Sentence


class Analyzer:
    """What the analyses of one parser share. It serves any number of threads."""

    def __init__(self, parser: BatchParser) -> None:
        self.parser, self.search, self.results, self.base = parser, parser.search, parser.results, parser.model.base
        self.is_product = len(self.search.refinements) > 1
        self.viterbi = self.search.decoder == VITERBI

    @cached_property
    def scorer(self) -> Scorer:
        return Scorer(
            self.parser.model, 0, self.parser.max_length, self.search.pruning == "none", self.parser.time_limit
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
            harvester = Harvester(derivations, posteriors)
            result = self.parser.parse(batch, harvester.watch)
            for number, sentence in enumerate(batch):
                harvest = harvester.harvests.get(number)
                if harvest is None or harvest.decoded is None:
                    yield Analysis(self, sentence.words, result.special[number])
                elif derivations and harvest.derivations is None:
                    flat = self.parser.give_up(sentence, result, "the derivations do not fit in memory", "prune more")
                    yield Analysis(self, sentence.words, flat)
                else:
                    yield Analysis(self, sentence.words, harvest)
            warnings += result.warnings
