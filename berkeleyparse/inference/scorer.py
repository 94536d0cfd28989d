"""One grammar's own probabilities of sentences and of given trees, and the trees' best subsymbols."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from math import inf, nan

import numpy as np

from berkeleyparse._chart import Chart
from berkeleyparse._derive import Deriver
from berkeleyparse._forest import Forest
from berkeleyparse.arrays import Ints
from berkeleyparse.errors import InputError
from berkeleyparse.grammar.base import NO_CHILD
from berkeleyparse.grammar.model import Model
from berkeleyparse.grammar.tuning import XBAR
from berkeleyparse.parsing.search import Prepared, Search
from berkeleyparse.trees.normalize import category, normalize
from berkeleyparse.trees.tree import ROOT, Tree, escape

WORD = -1  # the rule of a leaf, as in _forest.pxd


class Underivable(InputError):
    """A tree that the grammar gives no probability."""


def log_posterior(joint: float, words: float) -> float:
    """log P(tree | words). Pruning can leave P(words) below a tree's own probability, hence the cap."""
    return -inf if joint == -inf else min(joint - words, 0.0)


class Scorer:
    """It knows nothing of the span model or of constraints, and serves any number of threads."""

    def __init__(self, model: Model, member: int, max_length: int, exhaustive: bool = False) -> None:
        self.model = replace(model, refinements=[model.refinements[member]])
        # Tighter pruning keeps the best tree, but can lose most of a long sentence's probability.
        self.pruning, self.max_length = "none" if exhaustive else "accurate", max_length
        self.base = base = model.base
        numbered = [(escape(name), symbol) for symbol, name in enumerate(base.names)]
        self.phrases = dict(numbered[: base.first_intermediate])
        self.intermediates = dict(numbered[base.first_intermediate : base.first_tag])
        self.tags = dict(numbered[base.first_tag :])
        renamed = {escape(old): self.tags.get(escape(new)) for old, new in model.training.get("tag_map", {}).items()}
        self.treebank_tags = {**self.tags, **{old: tag for old, tag in renamed.items() if tag is not None}}
        self.rules = {tuple(rule): number for number, rule in enumerate(base.rules.tolist())}
        self.branches_left = not np.isin(base.rules[:, 2], list(self.intermediates.values())).any()
        self.function_tags = any(category(name) != name for name in [*self.phrases, *self.tags])
        self.deriver = Deriver(self.model.refinements[0], model.lexicon.entry_tags, base.first_tag)

    @cached_property
    def _search(self) -> Search:
        return Search(self.model, XBAR, self.pruning)

    def log_words(self, words: Sequence[str]) -> float:
        """log P(words), summed over what survives pruning. NaN for a sentence over the length limit."""
        if not 0 < len(words) <= self.max_length:
            return nan if words else -inf
        likelihoods: list[float] = []

        def observe(sentence: int, done: int, forest: Forest, chart: Chart) -> None:
            likelihoods.append(chart.likelihood)

        parses = self._search.run(Prepared.of(self.model, [words]), observe)
        return likelihoods[-1] if parses.found[0] else -inf

    def log_joint(self, tree: Tree) -> float:
        """log P(tree, words)."""
        try:
            return self._derive(*self._binarize(tree))[0]
        except Underivable:
            return -inf

    def annotate(self, tree: Tree, subsymbols: bool, binarized: bool) -> Tree:
        """The tree with its best derivation's subsymbols in its labels, or with its intermediate nodes, or both."""
        nodes, words = self._binarize(tree)
        labels = [self.base.names[symbol] for symbol in nodes[:, 0].tolist()]
        if subsymbols:
            labels = [f"{label}-{x}" for label, x in zip(labels, self._derive(nodes, words)[1].tolist(), strict=True)]
        built: list[list[Tree]] = []  # what each node adds to its parent's children
        for label, (symbol, rule, left, right) in zip(labels, nodes.tolist(), strict=True):
            if rule == WORD:
                built.append([Tree(label, [words[left]])])
                continue
            children = built[left] + (built[right] if right != NO_CHILD else [])
            hidden = symbol >= self.base.first_intermediate and not binarized
            built.append(children if hidden else [Tree(label, children)])
        return Tree(ROOT, built[-1][0].children)

    def _derive(self, nodes: Ints, words: list[str]) -> tuple[float, Ints]:
        joint, subsymbols = self.deriver.derive(nodes, Prepared.of(self.model, [words]).batch)
        if joint == -inf:
            raise Underivable("no choice of subsymbols derives the tree")
        return joint, subsymbols

    def _binarize(self, given: Tree) -> tuple[Ints, list[str]]:
        """The nodes as _derive.pyx takes them, and the words."""
        tree = normalize(given, self.function_tags)
        if tree is None:
            raise Underivable("the tree has no words")
        words = tree.words
        tags = self.tags if all(escape(tag) in self.tags for tag in tree.tags) else self.treebank_tags
        nodes: list[tuple[int, int, int, int]] = []
        orphans: list[int] = []  # nodes that have no parent yet, the leftmost last
        position = len(words)
        for node in reversed(list(tree.subtrees())):
            if node.is_tag and node is not tree:
                position -= 1
                nodes.append((_symbol(tags, node.label, "tag"), WORD, position, NO_CHILD))
            elif any(isinstance(child, str) for child in node.children):
                raise InputError(f"a word under {node.label!r:.40} has no tag; put each word under one")
            else:
                self._add_phrase(node.label, [orphans.pop() for _ in node.children], nodes)
            orphans.append(len(nodes) - 1)
        return np.array(nodes, np.int32), words

    def _add_phrase(self, label: str, children: list[int], nodes: list[tuple[int, int, int, int]]) -> None:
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
        add(phrase, *children)


def _symbol(numbers: dict[str, int], name: str, kind: str) -> int:
    if (symbol := numbers.get(escape(name))) is None:
        raise Underivable(f"the grammar has no {kind} {name!r:.40}")
    return symbol
