"""One grammar's own probabilities of sentences and of given trees, and the trees' best subsymbols."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from math import inf, nan
from typing import NamedTuple, TypeVar

import numpy as np

from berkeleyparse._chart import Chart
from berkeleyparse.errors import InputError
from berkeleyparse.grammar.base import NO_CHILD
from berkeleyparse.inference._derive import Deriver
from berkeleyparse.inference.head_binarization import WORD, Cell, OutwardDeriver
from berkeleyparse.model.model import Model
from berkeleyparse.model.tuning import XBAR
from berkeleyparse.parsing._forest import Forest
from berkeleyparse.parsing.coarse_to_fine import Search, TokenBatch
from berkeleyparse.parsing.engine import renamed_tags
from berkeleyparse.runtime._clock import Deadline, OutOfTime
from berkeleyparse.runtime.arrays import Ints
from berkeleyparse.trees.normalize import category, normalize
from berkeleyparse.trees.tree import ROOT, Tree, escape

NO_DERIVATION = "no choice of subsymbols derives the tree"

T = TypeVar("T")
Node = tuple[int, int, int, int]


class Derivation(NamedTuple):
    """A tree's log probability, and its best derivation."""

    joint: float
    nodes: Ints  # as _derive.pyx takes them
    subsymbols: Ints  # by node
    words: list[str]


class Underivable(InputError):
    """A tree that the grammar gives no probability."""


def log_posterior(joint: float, words: float) -> float:
    """log P(tree | words). Pruning can leave P(words) below a tree's own probability, hence the cap."""
    return -inf if joint == -inf else min(joint - words, 0.0)


