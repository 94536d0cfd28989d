"""The search for a batch of sentences: the cascade, and looser ones for the sentences that it fails on."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from math import exp

import numpy as np

from berkeleyparse import _chart
from berkeleyparse.grammar.dense import dense_tables, xbar_probabilities
from berkeleyparse.grammar.lexicon import Emissions
from berkeleyparse.grammar.vocabulary import Tokens
from berkeleyparse.model.model import Model
from berkeleyparse.model.tuning import (
    MAX_RULE_PRODUCT,
    MAX_RULE_SUM,
    NO_PRUNING,
    SPANS,
    VARIATIONAL,
    XBAR,
    Pruning,
    Tuning,
    untuned,
)
from berkeleyparse.parsing import _coarse_to_fine, _forest, _span_pass, _xbar_pass
from berkeleyparse.parsing.retries import Attempt, Observer, Parses, Retries
from berkeleyparse.runtime.arrays import Floats

KEPT_MEMORY = 32 << 20  # a thread gives back its charts when a long sentence has grown them past this
LOOSENING = (1.5, 3, 7)  # in nats, for the next tries
ROW_MARGIN = 8  # a pair of child subsymbols is skipped if it is this far below the last threshold, from the best
# As _decoders.pxd numbers them. The Viterbi decoder reads its trees off the forest that the default leaves.
VOTES = {MAX_RULE_SUM: 1, VARIATIONAL: 2}


class TokenBatch:
    """A batch of sentences, none of them empty, with all that does not depend on the pruning."""

    def __init__(self, model: Model, tokens: Tokens, emissions: Emissions) -> None:
        self.model, self.tokens, self.emissions = model, tokens, emissions
        self.batch = _forest.Batch(tokens, emissions)
        self._gaps: tuple[Floats, Floats] | None = None

    @classmethod
    def of(cls, model: Model, sentences: Sequence[Sequence[str]]) -> TokenBatch:
        tokens = model.lexicon.vocabulary.look_up(sentences)
        return cls(model, tokens, model.lexicon.emissions(tokens))

    def gaps(self) -> tuple[Floats, Floats]:
        """The span model's encoding."""
        if self._gaps is None:
            assert self.model.span_model
            self._gaps = self.model.span_model.encode(self.tokens)
        return self._gaps


