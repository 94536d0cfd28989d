"""Rewrite trees of the CorpusSearch (.psd) corpora in the Penn Treebank's conventions."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain, islice

from berkeleyparse.trees.normalize import EMPTY, category
from berkeleyparse.trees.tree import Tree

_SAMPLE_SIZE = 100  # trees from which a file's conventions are judged
_NOTE_TAGS = frozenset({"ID", "CODE"})
_NOTE_PHRASES = frozenset({"METADATA", "VERSION"})


def convert_if_corpussearch(
    records: Iterator[tuple[int, Tree | None]], source: str
) -> Iterator[tuple[int, Tree | None]]:
    """Convert a file's trees if its name or its ID nodes show the format; else pass them on as they are."""
    head = list(islice(records, _SAMPLE_SIZE))
    sample = [tree for _, tree in head if tree is not None]
    if not (source.lower().endswith((".psd", ".psd.gz")) or any(map(_has_id, sample))):
        yield from chain(head, records)
        return
    lemmas = _has_lemmas(sample)
    for line, tree in chain(head, records):
        if tree is None:
            yield line, None
        elif converted := _convert(tree, lemmas):  # some trees are nothing but a note
            yield line, converted


def _has_id(tree: Tree) -> bool:
    last = tree.children[-1]
    return not tree.label and isinstance(last, Tree) and last.label == "ID" and last.is_tag


def _has_lemmas(trees: Iterable[Tree]) -> bool:
    converted = filter(None, (_convert(tree, lemmas=False) for tree in trees))
    words = [word for tree in converted for word, tag in zip(tree.words, tree.tags, strict=True) if tag != EMPTY]
    return sum("-" in word[1:-1] for word in words) > 0.8 * len(words)


def _convert(tree: Tree, lemmas: bool) -> Tree | None:
    done: list[Tree | None] = []
    for node in reversed(list(tree.subtrees())):
        if isinstance(word := node.children[0], str):
            done.append(_convert_leaf(node.label, word, lemmas))
        else:
            children = [child for _ in node.children if (child := done.pop())]
            done.append(Tree(node.label, children) if children and node.label not in _NOTE_PHRASES else None)
    return done[0]


def _convert_leaf(tag: str, word: str, lemmas: bool) -> Tree | None:
    if category(tag) in _NOTE_TAGS:
        return None
    if tag == EMPTY:
        return Tree(tag, [word])
    if word.startswith("*") or (word == "0" and category(tag) not in ("NUM", "CD")):
        return Tree(tag, [Tree(EMPTY, [word])])
    return Tree(tag, [_without_lemma(word) if lemmas else word])


def _without_lemma(leaf: str) -> str:
    """Cut at the middle hyphen, since a hyphenated word has a hyphenated lemma."""
    hyphens = [index for index in range(1, len(leaf) - 1) if leaf[index] == "-"]
    return leaf[: hyphens[len(hyphens) // 2]] if hyphens else leaf
