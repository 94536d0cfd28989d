"""All that the parser can say about one sentence."""

from __future__ import annotations

from collections import defaultdict
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, NamedTuple
from zlib import crc32

import numpy as np

from berkeleyparse.errors import InputError
from berkeleyparse.inference._kbest import best_trees
from berkeleyparse.inference._sample import Posterior
from berkeleyparse.inference.saved_forest import SavedForest
from berkeleyparse.inference.scorer import log_posterior
from berkeleyparse.model.tuning import CANDIDATES, LONGEST_LIST, OBJECTIVES, RISK_SAMPLES
from berkeleyparse.runtime.arrays import Floats, Ints
from berkeleyparse.trees.normalize import normalize
from berkeleyparse.trees.tree import Span, Tree, escape

if TYPE_CHECKING:
    from berkeleyparse.inference.analyzer import Analyzer


class Scored(NamedTuple):
    tree: Tree
    score: float


class Listing(NamedTuple):
    """Binarised trees of one sentence."""

    nodes: Ints  # [tree, span, (chain, start, end)]
    scores: Floats | None = None


def check_count(name: str, count: int) -> int:
    if not isinstance(count, Integral) or not 1 <= count <= LONGEST_LIST:
        raise InputError(f"{name} is {count!r:.40}; give a whole number from 1 to {LONGEST_LIST}")
    return int(count)