class Search:
    """It is read-only but for its caches, and serves any number of threads."""

    def __init__(
        self,
        model: Model,
        first_pass: str,
        pruning: str | Pruning,
        members: int | None = None,
        decoder: str = MAX_RULE_PRODUCT,
    ) -> None:
        self.model, self.first_pass, self.pruning, self.decoder = model, first_pass, pruning, decoder
        self.refinements = model.refinements[:members]
        self.grammar = _forest.Grammar(model.base, xbar_probabilities(model.base, self.refinements[0]))
        self._cascades: dict[Attempt, _coarse_to_fine.Cascade] = {}
        self._dense: dict[tuple[float, bool], _xbar_pass.DenseGrammar] = {}
        self._local = threading.local()

    def tuning(self, first_pass: str) -> Tuning:
        tuning = self.model.tunings.get(first_pass) or untuned(first_pass, self.refinements[0].finest)
        # The decoder's weights are tuned for max-rule-product, and are in its units.
        return tuning if self.decoder == MAX_RULE_PRODUCT else replace(tuning, decode_weight=0, bracket_bonus=0)

    @cached_property
    def attempts(self) -> list[Attempt]:
        """From the pruning asked for to none at all. A sentence skips those that cannot help it."""
        named, xbar = self.tuning(self.first_pass).prunings, self.tuning(XBAR).prunings
        asked = self.pruning
        if asked == "none":
            asked, attempts = "accurate", [Attempt(self.first_pass, NO_PRUNING)]
        else:
            attempts = []
        pruning = named[asked] if isinstance(asked, str) else asked
        attempts += [Attempt(self.first_pass, step) for step in (pruning, *map(pruning.loosened, LOOSENING))]
        attempts.append(Attempt(self.first_pass, named["default"]))
        last_resorts = xbar["default"].loosened(0), xbar["accurate"].loosened(10), xbar["fast"], NO_PRUNING
        return list(dict.fromkeys(attempts + [Attempt(XBAR, step) for step in last_resorts]))

    def run(self, prepared: TokenBatch, observer: Observer | None = None, retry: bool = True) -> Parses:
        """Parses by the grammar itself."""
        pursuit = Retries(self, prepared, lambda _: observer)
        try:
            for place in pursuit.start(np.arange(len(pursuit.parses.found))):
                if retry:
                    pursuit.retry(place)
        finally:
            self.release()
        return pursuit.parses

    def workspace(self) -> tuple[_forest.Forest, _chart.Chart]:
        """This thread's own."""
        if not hasattr(self._local, "workspace"):
            self._local.workspace = _forest.Forest(self.grammar), _chart.Chart()
        return self._local.workspace

    def release(self) -> None:
        """Give back this thread's workspace if it has grown large."""
        if sum(part.memory() for part in self.workspace()) > KEPT_MEMORY:
            del self._local.workspace

    def source(self, prepared: TokenBatch, attempt: Attempt) -> _forest.FirstPass:
        pruning, tuning, model = attempt.pruning, self.tuning(attempt.first_pass), self.model
        if attempt.first_pass == SPANS and model.span_model:
            weights = tuning.pass_weight, tuning.decode_weight
            return _span_pass.SpanPass(
                prepared.batch,
                model.base,
                model.span_model.weights,
                *prepared.gaps(),
                pruning.first,
                *weights,
            )
        xbar = self._dense_grammar(pruning.rare_share, False)
        if pruning.coarsest is None:
            return _xbar_pass.XBarPass(prepared.batch, xbar, exp(pruning.first), None, 0)
        coarse = self._dense_grammar(pruning.rare_share, True)
        return _xbar_pass.XBarPass(prepared.batch, xbar, exp(pruning.first), coarse, exp(pruning.coarsest))

    def _dense_grammar(self, rare_share: float, collapse: bool) -> _xbar_pass.DenseGrammar:
        if (rare_share, collapse) not in self._dense:
            tables = dense_tables(self.model.base, self.refinements[0], rare_share, collapse)
            self._dense[rare_share, collapse] = _xbar_pass.DenseGrammar(tables)
        return self._dense[rare_share, collapse]

    def cascade(self, attempt: Attempt) -> _coarse_to_fine.Cascade:
        if attempt not in self._cascades:
            brackets = np.array([len(labels) for labels in self.model.base.chain_brackets])
            bonuses = brackets * self.tuning(attempt.first_pass).bracket_bonus
            self._cascades[attempt] = _coarse_to_fine.Cascade(
                list(self._passes(attempt)), bonuses, VOTES.get(self.decoder, 0)
            )
        return self._cascades[attempt]

    def _passes(self, attempt: Attempt) -> Iterator[_chart.Pass]:
        """The members take turns on one forest, and share the X-bar level."""
        entry_symbols = self.model.lexicon.entry_symbols(self.model.base)
        pruning = attempt.pruning
        cutoff = exp(pruning.last - ROW_MARGIN)
        if attempt.alone:
            member, level = attempt.alone
            refinement = self.refinements[member].projected(level, entry_symbols)
            yield _chart.Pass(refinement, level, entry_symbols, None, exp(pruning.last), 1, cutoff)
            return
        for member, refinement in enumerate(self.refinements):
            levels = [step for step in pruning.levels if (member > 0) <= step[0] < refinement.finest]
            before = None
            for level, threshold in [*levels, (refinement.finest, pruning.last)]:
                vote = (level == refinement.finest) / len(self.refinements)
                yield _chart.Pass(refinement, level, entry_symbols, before, exp(threshold), vote, cutoff)
                before = (level, exp(threshold)) if level else None
