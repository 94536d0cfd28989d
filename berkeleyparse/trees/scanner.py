"""Find where the trees of a file start and end, among comments, headers and broken trees."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise

from berkeleyparse.errors import InputError
from berkeleyparse.trees.brackets import parse_trees
from berkeleyparse.trees.source import MAX_LINE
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
    for number, passage in _passages(lines, source):
        try:
            yield from parse_trees("\n".join(passage), source, number)
        except InputError:
            if on_error is None:
                raise
            for start, part in _parts(passage, number):
                try:
                    yield from parse_trees(part, source, start)
                except InputError as fault:
                    on_error(fault)


def _parts(passage: list[str], number: int) -> Iterator[tuple[int, str]]:
    """Cut a broken passage at each bracket in the first column: an open tree swallows those after it."""
    starts = [index for index, line in enumerate(passage) if index and line.startswith("(")]
    if starts and passage[0].count("(") == 1 and starts[0] == 1 and ")" not in passage[0]:
        starts = [index for index in starts if not passage[index - 1].strip()]  # a layout with no indents
    for start, end in pairwise([0, *starts, len(passage)]):
        yield number + start, "\n".join(passage[start:end])


def _passages(lines: Iterable[tuple[int, str]], source: str) -> Iterator[tuple[int, list[str]]]:
    """Runs of lines that should hold whole trees, nearly always one, each with its first line's number."""
    passage: list[str] = []
    first = depth = size = indent = 0
    found = prose = False
    lines = iter(lines)
    for number, line in lines:
        if passage and (size > MAX_LINE or _ends_before(line, passage, depth, indent)):
            yield first, passage
            passage = []
        if not passage:
            text = line.strip()
            if not text or _skip_comment(text, lines, source, number):
                continue
            if not (_TREE_START.match(text) or _TREE_END.search(text)):
                prose = True
                continue
            first, depth, size, indent, found = number, 0, 0, _indent(line), True
        elif line[:1] in "#%;/" and passage[-1].endswith(")") and _COMMENT.match(line):
            line = ""
        passage.append(line)
        depth += line.count("(") - line.count(")")
        size += len(line) + 1
    if passage:
        yield first, passage
    if prose and not found:
        message = "this is plain text, not a treebank; give bracketed trees such as (S (NP (PRP It)) ...)"
        raise InputError.at(source, None, message)


def _ends_before(line: str, passage: list[str], depth: int, indent: int) -> bool:
    if depth > 0:
        return line[:1] == "(" and _NEW_ROOT.match(line) is not None and any(")" in x for x in passage)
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
