"""CRAFT and GUM as one English treebank. GUM's conventions hold, and CRAFT's trees are rewritten to them.

Each rule takes a phrase and returns the nodes that replace it. No rule changes the words.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from berkeleyparse.trees.reader import iter_trees
from berkeleyparse.trees.tree import ROOT, Tree

Rule = Callable[[Tree], list[Tree]]

OPEN, CLOSE = "-LRB-", "-RRB-"
PAIRS = ((OPEN, CLOSE), ("``", "''"))
GUM_TAGS = {("/", "HYPH"): "SYM", ("due", "IN"): "JJ", ("least", "RBS"): "JJS", ("s", "AFX"): "NNS"}


def gum_trees(path: Path) -> Iterator[Tree]:
    """GUM's trees, normalised and otherwise as published."""
    return iter_trees(path)


def craft_trees(path: Path) -> Iterator[Tree]:
    """CRAFT's trees, normalised and in GUM's conventions."""
    return map(to_gum, iter_trees(path))


def to_gum(tree: Tree) -> Tree:
    """One normalised CRAFT tree in GUM's conventions."""
    tree = _lower_punctuation(tree)
    for rule in RULES:
        (tree,) = _apply(rule, tree)
    return tree


def _apply(rule: Rule, node: Tree) -> list[Tree]:
    """Rewrite from the bottom up, and leave no phrase X over X."""
    if node.is_tag:
        return [node]
    children = [new for child in _children(node) for new in _apply(rule, child)]
    return rule(_phrase(node.label, children))


def _phrase(label: str, children: Sequence[Tree]) -> Tree:
    repeats = _labels(children) == [label] and not children[0].is_tag
    return children[0] if repeats else Tree(label, children)


def _children(node: Tree) -> list[Tree]:
    return [child for child in node.children if isinstance(child, Tree)]


def _labels(nodes: Sequence[Tree]) -> list[str]:
    return [node.label for node in nodes]


def _lower_punctuation(node: Tree) -> Tree:
    """CRAFT lifts punctuation off the edges of a phrase. GUM keeps both marks of a pair in one phrase."""
    if node.is_tag:
        return node
    children: list[Tree] = []
    for child in _children(node):
        if children and _closes(child, children[-1]):
            children[-1] = Tree(children[-1].label, [*children[-1].children, child])
        elif children and _opens(children[-1], child):
            children[-1] = Tree(child.label, [children[-1], *child.children])
        else:
            children.append(child)
    return Tree(node.label, map(_lower_punctuation, children))


def _closes(mark: Tree, phrase: Tree) -> bool:
    if mark.label == ",":
        labels = _labels(_children(phrase))
        return phrase.label == "NP" and len(labels) == 3 and labels[:2] == ["NP", ","]
    return any(mark.label == last and _surplus(phrase, first, last) for first, last in PAIRS)


def _opens(mark: Tree, phrase: Tree) -> bool:
    return any(mark.label == first and _surplus(phrase, last, first) for first, last in PAIRS)


def _surplus(phrase: Tree, tag: str, partner: str) -> bool:
    tags = phrase.tags
    return not phrase.is_tag and tags.count(tag) > tags.count(partner)


def _retag(node: Tree) -> list[Tree]:
    """GUM has no AFX, and tags a few words otherwise."""
    children = _children(node)
    for index, child in enumerate(children):
        if child.is_tag:
            tag = GUM_TAGS.get((child.words[0].lower(), child.label), child.label)
            children[index] = Tree("JJ" if tag == "AFX" else tag, child.children)
    return [Tree(node.label, children)]


def _drop_document_labels(node: Tree) -> list[Tree]:
    """Captions, headings, titles and citations become what they are made of."""
    if node.label not in ("CAPTION", "HEADING", "TITLE", "CIT"):
        return [node]
    first, *rest = children = _children(node)
    if first.label == OPEN and len(rest) > 1 and rest[-1].label == CLOSE:
        return [Tree("PRN", [first, _phrase("NP", rest[:-1]), rest[-1]])]
    if not first.is_tag and _labels(rest) in ([], ["."]):
        return [Tree(first.label, [*first.children, *rest])]
    return [Tree("NP", children)]


def _flatten_ranges(node: Tree) -> list[Tree]:
    """CRAFT reads the dash of ``3–5`` as a preposition, and GUM as a mark between equals."""
    children = _children(node)
    if node.label in ("NP", "NML") and _labels(children) == [node.label, "PP"]:
        parts = [children[0], *_children(children[1])]
        if _labels(parts[1:]) == ["SYM", "NP"]:
            words = [tag for part in parts for tag in part.subtrees() if tag.is_tag]
            return [Tree(node.label, words if len(words) == 3 else parts)]
    return [node]


