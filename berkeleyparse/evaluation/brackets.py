"""Count the brackets that two analyses of one sentence share, and those that cross."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from enum import IntEnum
from itertools import accumulate
from typing import NamedTuple

from berkeleyparse.errors import InputError
from berkeleyparse.evaluation.params import Params
from berkeleyparse.trees.tree import Tree

Bracket = tuple[str, int, int]  # label, start, end


class Status(IntEnum):
    """What became of a sentence, numbered as in EVALB's table."""

    SCORED = 0
    MISMATCHED = 1  # the words differ
    FAILED = 2  # the test side has no words


class Bracketing(NamedTuple):
    """What is scored of a tree: the tags of the words that are kept, and its brackets over those words."""

    tags: list[str]
    brackets: list[Bracket]  # in pre-order


class Comparison(NamedTuple):
    """The result for one sentence. Brackets are given by their labels."""

    status: Status
    length: int
    gold: Sequence[str] = ()
    test: Sequence[str] = ()
    matched: Sequence[tuple[str, str]] = ()  # gold label, test label
    crossing: int = 0
    words: int = 0
    correct_tags: int = 0
    mismatch: str = ""  # how the words differ


def flatten(tree: Tree | None) -> tuple[list[str], list[str], list[Bracket]]:
    """A tree's words, tags and spans. A failed parse has none."""
    if tree is None:
        return [], [], []
    words, tags = tree.words, tree.tags
    if len(tags) < len(words):
        word = next(it for node in tree.subtrees() if not node.is_tag for it in node if isinstance(it, str))
        raise InputError(f"the word {word[:40]!r} has no tag; put it under a node of its own")
    return words, tags, list(tree.spans)


def positions(kept: Iterable[int]) -> list[int]:
    """For each boundary between words, the number of kept words before it."""
    return list(accumulate(kept, initial=0))


def scored_brackets(spans: Iterable[Bracket], position: Sequence[int], params: Params) -> list[Bracket]:
    """The spans over the kept words, without function tags. Deleted and emptied phrases are left out."""
    deleted, cut = params.deleted_phrases, params.cut
    return [
        (category, position[start], position[end])
        for label, start, end in spans
        if position[start] < position[end] and (category := cut(label)) not in deleted
    ]


def compare(gold: Bracketing, test: Bracketing, length: int, params: Params) -> Comparison:
    """Score two bracketings of the same words."""
    tag_pairs = zip(gold.tags, test.tags, strict=True)
    return Comparison(
        Status.SCORED,
        length,
        gold=[label for label, _, _ in gold.brackets],
        test=[label for label, _, _ in test.brackets],
        matched=match_labels(gold.brackets, test.brackets, params),
        crossing=count_crossing(gold.brackets, test.brackets, len(gold.tags)),
        words=len(gold.tags),
        correct_tags=sum(pair[0] == pair[1] or pair in params.equal_labels for pair in tag_pairs),
    )


def match_labels(gold: list[Bracket], test: list[Bracket], params: Params) -> list[tuple[str, str]]:
    """Give each gold bracket the first free test bracket that agrees with it. Returns their labels."""
    free: dict[tuple[int, int], list[str]] = {}
    for label, start, end in test:
        free.setdefault((start, end), []).append(label)
    matched = []
    for label, start, end in gold:
        for other in free.get((start, end), ()):
            if label == other or not params.labelled or (label, other) in params.equal_labels:
                free[start, end].remove(other)
                matched.append((label, other))
                break
    return matched


def count_crossing(gold: list[Bracket], test: list[Bracket], words: int) -> int:
    """The number of test brackets that overlap a gold bracket without either holding the other."""
    # The smallest gold bracket that has each boundary strictly inside it; pre-order writes it last.
    around = [(0, words)] * (words + 1)
    for _, start, end in gold:
        around[start + 1 : end] = [(start, end)] * (end - start - 1)
    return sum(around[start][1] < end or around[end][0] > start for _, start, end in test)


def find_mismatch(gold: list[str], test: list[str], equal: Callable[[str, str], bool]) -> str | None:
    """Describe the first difference between two lists of words. ``equal`` may accept other spellings."""
    for expected, word in zip(gold, test, strict=False):
        if word != expected and not equal(expected, word):
            return f"the word {word[:40]!r} stands where the gold tree has {expected[:40]!r}"
    if len(test) < len(gold):
        return f"the words end before the gold tree's {gold[len(test)][:40]!r}"
    if len(test) > len(gold):
        return f"the word {test[len(gold)][:40]!r} is past the end of the gold tree"
    return None
