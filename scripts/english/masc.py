"""Rules that bring MASC's trees to the Penn guidelines, where its annotators went their own way."""

from __future__ import annotations

import re
from itertools import pairwise

from berkeleyparse.trees.tree import Tree

from .nodes import (
    CLAUSES,
    MARKS,
    Rule,
    functions,
    kind,
    kinds,
    leaves,
    parts,
    phrase,
    renamed,
    spliced,
    text,
    with_leaves,
    word,
)

_SPELLINGS = {"RSQUO": "'", "$$": "/", "-LSB-": "[", "-RSB-": "]", "-LCB-": "{", "-RCB-": "}"}
_JUNK = re.compile(r"[\\Ã\ufffd¦]|\|\||^&\w|///|^//$|^\W{25}")
_MILLIONS = ("hundred", "thousand", "million", "billion", "trillion")
_AUXILIARIES = ("have", "has", "had", "having", "'ve", "be", "been", "being", "is", "are", "was", "were")


def mend_words(tree: Tree) -> Tree | None:
    """Restore the characters that MASC's files escape, and remove false starts. None if the tree is past mending."""
    tags = leaves(tree)
    edited = {id(leaf) for node in tree.subtrees() if kind(node) == "EDITED" for leaf in leaves(node)}
    for before, leaf in pairwise(tags):
        if id(before) in edited and leaf.label in (",", ":"):
            edited.add(id(leaf))
    tree = with_leaves(tree, (None if id(leaf) in edited else _respelled(leaf) for leaf in tags))
    unfinished = any("UNF" in functions(node) or node.label == "XX" for node in tree.subtrees())
    foreign = tree.tags.count("FW") > max(3, len(tags) / 2)
    wordless = not any(character.isalnum() for character in text(tree))
    return None if unfinished or foreign or wordless or any(map(_JUNK.search, tree.words)) else tree


def _respelled(leaf: Tree) -> Tree:
    (spelling,) = leaf.words
    for escaped, plain in _SPELLINGS.items():
        spelling = spelling.replace(escaped, plain)
    return word(leaf.label, spelling)


def tag_names(tree: Tree) -> Tree:
    """A noun with a capital is a proper noun, inside a sentence that is otherwise in lower case."""
    tags = leaves(tree)
    if not any(leaf.words[0].islower() and leaf.label.startswith(("NN", "VB", "JJ")) for leaf in tags):
        return tree
    for index, (before, leaf) in enumerate(pairwise(list(tags)), 1):
        is_inside = before.words[0].isalnum() and before.label != "LS"
        if is_inside and leaf.label in ("NN", "NNS") and re.fullmatch(r"[A-Z][a-z]+", leaf.words[0]):
            tags[index] = Tree(leaf.label.replace("NN", "NNP"), leaf.children)
    return with_leaves(tree, tags)


def _retag(node: Tree) -> list[Tree]:
    return [Tree(node.label, [word(_tag(x, kind(node)), x.words[0]) if x.is_tag else x for x in parts(node)])]


def _tag(leaf: Tree, parent: str) -> str:
    spelling, tag = text(leaf), leaf.label
    if tag == "NN" and (re.fullmatch(r"\d[\d,.:/]*", spelling) or (parent == "QP" and spelling in _MILLIONS)):
        return "CD"
    if tag == "GW" or (tag == "FW" and spelling in ("am", "pm", "a.m.", "p.m.")):
        return "NN"
    if (tag, parent) == ("RP", "ADVP") or (tag == "CC" and spelling in ("so", "then")):
        return "RB"
    if tag == "WP" and spelling in ("which", "that"):
        return "WDT"
    if (spelling, parent) == ("such", "PP"):
        return "JJ"
    return "IN" if (tag == "TO" and parent in ("PP", "WHPP", "QP")) or spelling == "because" else tag


def _mend_verb_forms(node: Tree) -> list[Tree]:
    """After *to* or a modal comes the base form, and after *have* or *be* the participle."""
    first, *rest = parts(node)
    if kind(node) != "VP" or not first.is_tag:
        return [node]
    wrong, right = ("VBD", "VBN") if text(first) in _AUXILIARIES else ("VBP", "VB")
    if right == "VB" and first.label not in ("TO", "MD"):
        return [node]
    for index, child in enumerate(rest):
        if kind(child) == "VP" and (verb := parts(child)[0]).label == wrong:
            rest[index] = Tree(child.label, [Tree(right, verb.children), *child.children[1:]])
    return [Tree(node.label, [first, *rest])]


def _is_partitive(node: Tree) -> bool:
    return kind(node) == "QP" and len(node.words) > 1 and text(node).endswith(" of")


def _raise_partitives(node: Tree) -> list[Tree]:
    """In *one of the men who came*, the clause goes with *the men*."""
    host, *rest = parts(node)
    if kind(node) == kind(host) == "NP" and rest and set(kinds(rest)) <= {"PP", "SBAR", "VP", "S", "ADJP"}:
        quantity, *noun = parts(host)
        if _is_partitive(quantity) and noun:
            return [Tree(node.label, [quantity, Tree("NP", [phrase("NP", noun), *rest])])]
    return [node]