class Scorer:
    """It knows nothing of the span model or of constraints, and serves any number of threads."""

    def __init__(
        self, model: Model, member: int, max_length: int, exhaustive: bool = False, time_limit: float | None = None
    ) -> None:
        self.time_limit = time_limit
        self.model = replace(model, refinements=[model.refinements[member]])
        # Tighter pruning keeps the best tree, but can lose most of a long sentence's probability.
        self.pruning, self.max_length = "none" if exhaustive else "accurate", max_length
        self.base = base = model.base
        numbered = [(escape(name), symbol) for symbol, name in enumerate(base.names)]
        self.phrases = dict(numbered[: base.first_intermediate])
        self.intermediates = dict(numbered[base.first_intermediate : base.first_tag])
        self.tags = dict(numbered[base.first_tag :])
        self.treebank_tags = self.tags | {old: base.first_tag + tag for old, tag in renamed_tags(model).items()}
        self.rules = {tuple(rule): number for number, rule in enumerate(base.rules.tolist())}
        self.branches_left = not np.isin(base.rules[:, 2], list(self.intermediates.values())).any()
        self.function_tags = any(category(name) != name for name in [*self.phrases, *self.tags])
        self.deriver = Deriver(self.model.refinements[0], model.lexicon.entry_tags, base.first_tag)
        self.outward = OutwardDeriver(self.model, self.rules) if self.model.refinements[0].marks else None

    @cached_property
    def _search(self) -> Search:
        return Search(self.model, XBAR, self.pruning)

    def log_words(self, words: Sequence[str]) -> float:
        """log P(words), summed over what survives pruning. NaN past a limit of length, time or memory."""
        if not 0 < len(words) <= self.max_length:
            return nan if words else -inf
        likelihoods: list[float] = []

        def observe(sentence: int, done: int, forest: Forest, chart: Chart) -> None:
            likelihoods.append(chart.likelihood)

        try:
            with Deadline(self.time_limit):
                parses = self._search.run(TokenBatch.of(self.model, [words]), observe)
        except (OutOfTime, MemoryError):
            return nan
        return likelihoods[-1] if parses.found[0] else -inf

    def log_joint(self, tree: Tree) -> float:
        """log P(tree, words)."""
        try:
            return self.derive(tree).joint
        except Underivable:
            return -inf

    def annotate(self, tree: Tree, subsymbols: bool, binarized: bool) -> Tree:
        """The tree with its best derivation's subsymbols in its labels, or with its intermediate nodes, or both."""
        derivation = self.derive(tree)
        if subsymbols and derivation.joint == -inf and not self.outward:
            raise Underivable(NO_DERIVATION)
        return self.draw(derivation, subsymbols, binarized)

    def node_scores(self, tree: Tree) -> list[float]:
        """The log inside score, in its best derivation, of each node of the binarised tree but the root: pre-order."""
        _, nodes, _, words = self.derive(tree)
        scores = np.zeros(len(nodes))
        self.deriver.derive(nodes, TokenBatch.of(self.model, [words]).batch, scores)
        order, waiting = [], [len(nodes) - 1]
        while waiting:
            order.append(waiting.pop())
            _, rule, left, right = nodes[order[-1]].tolist()
            waiting += [child for child in (right, left) if rule != WORD and child != NO_CHILD]
        return scores[order[1:]].tolist()

    def derive(self, given: Tree) -> Derivation:
        """It raises Underivable if the base grammar lacks a symbol or a rule."""
        tree = normalize(given, self.function_tags)
        if tree is None:
            raise Underivable("the tree has no words")
        words = tree.words
        prepared = TokenBatch.of(self.model, [words])
        if outward := self.outward:
            types = prepared.tokens.types
            root = self._build(tree, lambda tag, at: outward.word(tag, at, prepared.emissions, types[at]), self._join)
            return Derivation(float(root.inside[0]), *outward.best_derivation(root), words)
        nodes: list[Node] = []

        def add_word(tag: int, position: int) -> int:
            nodes.append((tag, WORD, position, NO_CHILD))
            return len(nodes) - 1

        self._build(tree, add_word, partial(self._add_phrase, nodes))
        table = np.array(nodes, np.int32)
        joint, subsymbols = self.deriver.derive(table, prepared.batch)
        return Derivation(joint, table, subsymbols, words)

    def draw(self, derivation: Derivation, subsymbols: bool, binarized: bool) -> Tree:
        _, nodes, chosen, words = derivation
        labels = [self.base.names[symbol] for symbol in nodes[:, 0].tolist()]
        if subsymbols:
            numbers = self.model.refinements[0].hierarchy[-1].starts[nodes[:, 0]] + chosen
            labels = [label + self._suffixes[number] for label, number in zip(labels, numbers.tolist(), strict=True)]
        built: list[list[Tree]] = []  # what each node adds to its parent's children
        for label, (symbol, rule, left, right) in zip(labels, nodes.tolist(), strict=True):
            if rule == WORD:
                built.append([Tree(label, [words[left]])])
                continue
            children = built[left] + (built[right] if right != NO_CHILD else [])
            hidden = symbol >= self.base.first_intermediate and not binarized
            built.append(children if hidden else [Tree(label, children)])
        return Tree(ROOT, built[-1][0].children)

    @cached_property
    def _suffixes(self) -> list[str]:
        return self.model.refinements[0].suffixes

    def _build(self, tree: Tree, word: Callable[[int, int], T], phrase: Callable[[str, list[T]], T]) -> T:
        """Go up a tree, with ``word(tag, position)`` and ``phrase(label, children)``."""
        tags = self.tags if all(escape(tag) in self.tags for tag in tree.tags) else self.treebank_tags
        orphans: list[T] = []  # nodes that have no parent yet, the leftmost last
        position = len(tree.words)
        for node in reversed(list(tree.subtrees())):
            if node.is_tag and node is not tree:
                position -= 1
                orphans.append(word(_symbol(tags, node.label, "tag"), position))
            elif any(isinstance(child, str) for child in node.children):
                raise InputError(f"a word under {node.label!r:.40} has no tag; put each word under one")
            else:
                orphans.append(phrase(node.label, [orphans.pop() for _ in node.children]))
        return orphans[0]

    def _join(self, label: str, children: list[Cell]) -> Cell:
        assert self.outward
        symbol, intermediate = _symbol(self.phrases, label, "phrase label"), self.intermediates.get(escape("@" + label))
        if cell := self.outward.phrase(symbol, intermediate or NO_CHILD, children):
            return cell
        below = " ".join(self.base.names[child.symbol] for child in children)
        raise Underivable(f"the grammar has no rule {label} -> {below}")

    def _add_phrase(self, nodes: list[Node], label: str, children: list[int]) -> int:
        def add(symbol: int, left: int, right: int = NO_CHILD) -> int:
            key = symbol, nodes[left][0], NO_CHILD if right == NO_CHILD else nodes[right][0]
            if key not in self.rules:
                parent, *below = (self.base.names[part] for part in key if part != NO_CHILD)
                raise Underivable(f"the grammar has no rule {parent} -> {' '.join(below)}")
            nodes.append((symbol, self.rules[key], left, right))
            return len(nodes) - 1

        phrase = _symbol(self.phrases, label, "phrase label")
        pair = slice(2) if self.branches_left else slice(-2, None)
        while len(children) > 2:
            children[pair] = [add(_symbol(self.intermediates, "@" + label, "intermediate symbol"), *children[pair])]
        return add(phrase, *children)


def _symbol(numbers: dict[str, int], name: str, kind: str) -> int:
    if (symbol := numbers.get(escape(name))) is None:
        raise Underivable(f"the grammar has no {kind} {name!r:.40}")
    return symbol
