"""The forms in which bp-parse and bp-tree print a tree."""

from __future__ import annotations

import re

from berkeleyparse.text.files import split_tokens
from berkeleyparse.trees.jsonl import to_json
from berkeleyparse.trees.latex import to_latex
from berkeleyparse.trees.normalize import EMPTY, category
from berkeleyparse.trees.pretty import to_pretty
from berkeleyparse.trees.svg import to_svg
from berkeleyparse.trees.tree import ROOT, Tree


def format_tree(tree: Tree, format: str, root: str = "", width: int | None = None) -> str:
    """A tree's record, without the last line end. ``root`` is the label to print for a top node ROOT."""
    if format == "penn":
        return name_roots(str(tree), root)
    if format == "json":
        return to_json(tree, more={"tree": name_roots(str(tree), root)} if root else None)
    if format == "words":
        spoken = (node for node in tree.subtrees() if node.is_tag and category(node.label) != EMPTY)
        return " ".join("_".join(split_tokens(node[0])) or "_" for node in spoken)
    if root and tree.label == ROOT:
        tree = Tree(root, tree.children)
    if format == "pretty":
        return to_pretty(tree, width) + "\n"
    return to_svg(tree) if format == "svg" else to_latex(tree)


def name_roots(text: str, root: str) -> str:
    """Label the top bracket of each tree in some lines. A tree may have columns before it."""
    return re.sub(r"(?m)\((?<![^\t\n]\() (.*) \)$", lambda tree: f"({root} {tree[1]})", text) if root else text