class Analysis:
    """One sentence's parses, from ``Parser.analyze``. See docs/inference.md.

    A sentence without a parse has only its flat or empty tree: that is then every sample and the whole of
    every list, with a score of minus infinity.
    """

    def __init__(self, analyzer: Analyzer, words: list[str], found: SavedForest | Tree) -> None:
        self._analyzer, self._words = analyzer, words
        self._stand_in = found if isinstance(found, Tree) else None
        self._harvest = found if isinstance(found, SavedForest) else SavedForest()

    @cached_property
    def tree(self) -> Tree:
        """The decoder's best tree, as ``Parser.parse`` gives it."""
        return self.kbest(1)[0].tree

    def kbest(self, k: int) -> list[Scored]:
        """Up to k distinct trees, each with the decoder's score, best first."""
        return self._scored(self._kbest(check_count("k", k)))

    def sample(self, count: int, *, seed: int = 1) -> list[Tree]:
        """Independent draws from the posterior. They depend only on the sentence, the parser and the seed."""
        listing = self._sample(check_count("count", count), seed)
        return self._trees(listing) if self._stand_in is None else [self._stand_in] * count

    def rerank(
        self, objective: str, *, k: int = CANDIDATES, samples: int = RISK_SAMPLES, seed: int = 1
    ) -> list[Scored]:
        """The k-best list in order of minimum risk. Each score is the tree's expected value of the objective.

        "precision", "recall", "f1" and "exact-sampled" are estimated from samples; "exact" is computed.
        """
        if objective not in OBJECTIVES:
            raise InputError(f"no objective is called {objective!r:.40}; choose from {', '.join(OBJECTIVES)}")
        return self._scored(self._rerank(objective, check_count("k", k), check_count("samples", samples), seed))

    def log_likelihood(self) -> float:
        """log P(words) under the grammar alone, whatever the span model and the constraints say."""
        self._analyzer.need_one_grammar("a log probability")
        return self._log_words

    def log_joint(self, tree: Tree | None = None) -> float:
        """log P(tree, words) under the grammar alone, for any tree over these words; by default the best."""
        self._analyzer.need_one_grammar("a log probability")
        return self._analyzer.scorer.log_joint(self._own(tree))

    def log_posterior(self, tree: Tree | None = None) -> float:
        """log P(tree | words) under the grammar alone."""
        return log_posterior(self.log_joint(tree), self.log_likelihood())

    def posteriors(self) -> dict[Span, float]:
        """The posterior of each phrase that survives pruning, as ``(label, start, end)``."""
        totals: dict[Span, float] = defaultdict(float)
        brackets = self._analyzer.base.chain_brackets
        for nodes, posteriors in self._harvest.members:
            for (chain, start, end), posterior in zip(nodes.tolist(), posteriors.tolist(), strict=True):
                for label in dict.fromkeys(brackets[chain]):
                    totals[Span(label, start, end)] += posterior
        return {span: min(total, 1.0) for span, total in totals.items()}

    def span_table(self) -> Floats:
        """An array whose ``[start, end]`` is the posterior that some phrase covers exactly ``words[start:end]``."""
        table = np.zeros((len(self._words) + 1,) * 2)
        for nodes, posteriors in self._harvest.members:
            chains, starts, ends = nodes.T
            np.add.at(table, (starts, ends), posteriors * (self._analyzer.risk.counts[chains] > 0))
        return np.minimum(table, 1)

    def annotate(self, tree: Tree | None = None, *, subsymbols: bool = True, binarized: bool = False) -> Tree:
        """A tree, by default the best, with its likeliest subsymbols (``NP-3``) or intermediate nodes (``@NP``)."""
        if subsymbols:
            self._analyzer.need_one_grammar("a choice of subsymbols")
        tree = self._own(tree)
        return tree if tree is self._stand_in else self._analyzer.scorer.annotate(tree, subsymbols, binarized)

    def __repr__(self) -> str:
        return f"<Analysis of {len(self._words)} tokens>"

    def _own(self, tree: Tree | None) -> Tree:
        if tree is None:
            return self.tree
        if not isinstance(tree, Tree):
            raise InputError(f"expected a Tree, not {type(tree).__name__}; for brackets use Tree.from_string")
        if tree.words != self._words:
            normal = normalize(tree)
            if normal is None or list(map(escape, normal.words)) != list(map(escape, self._words)):
                raise InputError("the tree has other words than the sentence; analyze the tree's own words")
        return tree

    @cached_property
    def _log_words(self) -> float:
        return self._analyzer.scorer.log_words(self._words)

    @cached_property
    def _posterior(self) -> Posterior | None:
        self._analyzer.need_one_grammar("sampling or reranking")
        return Posterior(self._harvest.derivations) if self._harvest.derivations else None

    def _kbest(self, k: int) -> Listing | None:
        graph = self._harvest.derivations if self._analyzer.viterbi else self._harvest.decoded
        base = self._analyzer.base
        return Listing(*best_trees(graph, k, base.first_intermediate, base.first_tag)) if graph else None

    def _sample(self, count: int, seed: int) -> Listing | None:
        if not isinstance(seed, Integral) or not 0 <= seed < 2**32:
            raise InputError(f"the seed is {seed!r:.40}; give a whole number from 0 to {2**32 - 1}")
        stream = int(seed) << 32 | crc32("\n".join(self._words).encode(errors="surrogatepass"))
        return self._posterior and Listing(self._posterior.sample(count, stream))

    def _rerank(self, objective: str, k: int, samples: int, seed: int) -> Listing | None:
        candidates, drawn = self._kbest(k), self._sample(0 if objective == "exact" else samples, seed)
        if candidates is None or drawn is None or self._posterior is None:
            return None
        if objective == "exact":
            gains: Floats = np.array([self._posterior.probability(nodes) for nodes in candidates.nodes])
        else:
            gains = self._analyzer.risk.expected(objective, candidates.nodes, drawn.nodes)
        order = np.argsort(-gains, kind="stable")
        return Listing(candidates.nodes[order], gains[order])

    def _trees(self, listing: Listing | None) -> list[Tree]:
        return [self._analyzer.unbinarizer.tree(nodes, self._words) for nodes in (listing.nodes if listing else ())]

    def _scored(self, listing: Listing | None) -> list[Scored]:
        if self._stand_in is not None:
            return [Scored(self._stand_in, -np.inf)]
        assert listing and listing.scores is not None
        return list(map(Scored, self._trees(listing), listing.scores.tolist()))
