"""The same trees with their words spelled otherwise, and new trees made from them. None means no change."""

from __future__ import annotations

import re
from collections.abc import Callable
from random import Random

from berkeleyparse.trees.tree import Tree

from .derive import derived
from .hyphens import join_parts
from .nodes import leaves, rewrite, with_leaves, word

__all__ = ["derived", "join_hyphens", "lower_case", "respell", "restyle_quotes"]

# Double and single opening quotes, double and single closing quotes. The last is also the apostrophe.
_QUOTE_STYLES = (('"', "'", '"', "'"), ("“", "‘", "”", "’"), ("``", "`", "''", "'"))


def join_hyphens(tree: Tree) -> Tree | None:
    """The tree with its hyphenated words whole."""
    if "HYPH" not in tree.tags:
        return None
    joined = rewrite(tree, join_parts)
    return None if joined.words == tree.words else joined


def restyle_quotes(tree: Tree, rng: Random) -> Tree | None:
    """The tree with its quotes and apostrophes in another style: straight, curly or as in LaTeX."""
    for style in rng.sample(_QUOTE_STYLES, len(_QUOTE_STYLES)):
        spellings = [_restyled(leaf, style) for leaf in leaves(tree)]
        if spellings != tree.words:
            return with_leaves(tree, map(word, tree.tags, spellings))
    return None


def _restyled(leaf: Tree, style: tuple[str, ...]) -> str:
    (spelling,) = leaf.words
    if leaf.label in ("``", "''"):
        return style[2 * (leaf.label == "''") + (spelling in "'`‘’")]
    return re.sub("['’]", style[-1], spelling) if leaf.label not in ("SYM", "CD", "ADD") else spelling


def respell(tree: Tree, change: Callable[[str], str]) -> Tree:
    """The tree with each word changed, apart from the escaped brackets in it."""
    pieces = (re.split(r"(-[LR][RSC]B-)", spelling) for spelling in tree.words)
    spellings = ("".join(x if index % 2 else change(x) for index, x in enumerate(piece)) for piece in pieces)
    return with_leaves(tree, map(word, tree.tags, spellings))


def lower_case(tree: Tree) -> Tree | None:
    """The tree with no capitals."""
    lowered = respell(tree, str.lower)
    return None if lowered.words == tree.words else lowered