def _unfold_partitives(node: Tree) -> list[Tree]:
    """``(NP (QP one of) them)`` is ``(NP (NP one) (PP of (NP them)))``."""
    children = parts(node)
    index = next((index for index, child in enumerate(children[:-1]) if _is_partitive(child)), None)
    if index is None or kind(node) not in ("NP", "NML", "WHNP", "SBAR"):
        return [node]
    *quantity, of = leaves(children[index])
    if len(quantity) > 1 and quantity[-1].label == "CD" and quantity[0].label != "DT":
        quantity = [Tree("QP", quantity)]
    head, rest = phrase("NP", children[:index] + quantity), children[index + 1 :]
    if kind(node) == "SBAR":
        return [Tree(node.label, [Tree("WHNP", [head, Tree("WHPP", [of, rest[0]])]), *rest[1:]])]
    if kind(node) == "WHNP":
        return [Tree(node.label, [head, Tree("WHPP", [of, phrase("WHNP", rest)])])]
    return [Tree(node.label, [head, Tree("PP", [of, phrase("NP", rest)])])]


def _flatten_quantities(node: Tree) -> list[Tree]:
    """A QP has no phrases inside, and is not a single number, with or without its unit, nor *a few*."""
    if kind(node) != "QP":
        return [node]
    tags = leaves(node)
    if len(tags) == 1 or node.tags in (["$", "CD"], ["CD", "NN"], ["CD", "NNS"], ["DT", "JJ"], ["CD", "HYPH", "NN"]):
        return [Tree("NML", tags)]
    return [Tree(node.label, tags)]


def _flatten_complements(node: Tree) -> list[Tree]:
    """A complement is the sister of its adjective, adverb or noun. What follows *than* or *as* is adjoined."""
    host, *rest = parts(node)
    if kind(host) != kind(node) or not rest or "CC" in kinds(parts(host)) + kinds(rest):
        return [node]
    if kind(node) in ("ADJP", "ADVP"):
        is_complement = kind(rest[0]) in ("PP", "S", "SBAR") and rest[0].words[0].lower() not in ("than", "as")
    else:
        is_clause = kinds(rest) == ["S"] or (kinds(rest) == ["SBAR"] and _is_that_clause(rest[0]))
        is_complement = kind(node) == "NP" and is_clause and not functions(rest[0]) and host.tags[-1] in ("NN", "NNS")
    if is_complement and parts(host)[-1].is_tag:
        return [Tree(node.label, [*host.children, *rest])]
    return [node]


def _is_that_clause(node: Tree) -> bool:
    return parts(node)[0].label == "IN" and node.words[0].lower() == "that"


def _flatten_modifiers(node: Tree) -> list[Tree]:
    """One word before its head has no phrase of its own, and one phrase after a noun is no RRC."""
    children = parts(node)
    if kind(node) == "NP" and children[-1].label.startswith("NN") and "CC" not in kinds(children):
        node = spliced(node, lambda child: child.label == "NP" and "HYPH" in child.tags and "POS" not in child.tags)
    modifier = {"NP": "ADJP", "ADJP": "ADVP", "ADVP": "ADVP"}.get(kind(node))
    if children[-1].is_tag and not {"CC", ","} & set(kinds(children)):
        node = spliced(node, lambda child: child.label == modifier and len(child.words) == 1)
    return [spliced(node, lambda child: kind(child) == "RRC" and len(child.children) == 1)]


def _mend_idioms(node: Tree) -> list[Tree]:
    """*make sure that*, *from here* and *Now, ...*, as the Wall Street Journal treebank has them."""
    first, *rest = children = parts(node)
    if kind(node) == "SINV" and kinds(children) == ["ADJP", "SBAR"]:
        return [Tree("ADJP-PRD", [*first.children, Tree("SBAR", rest[0].children)])]
    if kinds([node, *children]) == ["PP", "IN", "ADVP"] and text(rest[0]) in ("here", "there", "now", "then"):
        return [Tree(node.label, [first, Tree("NP", rest[0].children)])]
    if kind(node) == "INTJ" and text(node) == "now":
        return [Tree("ADVP", [Tree("RB", first.children)])]
    return [node]


def _relabel_clauses(node: Tree) -> list[Tree]:
    """Clauses of unlike kinds make an S, not a UCP, and a clause whose subject follows its verb is an SINV."""
    children = parts(node)
    inside = [name for name in kinds(children) if name not in MARKS and name != "CC"]
    if node.label == "UCP" and inside and set(inside) <= CLAUSES | {"FRAG", "INTJ"}:
        return [Tree("S" if CLAUSES & set(inside) else "FRAG", children)]
    subject = next((index for index, child in enumerate(children) if "SBJ" in functions(child)), 0)
    if kind(node) == "S" and subject and kind(children[subject - 1]) == "VP" and "VP" not in kinds(children[subject:]):
        return [Tree(renamed(node, "SINV"), children)]
    return [node]


def relabel_top(tree: Tree) -> Tree:
    """A whole sentence is no UCP, and no bare VP."""
    (top,) = parts(tree)
    children = parts(top)
    if kind(top) == "UCP":
        top = Tree("S" if (CLAUSES | {"VP"}) & set(kinds(children)) else "FRAG", children)
    elif kind(top) == "VP":
        inside = [index for index, child in enumerate(children) if kind(child) not in MARKS | {"LST", "-RRB-"}]
        start, end = inside[0], inside[-1] + 1
        verbs = phrase("VP", children[start:end])
        top = Tree("S-IMP" if verbs.tags[0] == "VB" else "S", [*children[:start], verbs, *children[end:]])
    return Tree(tree.label, [top])


RULES: tuple[Rule, ...] = (
    _retag,
    _mend_verb_forms,
    _raise_partitives,
    _unfold_partitives,
    _flatten_quantities,
    _flatten_complements,
    _flatten_modifiers,
    _mend_idioms,
    _relabel_clauses,
)
