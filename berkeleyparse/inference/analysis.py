"""All that the parser can say about one sentence."""

from __future__ import annotations

from functools import cached_property
from numbers import Integral
from typing import NamedTuple

from berkeleyparse.errors import InputError
from berkeleyparse.inference.analyzer import Listing, Parse, ParsedSentence
from berkeleyparse.inference.scorer import log_posterior
from berkeleyparse.model.tuning import CANDIDATES, LONGEST_LIST, OBJECTIVES, RISK_SAMPLES
from berkeleyparse.runtime.arrays import Floats
from berkeleyparse.trees.normalize import normalize
from berkeleyparse.trees.tree import Span, Tree, escape


class Scored(NamedTuple):
    tree: Tree
    score: float


def check_count(name: str, count: int) -> int:
    if not isinstance(count, Integral) or not 1 <= count <= LONGEST_LIST:
        raise InputError(f"{name} is {count!r:.40}; give a whole number from 1 to {LONGEST_LIST}")
    return int(count)


def _check_seed(seed: int) -> int:
    if not isinstance(seed, Integral) or not 0 <= seed < 2**32:
        raise InputError(f"the seed is {seed!r:.40}; give a whole number from 0 to {2**32 - 1}")
    return int(seed)


class Analysis:
    """One sentence's parses, from ``Parser.analyze``. See docs/inference.md.

    A sentence without a parse has only its flat or empty tree: that is then every sample and the whole of
    every list, with a score of minus infinity.
    """

    def __init__(self, parsed: ParsedSentence) -> None:
        self._parsed = parsed

    @property
    def tree(self) -> Tree:
        """The decoder's best tree, as ``Parser.parse`` gives it."""
        return self._best.tree

    def kbest(self, k: int) -> list[Scored]:
        """k distinct trees, if the grammar has so many, each with the decoder's score, best first."""
        return self._scored(self._parsed.kbest(check_count("k", k)))

    def sample(self, count: int, *, seed: int = 1) -> list[Tree]:
        """Independent draws from the posterior. They depend only on the sentence, the parser and the seed."""
        listing = self._parsed.sample(check_count("count", count), _check_seed(seed))
        return [parse.tree for parse in self._parsed.parses(listing)] * (1 if listing else count)

    def rerank(
        self, objective: str, *, k: int = CANDIDATES, samples: int = RISK_SAMPLES, seed: int = 1
    ) -> list[Scored]:
        """The k-best list in order of minimum risk. Each score is the tree's expected value of the objective.

        "precision", "recall", "f1" and "exact-sampled" are estimated from samples; "exact" is computed.
        """
        if objective not in OBJECTIVES:
            raise InputError(f"no objective is called {objective!r:.40}; choose from {', '.join(OBJECTIVES)}")
        k, samples = check_count("k", k), check_count("samples", samples)
        return self._scored(self._parsed.rerank(objective, k, samples, _check_seed(seed)))

    def log_likelihood(self) -> float:
        """log P(words) under the grammar alone, whatever the span model and the constraints say."""
        self._parsed.analyzer.need_one_grammar("a log probability")
        return self._parsed.log_words

    def log_joint(self, tree: Tree | None = None) -> float:
        """log P(tree, words) under the grammar alone, for any tree over these words; by default the best."""
        self._parsed.analyzer.need_one_grammar("a log probability")
        return self._parsed.log_joint(self._given(tree))

    def log_posterior(self, tree: Tree | None = None) -> float:
        """log P(tree | words) under the grammar alone."""
        return log_posterior(self.log_joint(tree), self.log_likelihood())

    def posteriors(self) -> dict[Span, float]:
        """The posterior of each phrase that survives pruning, as ``(label, start, end)``."""
        return self._parsed.posteriors()

    def span_table(self) -> Floats:
        """An array whose ``[start, end]`` is the posterior that some phrase covers exactly ``words[start:end]``."""
        return self._parsed.span_table()

    def annotate(self, tree: Tree | None = None, *, subsymbols: bool = True, binarized: bool = False) -> Tree:
        """A tree, by default the best, with its likeliest subsymbols (``NP-3``) or intermediate nodes (``@NP``)."""
        if subsymbols:
            self._parsed.analyzer.need_one_grammar("a choice of subsymbols")
        return self._parsed.annotate(self._given(tree), subsymbols, binarized)

    def __repr__(self) -> str:
        return f"<Analysis of {len(self._parsed.words)} tokens>"

    @cached_property
    def _best(self) -> Parse:
        return self._parsed.parses(self._parsed.kbest(1))[0]

    def _given(self, tree: Tree | None) -> Parse:
        if tree is None or tree is self._best.tree:
            return self._best
        if not isinstance(tree, Tree):
            raise InputError(f"expected a Tree, not {type(tree).__name__}; for brackets use Tree.from_string")
        if tree.words != self._parsed.words:
            normal = normalize(tree)
            if normal is None or list(map(escape, normal.words)) != list(map(escape, self._parsed.words)):
                raise InputError("the tree has other words than the sentence; analyze the tree's own words")
        return Parse(tree)

    def _scored(self, listing: Listing | None) -> list[Scored]:
        return [Scored(tree, score) for tree, _, score in self._parsed.parses(listing)]
