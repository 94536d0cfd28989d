"""Where punctuation stands in a tree. CRAFT and MASC lift it off the edges of phrases, even half of a pair."""

from __future__ import annotations

from berkeleyparse.trees.tree import Tree

from .nodes import CLOSE, MARKS, OPEN, kind, kinds, parts, phrase, rewrite

QUOTES, BRACKETS = ("``", "''"), (OPEN, CLOSE)
Pair = tuple[str, str]


def place_marks(tree: Tree, *pairs: Pair) -> Tree:
    """Put marks between phrases, but both of a pair in one phrase, and those at the ends in the top phrase."""

    def lift(node: Tree) -> list[Tree]:
        children = parts(node)
        start, end = 0, len(children)
        while start < end - 1 and _is_loose(children[start], node, pairs):
            start += 1
        while start < end - 1 and _is_loose(children[end - 1], node, pairs):
            end -= 1
        return [*children[:start], phrase(node.label, children[start:end]), *children[end:]]

    tops = parts(rewrite(tree, lift))
    phrases = [top for top in tops if not top.is_tag]
    if len(phrases) == 1:
        top = Tree(phrases[0].label, [child for top in tops for child in parts(top) or [top]])
    else:
        top = Tree("FRAG" if phrases else "X", tops)
    return Tree(tree.label, [_lower(top, pairs)])


def _is_loose(mark: Tree, node: Tree, pairs: tuple[Pair, ...]) -> bool:
    if mark.label in BRACKETS and BRACKETS in pairs and kind(node) != "LST":
        return node.tags.count(OPEN) != node.tags.count(CLOSE)
    return mark.label in MARKS


def _lower(node: Tree, pairs: tuple[Pair, ...]) -> Tree:
    if node.is_tag:
        return node
    children: list[Tree] = []
    for child in parts(node):
        if children and _closes(child, children[-1], pairs):
            children[-1] = Tree(children[-1].label, [*children[-1].children, child])
            continue
        while children and any(children[-1].label == first and _lacks(child, first, last) for first, last in pairs):
            child = Tree(child.label, [children.pop(), *child.children])
        children.append(child)
    return phrase(node.label, [_lower(child, pairs) for child in children])


def _closes(mark: Tree, node: Tree, pairs: tuple[Pair, ...]) -> bool:
    if mark.label == ",":
        inside = kinds(parts(node))
        return kind(node) == "NP" and len(inside) == 3 and inside[:2] == ["NP", ","]
    return any(mark.label == last and _lacks(node, last, first) for first, last in pairs)


def _lacks(node: Tree, tag: str, partner: str) -> bool:
    return not node.is_tag and node.tags.count(tag) < node.tags.count(partner)


def wrap_brackets(node: Tree) -> list[Tree]:
    """What is in brackets is a PRN, unless it marks a list item or the phrase cannot do without it."""
    if kind(node) in ("PRN", "LST"):
        return [node]
    children: list[Tree] = []
    opened: list[int] = []
    for child in parts(node):
        children.append(child)
        if child.label == OPEN:
            opened.append(len(children) - 1)
        elif child.label == CLOSE and opened:
            start = opened.pop()
            inside = [x for part in children[start:] for x in (parts(part) if kind(part) == "PRN" else [part])]
            if inside[1].is_tag and inside[-2].label.startswith(("NN", "CD")):
                inside[1:-1] = [Tree("NP", inside[1:-1])]
            children[start:] = [Tree("PRN", inside)]
    others = [child for child in children if kind(child) != "PRN" and child.label not in MARKS]
    if not others or (kind(node) in ("PP", "SBAR") and len(others) == 1):
        return [node]
    if kind(node) in ("NP", "ADJP") and kind(children[-1]) == "PRN" and children[0].is_tag:
        children = [Tree(kind(node), children[:-1]), children[-1]]
    return [Tree(node.label, children)]
