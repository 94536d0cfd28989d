"""The training trees, binarised and flattened once into integer arrays."""

from __future__ import annotations

from array import array
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import count, pairwise
from typing import Any

import numpy as np

from berkeleyparse.errors import InputError
from berkeleyparse.grammar.base import NO_CHILD, BaseGrammar
from berkeleyparse.grammar.vocabulary import canonical
from berkeleyparse.runtime.arrays import Ints, distinct_rows, offsets
from berkeleyparse.training.tag_map import TagMap
from berkeleyparse.trees.tree import ROOT, Tree

PHRASE, INTERMEDIATE, TAG = range(3)
MAX_WORDS = 10_000  # of one tree: the span model's memory grows with their square
MAX_CHAIN = 100  # unary rules in a row: each part of a chain is a rule of its own

Step = Tree | tuple[int, int]  # a tree to visit, or the (symbol, arity) of a node to finish


@dataclass(frozen=True, eq=False)
class Treebank:
    """Nodes are in post-order, tree after tree, so the leaves are the tokens in order."""

    base: BaseGrammar
    node_starts: Ints  # offsets of the nodes, by tree
    symbols: Ints  # by node
    children: Ints  # [node, (left, right)]: node numbers, or NO_CHILD
    rules: Ints  # by node: its base rule, or -1 for a leaf
    spans: Ints  # [node, (start, end)], within the sentence
    token_starts: Ints  # offsets of the tokens, by tree
    tokens: Ints  # by token: its number in ``words``
    words: list[str]
    tag_map: dict[str, str] = field(default_factory=dict)  # the new name of each tag, if they were renamed

    @property
    def tags(self) -> Ints:
        """By token, numbered from 0."""
        return self.symbols[self.rules < 0] - self.base.first_tag

    def sentences(self) -> list[list[str]]:
        words, starts = np.array(self.words, object)[self.tokens], self.token_starts.tolist()
        return [words[start:end].tolist() for start, end in pairwise(starts)]


class Flattener:
    """Binarises as it goes. Branching left, ``A -> B C D`` becomes ``(A (@A B C) D)``."""

    def __init__(self, branch_left: bool) -> None:
        self.branch_left = branch_left
        self.symbols: dict[tuple[Any, ...], int] = defaultdict(count().__next__)  # by kind, name and any notes
        self.symbols[PHRASE, ROOT]
        self.words: dict[str, int] = defaultdict(count().__next__)
        self.nodes = array("i")  # five numbers each: symbol, left, right, start, end
        self.tokens = array("i")
        self.node_starts, self.token_starts = [0], [0]

    def add(self, tree: Tree) -> None:
        nodes: list[int] = []
        first, position = self.node_starts[-1], 0
        waiting: list[Step] = [tree]
        done: list[tuple[int, int]] = []  # (node, start) of those that have no parent yet
        while waiting:
            item = waiting.pop()
            number = first + len(nodes) // 5
            if isinstance(item, tuple):
                right = done.pop()[0] if item[1] == 2 else NO_CHILD
                left, start = done.pop()
                nodes += item[0], left, right, start, position
                done.append((number, start))
            elif isinstance(word := item.children[0], str):
                self.tokens.append(self.words[word])
                nodes += self.symbols[TAG, item.label], NO_CHILD, NO_CHILD, position, position + 1
                done.append((number, position))
                position += 1
            else:
                waiting += self.steps(item)
        if position > MAX_WORDS:
            opening = " ".join(tree.words[:5])
            raise InputError(f"the tree of {opening!r:.60} has over {MAX_WORDS:,} words; split or remove it")
        self.nodes.extend(nodes)
        self.node_starts.append(first + len(nodes) // 5)
        self.token_starts.append(len(self.tokens))

    def steps(self, phrase: Tree) -> list[Step]:
        """What it takes to build a phrase, last step first."""
        children: list[Tree] = list(phrase.children[::-1])  # type: ignore[arg-type]
        finish = self.symbols[PHRASE, phrase.label], min(len(children), 2)
        if len(children) <= 2:
            return [finish, *children]
        join = self.symbols[INTERMEDIATE, "@" + phrase.label], 2
        if self.branch_left:
            return [finish, *[step for child in children[:-2] for step in (child, join)], *children[-2:]]
        return [finish, *[join] * (len(children) - 2), *children]


def flatten(trees: Iterable[Tree], binarization: str = "left", tag_map: TagMap | None = None) -> Treebank:
    """Flatten normalised trees, and read the base grammar off them."""
    flat = Flattener(binarization == "left")
    for tree in trees:
        flat.add(tree)
    return to_treebank(flat, tag_map)


def to_treebank(flat: Flattener, tag_map: TagMap | None) -> Treebank:
    renamed = tag_map([name for kind, name, *_ in flat.symbols if kind == TAG]) if tag_map else {}
    named = [(kind, renamed.get(name, name) if kind == TAG else name) for kind, name, *_ in flat.symbols]
    keys = sorted(set(named), key=lambda key: (key != (PHRASE, ROOT), key))
    numbers = {key: number for number, key in enumerate(keys)}
    renumber = np.array([numbers[key] for key in named], np.int32)
    nodes = np.frombuffer(flat.nodes, np.int32).reshape(-1, 5)
    symbols, children = renumber[nodes[:, 0]], nodes[:, 1:3].copy()

    inner = children[:, 0] != NO_CHILD
    below = np.append(symbols, NO_CHILD)[children[inner]]
    (parent, left, right), place = distinct_rows([symbols[inner], below[:, 0], below[:, 1] + 1])
    rules = np.full(len(nodes), -1, np.int32)
    rules[inner] = place
    chains = _chains(children, rules)
    kinds = [kind for kind, _ in keys]
    base = BaseGrammar(
        [name for _, name in keys],
        kinds.count(PHRASE),
        len(kinds) - kinds.count(TAG),
        np.stack([parent, left, right - 1], axis=1).astype(np.int32),
        offsets([0] * len(keys) + [len(chain) for chain in chains]).astype(np.int32),
        np.array([rule for chain in chains for rule in chain], np.int32),
    )
    words: dict[str, int] = defaultdict(count().__next__)
    respell = np.array([words[canonical(word)] for word in flat.words], np.int32)
    return Treebank(
        base,
        np.array(flat.node_starts),
        symbols,
        children,
        rules,
        nodes[:, 3:].copy(),
        np.array(flat.token_starts),
        respell[np.frombuffer(flat.tokens, np.int32)],
        list(words),
        renamed,
    )


def _chains(children: Ints, rules: Ints) -> list[tuple[int, ...]]:
    """Every run of unary rules in the trees, top down. A unary node comes right after its child."""
    unary = (children[:, 0] != NO_CHILD) & (children[:, 1] == NO_CHILD)
    runs: set[tuple[int, ...]] = set()
    below: tuple[int, ...] = ()
    previous = -2
    for node, rule in zip(np.flatnonzero(unary).tolist(), rules[unary].tolist(), strict=True):
        below = (rule, *below) if node == previous + 1 else (rule,)
        if len(below) > MAX_CHAIN:
            raise InputError(f"a tree has over {MAX_CHAIN} unary rules in a row; flatten or remove it")
        runs.add(below)
        previous = node
    return sorted({run[:length] for run in runs for length in range(1, len(run) + 1)})
