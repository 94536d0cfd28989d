"""Hyphenated words, split into their parts or made whole."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

from berkeleyparse.trees.tree import Tree

from .nodes import kind, parts, word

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
