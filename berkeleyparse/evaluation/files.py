"""Pair the sentences of a gold file with those of a test file."""

from __future__ import annotations

import os
from collections import defaultdict
from typing import NamedTuple

from berkeleyparse.errors import InputError
from berkeleyparse.evaluation.gold import GoldBrackets
from berkeleyparse.text.files import Path, read_lines, source_name
from berkeleyparse.trees.normalize import normalize
from berkeleyparse.trees.reader import iter_records, scan_file
from berkeleyparse.trees.tree import ROOT, Tree


class Entry(NamedTuple):
    """A sentence in a file. Its tree has an added ROOT, so that a root as written is one of its spans."""

    place: str
    tree: Tree | None


class _Treebank(NamedTuple):
    trees: list[Entry]
    lines: list[Entry] | None  # every line, blank or not, unless a tree runs over several


def read_pairs(
    gold_path: Path, test_path: Path, encoding: str | None, as_evalb: bool, cut_words: str | None = None
) -> list[tuple[Entry, Entry]]:
    """Pair the files tree by tree or line by line, whichever comes out even.

    Line by line, as EVALB goes, a blank test line is a failed parse and the trees of a line are one sentence.
    """
    if gold_path == test_path == "-":
        raise InputError("the gold and test trees cannot both come from standard input; name a file for one")
    gold, test = _read(gold_path, encoding, as_evalb, cut_words), _read(test_path, encoding, as_evalb, None)
    if not any(entry.tree for entry in gold.trees):
        raise InputError.at(source_name(gold_path), None, "there are no gold trees; give a file of bracketed trees")

    by_tree, by_line = _zip_even(gold.trees, test.trees), _zip_even(gold.lines, test.lines)
    # If the blank lines fall in different places, they are only layout.
    prefer_lines = as_evalb and not any(answer.tree and not expected.tree for expected, answer in by_line)
    if pairs := (prefer_lines and by_line) or by_tree or by_line or _zip_even(gold.trees, test.lines):
        return pairs
    if not as_evalb and (pairs := _zip_even([it for it in gold.trees if it.tree and normalize(it.tree)], test.trees)):
        return pairs  # gold trees of empty elements alone were not given to the parser
    place, fault = _parting(gold.trees, test.trees)
    counts = f"{len(gold.trees):,} in {source_name(gold_path)} and {len(test.trees):,} in {source_name(test_path)}"
    raise InputError(
        f"{place}: {fault}, and the numbers of trees differ: {counts}; "
        "give one test tree for each gold tree, and (()) for a failed parse"
    )


def _zip_even(gold: list[Entry] | None, test: list[Entry] | None) -> list[tuple[Entry, Entry]]:
    return list(zip(gold, test, strict=True)) if gold and test and len(gold) == len(test) else []


def _read(path: Path, encoding: str | None, literal: bool, cut_words: str | None) -> _Treebank:
    name = source_name(path)
    if path != "-" and os.path.isdir(path):
        records = enumerate(iter_records(path, encoding, normalize=False, literal=literal, cut_words=cut_words), 1)
        return _Treebank([_entry(f"{name}, tree {n}", [tree]) for n, (_, tree) in records], None)

    lines = list(read_lines(path, encoding))  # read once, since it may be a pipe
    starting: defaultdict[int, list[Tree | None]] = defaultdict(list)
    for number, tree in scan_file(lines, path, None, literal, cut_words):
        starting[number].append(tree)
    trees = [_entry(f"{name}:{number}", [tree]) for number, row in starting.items() for tree in row]
    if any(text.strip() and number not in starting for number, text in lines):
        return _Treebank(trees, None)
    return _Treebank(trees, [_entry(f"{name}:{number}", starting[number]) for number, _ in lines])


def _entry(place: str, trees: list[Tree | None]) -> Entry:
    return Entry(place, Tree(ROOT, filter(None, trees)) if any(trees) else None)


def _parting(gold: list[Entry], test: list[Entry]) -> tuple[str, str]:
    """Where and how two lists of unequal length first go out of step."""
    for expected, answer in zip(gold, test, strict=False):
        if GoldBrackets(expected.tree).compare(answer.tree).mismatch:
            return answer.place, f"the words are not those of {expected.place}"
    return max(gold, test, key=len)[min(len(gold), len(test))].place, "this tree is left over"
