"""Hyphenated words, split into their parts or made whole."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

from berkeleyparse.trees.tree import Tree

from .nodes import kind, kinds, leaves, parts, renamed, word

# These keep their hyphen, in the revised guidelines.
PREFIXES = frozenset(
    re.findall(
        r"\w+",
        """agro ante anti arch auto bi bio co counter cross cyber de eco endo ex extra hetero homo hyper inter intra
        macro mega meta micro mid mini mono multi neo non over pan para peri poly post pre pro pseudo quasi re semi
        sub super tri ultra un under uni vice""",
    )
)


def sure_tags(trees: Iterable[Tree]) -> dict[str, str]:
    """The tag of each word that has the same one nine times in ten."""
    counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for tree in trees:
        for spelling, tag in zip(tree.words, tree.tags, strict=True):
            counts[spelling][tag] += 1
    best = ((spelling, *tags.most_common(1)[0], tags.total()) for spelling, tags in counts.items())
    return {spelling: tag for spelling, tag, count, total in best if count >= max(2, 0.9 * total)}


def split_hyphens(node: Tree, tags: Mapping[str, str]) -> list[Tree]:
    """Split the nouns, adjectives and numbers of two parts whose tags are sure."""
    if kind(node) not in ("NP", "NML", "ADJP", "QP"):
        return [node]
    return [Tree(node.label, [piece for child in parts(node) for piece in _split(child, kind(node), tags)])]


def _split(leaf: Tree, parent: str, tags: Mapping[str, str]) -> list[Tree]:
    match = leaf.is_tag and re.fullmatch(r"([A-Za-z]{2,})-([A-Za-z]{2,})", leaf.words[0])
    if not match or match[1].lower() in PREFIXES or match[1] not in tags or match[2] not in tags:
        return [leaf]
    pieces = [word(tags[match[1]], match[1]), word("HYPH", "-"), word(tags[match[2]], match[2])]
    last = pieces[-1].label
    if leaf.label == "JJ" and last in ("JJ", "VBN", "VBG"):
        return pieces if parent == "ADJP" else [Tree("ADJP", pieces)]
    return pieces if last == leaf.label or (leaf.label, last, parent) == ("JJ", "NN", "NP") else [leaf]


def join_parts(node: Tree) -> list[Tree]:
    """Make whole each hyphenated word among the children of a phrase, as the Wall Street Journal treebank would."""
    children = parts(node)
    # A letter for each child, so that a pattern finds the words. The hyphen of "short - and long" joins nothing.
    shape = "".join(map(_letter, children))
    for match in reversed(list(re.finditer(r"w(?:-(?:c-)?w)+", shape))):
        start, end = match.span()
        pieces = [leaf for child in children[start:end] for leaf in leaves(child)]
        tag = _whole_tag(pieces, kind(node), _modifies(node, children[end:]))
        children[start:end] = [word(tag, "".join(leaf.words[0] for leaf in pieces))]
    for index, child in enumerate(children):
        is_whole = not child.is_tag and len(child.words) == 1 and "-" in child.words[0][1:-1]
        if is_whole and (kind(child) == "QP" or (kind(child) != "NP" and _modifies(node, children[index + 1 :]))):
            children[index] = word("CD" if kind(child) == "QP" else "JJ", child.words[0])
    if kind(node) == "PP" and len(children) == 1 < len(shape):
        return [Tree(renamed(node, "ADVP"), children)]
    return [Tree(node.label, children)]


def _letter(node: Tree) -> str:
    if node.label == "HYPH":
        return "-" if node.words == ["-"] else " "
    if len(node.words) > 1 or not node.words[0][0].isalnum():
        return " "
    return "c" if node.label == "CC" else "w"


def _modifies(parent: Tree, later: list[Tree]) -> bool:
    """Whether a child of ``parent`` with these sisters after it modifies a noun."""
    names = kinds(later)
    is_conjunct = names[:1] in (["CC"], [","]) and not {"JJ", "ADJP"} & set(names)
    return kind(parent) in ("NP", "WHNP") and not is_conjunct and any(name.startswith("NN") for name in names)


def _whole_tag(pieces: list[Tree], parent: str, modifies: bool) -> str:
    tags = [leaf.label for leaf in pieces if leaf.label != "HYPH"]
    if set(tags) == {"CD"} or parent == "QP":
        return "CD"
    if parent == "VP":
        return next((tag for tag in reversed(tags) if tag.startswith("VB")), "VB")
    if parent in ("NP", "WHNP", "NAC"):
        nouns = [tag for tag in tags if tag.startswith("NN")]
        is_name = tags[-1].startswith("NNP") or (tags[-1] == "CD" and tags[0].startswith("NN"))
        return "JJ" if modifies and not is_name else nouns[-1] if nouns else "NN"
    return {"ADVP": "RB", "PP": "RB", "INTJ": "UH"}.get(parent, "JJ")
