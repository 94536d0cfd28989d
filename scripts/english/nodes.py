"""Small tools for rewriting trees whose phrases keep their function tags."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from berkeleyparse.trees.normalize import category
from berkeleyparse.trees.tree import Tree

Rule = Callable[[Tree], list[Tree]]  # takes a phrase, and returns the nodes that replace it

OPEN, CLOSE = "-LRB-", "-RRB-"
MARKS = frozenset({",", ":", ".", "``", "''"})
CLAUSES = frozenset({"S", "SQ", "SBARQ", "SINV"})


def kind(node: Tree) -> str:
    """The label without its function tags."""
    return category(node.label)


def kinds(nodes: Iterable[Tree]) -> list[str]:
    return [kind(node) for node in nodes]


def functions(node: Tree) -> list[str]:
    return [] if node.is_tag else node.label.split("-")[1:]


def parts(node: Tree) -> list[Tree]:
    """The children of a phrase. A tag has none."""
    return [child for child in node.children if isinstance(child, Tree)]


def leaves(node: Tree) -> list[Tree]:
    """The tags, each over its word."""
    return [below for below in node.subtrees() if below.is_tag]


def text(node: Tree) -> str:
    """The words in lower case, with spaces between them."""
    return " ".join(node.words).lower()


def word(tag: str, spelling: str) -> Tree:
    return Tree(tag, [spelling])


def renamed(node: Tree, name: str) -> str:
    """The label ``name`` with the function tags of ``node``."""
    return "-".join([name, *functions(node)])


def phrase(label: str, children: Sequence[Tree]) -> Tree:
    """A phrase that is never X over X. Of two such, the upper one's function tags stay, if it has any."""
    if len(children) == 1 and not children[0].is_tag and kind(children[0]) == category(label):
        return Tree(label, children[0].children) if "-" in label else children[0]
    return Tree(label, children)


def spliced(node: Tree, dissolves: Callable[[Tree], bool]) -> Tree:
    """The phrase with some of its child phrases replaced by their children."""
    groups = (parts(child) if not child.is_tag and dissolves(child) else [child] for child in parts(node))
    return phrase(node.label, [child for group in groups for child in group])


def rewrite(tree: Tree, *rules: Rule) -> Tree:
    """Apply each rule in turn to every phrase below the root, from the bottom up."""
    for rule in rules:
        tree = Tree(tree.label, _below(rule, tree))
    return tree


def _below(rule: Rule, node: Tree) -> list[Tree]:
    result = []
    for child in parts(node):
        if child.is_tag:
            result.append(child)
        elif children := _below(rule, child):
            result += rule(phrase(child.label, children))
    return result


def with_leaves(tree: Tree, new: Iterable[Tree | None]) -> Tree:
    """The tree with other tags and words, in order. None removes a word, and any phrase that it leaves empty."""
    supply = iter(new)

    def refill(node: Tree) -> list[Tree]:
        if node.is_tag:
            return [] if (leaf := next(supply)) is None else [leaf]
        children = [below for child in parts(node) for below in refill(child)]
        return [phrase(node.label, children)] if children else []

    return Tree(tree.label, [below for child in parts(tree) for below in refill(child)])