def _wrap_brackets(node: Tree) -> list[Tree]:
    """What is in brackets is a PRN, unless it marks a list item or the phrase cannot do without it."""
    if node.label in ("PRN", "LST"):
        return [node]
    children: list[Tree] = []
    opened: list[int] = []
    for child in _children(node):
        children.append(child)
        if child.label == OPEN:
            opened.append(len(children) - 1)
        elif child.label == CLOSE and opened:
            start = opened.pop()
            children[start:] = [Tree("PRN", children[start:])]
    is_essential = len(children) == 1 or (node.label == "PP" and len(children) == 2)
    return [node if is_essential else Tree(node.label, children)]


def _dissolve_nominals(node: Tree) -> list[Tree]:
    """GUM has no NML: its noun phrases are flat, with the exceptions of ``_nominal``."""
    if node.label == "NML":  # the nearest other phrase above decides
        return [node]
    return [Tree(node.label, _without_nominals(_children(node), node.label))]


def _without_nominals(children: list[Tree], parent: str) -> list[Tree]:
    result = []
    for index, child in enumerate(children):
        modifies = any(label.startswith(("NN", "NML", "JJ")) for label in _labels(children[index + 1 :]))
        if child.label == "NML":
            result += _nominal(child, parent, modifies and "CC" not in _labels(children[index + 1 :]))
        else:
            result.append(child)
    return result


def _nominal(node: Tree, parent: str, modifies: bool) -> list[Tree]:
    """What stands for an NML under ``parent``, where it either ``modifies`` a later word or is the head."""
    children = _children(node)
    flat = _without_nominals(children, "NML")
    if parent not in ("NP", "NML", "WHNP", "UCP", "QP"):
        return [_phrase("NP", flat)]
    if modifies and "HYPH" in _labels(children) and "CC" not in _labels(flat):
        return [Tree("ADJP", flat)]
    if "PP" in _labels(children):
        return [Tree("NAC" if modifies else "NX", flat)]
    if not modifies and parent == "NP" and {"NML", "CC"} <= set(_labels(children)):
        conjuncts = [
            _phrase("NX", _without_nominals(_children(child), "NML")) if child.label == "NML" else child
            for child in children
        ]
        return [Tree("NX", conjuncts)]
    return flat


def _flatten_marks(node: Tree) -> list[Tree]:
    """List marks and the numbers of references, ``[3, 4]``, are bare words in GUM."""
    children = _children(node)
    if node.label == "PRN" and node.words[0] == "[" and set(node.tags) <= {OPEN, "CD", ",", CLOSE}:
        return [Tree("PRN", [tag for tag in node.subtrees() if tag.is_tag])]
    if node.label == ROOT and _labels(children) == ["LST"]:
        return [Tree(ROOT, [Tree("X", children[0].children)])]
    if "LST" in _labels(children):
        parts = [_children(child) if child.label == "LST" else [child] for child in children]
        return [Tree(node.label, [child for part in parts for child in part])]
    return [node]


def _adjoin_parentheticals(node: Tree) -> list[Tree]:
    """A final PRN is the sister of the NP or ADJP before it: ``(NP (NP the cat) (PRN ...))``."""
    *host, last = _children(node)
    if node.label in ("NP", "ADJP") and last.label == "PRN" and host and host[0].label != node.label:
        return [Tree(node.label, [Tree(node.label, host), last])]
    return [node]


def _relabel_wh_subjects(node: Tree) -> list[Tree]:
    """In GUM a wh-phrase that is the subject of its clause is an NP, though *what* mostly is not."""
    children = _children(node)
    if node.label in ("SBAR", "SBARQ") and _labels(children[:2]) in (["WHNP", "S"], ["WHNP", "SQ"]):
        wh, clause, *rest = children
        is_subject = "NP" not in _labels(_children(clause)) and clause.tags[0] != "TO"
        if is_subject and wh.words[0].lower() != "what":
            return [Tree(node.label, [_phrase("NP", _children(wh)), clause, *rest])]
    return [node]


RULES: tuple[Rule, ...] = (
    _retag,
    _drop_document_labels,
    _flatten_ranges,
    _wrap_brackets,
    _dissolve_nominals,
    _flatten_marks,
    _adjoin_parentheticals,
    _relabel_wh_subjects,
)
