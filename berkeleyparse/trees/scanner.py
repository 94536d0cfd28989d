"""Find where the trees of a file start and end, among comments, headers and broken trees."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise

from berkeleyparse.errors import InputError
from berkeleyparse.text.files import MAX_LINE
from berkeleyparse.trees.brackets import parse_trees
from berkeleyparse.trees.tree import Tree

_COMMENT = re.compile(r"#|%|;|//|\*x\*|<")
_BLOCK_COMMENTS = {"/*": "*/", "/~*": "*~/", "<!--": "-->"}
_NEW_ROOT = re.compile(r"\(\s*\(|\((?:ROOT|TOP)(?![^\s(])")
# Wide enough to take in broken trees, which must be reported, but not "(c) 2005" or "( see above )".
_TREE_START = re.compile(r"\(\s*(?:[^\s()]+\s*)?(?:\(|$)|\(\s*\)$|\([^\sa-z()]+(?:\s|\)$)|\)+$")
_TREE_END = re.compile(r"\([^\s()]+\s+[^\s()]+\)\s*\)")


def scan_trees(
    lines: Iterable[tuple[int, str]], source: str, on_error: Callable[[InputError], object] | None = None
) -> Iterator[tuple[int, Tree | None]]:
    """Each tree as it is written, with its first line; None for a failed parse."""
    found = prose = False
    for number, passage in _passages(lines, source):
        if not passage:
            prose = True
            continue
        try:
            yield from parse_trees("\n".join(passage), source, number)
        except InputError as error:
            if on_error is not None:
                yield from _salvage(passage, source, number, on_error)
            elif prose and not found:
                raise InputError(f"{error} (or is this plain text, not a treebank?)") from None
            else:
                raise
        found = True
    if prose and not found:
        message = "this is plain text, not a treebank; give bracketed trees such as (S (NP (PRP It)) ...)"
        raise InputError.at(source, None, message)


def _salvage(
    passage: list[str], source: str, number: int, on_error: Callable[[InputError], object]
) -> Iterator[tuple[int, Tree | None]]:
    """Cut a broken passage at each bracket in the first column: an open tree swallows those after it."""
    starts = [index for index, line in enumerate(passage) if index and line.startswith("(")]
    if starts and passage[0].count("(") == 1 and starts[0] == 1 and ")" not in passage[0]:
        starts = [index for index in starts if not passage[index - 1].strip()]  # a layout with no indents
    for start, end in pairwise([0, *starts, len(passage)]):
        try:
            yield from parse_trees("\n".join(passage[start:end]), source, number + start)
        except InputError as error:
            on_error(error)


def _passages(lines: Iterable[tuple[int, str]], source: str) -> Iterator[tuple[int, list[str]]]:
    """Runs of lines that should hold whole trees, nearly always one, each with its first line's number.

    A line of prose between trees gives an empty run.
    """
    passage: list[str] = []
    first = depth = size = indent = 0
    lines = iter(lines)
    for number, line in lines:
        may_end = depth <= 0 or line[:1] == "("
        if passage and (size > MAX_LINE or (may_end and _ends_before(line, passage, depth, indent))):
            yield first, passage
            passage = []
        if not passage:
            text = line.strip()
            if not text or _skip_comment(text, lines, source, number):
                continue
            if not (_TREE_START.match(text) or _TREE_END.search(text) or (first and text[0] == "(")):
                yield number, []
                continue
            first, depth, size, indent = number, 0, 0, _indent(line)
        elif line[:1] in "#%;/" and passage[-1].endswith(")") and _COMMENT.match(line):
            line = ""
        passage.append(line)
        depth += line.count("(") - line.count(")")
        size += len(line) + 1
    if passage:
        yield first, passage


def _ends_before(line: str, passage: list[str], depth: int, indent: int) -> bool:
    if depth > 0:
        return _NEW_ROOT.match(line) is not None and (len(passage) > 1 or ")" in passage[0])
    # One ')' too many closes a tree early. What remains of it is indented further, and is not a new tree.
    return not line.lstrip().startswith(("(", ")")) or (_indent(line) <= indent and line[indent:][:1] != ")")


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip())


def _skip_comment(text: str, lines: Iterator[tuple[int, str]], source: str, number: int) -> bool:
    """Whether a comment starts here. Any further lines of it are consumed."""
    for opener, closer in _BLOCK_COMMENTS.items():
        if text.startswith(opener):
            if closer in text or any(closer in line for _, line in lines):
                return True
            raise InputError.at(source, number, f"the comment is never closed; end it with {closer}")
    return _COMMENT.match(text) is not None and not (text[0] == "<" and _TREE_END.search(text))
