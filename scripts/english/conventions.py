"""MASC and CRAFT in one convention: the revised Penn guidelines without NML, with function tags."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from berkeleyparse.trees.reader import iter_trees
from berkeleyparse.trees.tree import Tree

from . import masc
from .hyphens import split_hyphens, sure_tags
from .nodes import (
    CLOSE,
    MARKS,
    OPEN,
    functions,
    kind,
    kinds,
    leaves,
    parts,
    phrase,
    renamed,
    rewrite,
    spliced,
    text,
    with_leaves,
    word,
)
from .punctuation import BRACKETS, QUOTES, place_marks, wrap_brackets

DOCUMENT_LABELS = ("CAPTION", "HEADING", "TITLE", "CIT")
# In the order in which a label lists them.
FUNCTION_TAGS = re.findall(
    r"\w+", "NOM ADV IMP CLF TTL HLN SEZ ETC LOC TMP DIR MNR PRP EXT BNF VOC DTV LGS CLR PRD SBJ TPC"
)
# Verbs, by how they begin, whose PP is tagged CLR in MASC and has no function tag in CRAFT.
_CLOSE_PHRASE = re.compile(
    r"(associat|correlat|compar|combin|supplement|fill|mix|link|interact)\w* with"
    r"|(involv|result|implicat|particip)\w* in"
    r"|(lead|led|compar|contribut|correspond|subject|bind|bound|add|link|relat|refer|limit|point|respond)\w* to"
    r"|(deriv|result|take|remov|differ)\w* from|(consist|compos|made)\w* of|(account|allow)\w* for|divid\w* into"
    r"|(act|defin|identif|serv|function|known|present)\w* as|(depend|base|focus|rel[iy])\w* on"
)


def masc_trees(path: Path) -> Iterator[Tree]:
    """MASC's trees, rewritten. Those with unfinished phrases, or with junk for words, are left out."""
    trees = [tree for tree in map(masc.mend_words, iter_trees(path, function_tags=True)) if tree is not None]
    split = partial(split_hyphens, tags=sure_tags(trees))
    for tree in trees:
        tree = place_marks(rewrite(_retag(masc.tag_names(tree)), split), QUOTES, BRACKETS)
        tree = rewrite(tree, *masc.RULES, *_SHARED_RULES, wrap_brackets)
        yield place_marks(masc.relabel_top(place_marks(tree, QUOTES)), QUOTES)


def craft_trees(path: Path) -> Iterator[Tree]:
    """CRAFT's trees, with the words and nearly all the brackets that they had."""
    for tree in iter_trees(path, function_tags=True):
        yield place_marks(rewrite(_retag(tree), _drop_document_labels, _tag_close_phrases, *_SHARED_RULES), QUOTES)


def written_trees(path: Path) -> Iterator[Tree]:
    """The model-labelled trees, with IMP on their commands as in the treebanks."""

    def with_imperatives(node: Tree) -> Tree:
        if kind(node) not in ("ROOT", "S"):
            return node
        verbs = [child for child in node.children if kind(child) == "VP"]
        first_verb = next((tag for child in verbs for tag in child.tags if tag.startswith(("VB", "MD", "TO"))), None)
        if first_verb == "VB" and not any("SBJ" in functions(child) for child in node.children):
            return _order_functions(Tree(node.label + "-IMP", node.children))[0]
        return Tree(node.label, map(with_imperatives, node.children))

    return map(with_imperatives, iter_trees(path, function_tags=True))


def _retag(tree: Tree) -> Tree:
    tags = leaves(tree)
    return with_leaves(tree, (word(_tag(leaf, leaf is tags[-1]), leaf.words[0]) for leaf in tags))


def _tag(leaf: Tree, is_last: bool) -> str:
    """One tag for each mark, whichever file it is from, and no AFX."""
    (spelling,), tag = leaf.words, leaf.label
    if tag == "AFX":
        return {"s": "NNS", "'s": "POS"}.get(spelling, "JJ")
    if tag == "HYPH" and spelling == "/":
        return "SYM"
    if tag not in (",", ":", "."):
        return tag
    if spelling in (":", ";"):
        return ":"
    if re.fullmatch(r"\.|[.?!]*[?!][.?!]*", spelling):
        return "."
    return "," if spelling == "," or (tag == ":" and not is_last) else tag


def _drop_document_labels(node: Tree) -> list[Tree]:
    """Captions, headings, titles and citations become what they are made of."""
    if kind(node) not in DOCUMENT_LABELS:
        return [node]
    first, *rest = children = parts(node)
    if first.label == OPEN and len(rest) > 1 and rest[-1].label == CLOSE:
        return [Tree("PRN", children)]
    if not first.is_tag and set(kinds(rest)) <= MARKS:
        return children
    return [Tree("NP", children)]


def _tag_close_phrases(node: Tree) -> list[Tree]:
    verb, *rest = parts(node)
    if kind(node) != "VP" or not verb.label.startswith("VB"):
        return [node]
    for index, child in enumerate(rest):
        if child.label == "PP" and _CLOSE_PHRASE.fullmatch(f"{text(verb)} {child.words[0]}"):
            rest[index] = Tree("PP-CLR", child.children)
    return [Tree(node.label, [verb, *rest])]


def _mend_purposes(node: Tree) -> list[Tree]:
    """*in order to* begins an SBAR."""
    if kinds([node, *parts(node)]) == ["PP", "IN", "NP"] and text(node).startswith("in order "):
        _, *clause = parts(parts(node)[1])
        if kinds(clause) in (["S"], ["SBAR"]):
            return [spliced(Tree("SBAR-PRP", [*leaves(node)[:2], *clause]), lambda child: kind(child) == "SBAR")]
    return [node]


def _dissolve_nominals(node: Tree) -> list[Tree]:
    """Noun phrases are flat, but a modifier that holds a PP is a NAC. An NML outside a noun phrase is an NP."""
    if kind(node) == "NAC":
        return parts(node)
    children: list[Tree] = []
    for child in parts(node):
        if kind(child) != "NML":
            children.append(child)
        elif kind(node) not in ("NP", "NML", "WHNP", "QP", "ADJP", "ADVP", "UCP", "WHADJP"):
            children.append(phrase(renamed(child, "NP"), parts(child)))
        elif "PP" in kinds(parts(child)) and kind(parts(node)[-1]).startswith("NN"):
            children.append(Tree("NAC", child.children))
        else:
            children += parts(child)
    return [phrase(node.label, children)]


def _order_functions(node: Tree) -> list[Tree]:
    """Keep the function tags of the guidelines, in one order. An NML that is left is a whole sentence."""
    name = "NP" if kind(node) == "NML" else kind(node)
    return [Tree("-".join([name, *(tag for tag in FUNCTION_TAGS if tag in functions(node))]), node.children)]


_SHARED_RULES = (_mend_purposes, _dissolve_nominals, _order_functions)
