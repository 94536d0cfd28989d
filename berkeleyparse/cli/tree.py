"""bp-tree: convert, draw and search trees."""

from __future__ import annotations

import argparse
import logging
import sys
from collections.abc import Iterator
from itertools import chain, islice
from shutil import get_terminal_size

from berkeleyparse.cli.common import add_cut_words, add_encoding, argument_parser, run
from berkeleyparse.cli.output import NO_PARSE, add_output, check_output, implied_format, open_output
from berkeleyparse.errors import InputError
from berkeleyparse.text.files import source_name
from berkeleyparse.trees.formats import format_tree
from berkeleyparse.trees.layout import printable
from berkeleyparse.trees.normalize import ROOT_LABELS, with_root
from berkeleyparse.trees.reader import iter_records, tree_files
from berkeleyparse.trees.search import Search, by_labels, by_pattern
from berkeleyparse.trees.tree import ROOT, Tree


def _arguments() -> argparse.ArgumentParser:
    parser = argument_parser("bp-tree", "Convert, draw or search bracketed trees.")
    parser.epilog = (
        "A search lists the file, sentence number, label and text of each node that it finds, with tabs between. "
        "With --format, it prints those subtrees instead."
    )
    parser.add_argument("files", nargs="*", metavar="FILE", help="files or folders (default: standard input)")
    add_output(parser, "words")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--phrases", type=_labels, metavar="LABEL,...", help="search for these labels; NP finds NP-SBJ too")
    add("--match", metavar="PATTERN", help="search by a TGrep2 pattern, such as 'VP < (PP < (IN < by))'")
    add_encoding(parser)
    add_cut_words(parser)
    return parser


def _labels(text: str) -> list[str]:
    if labels := text.replace(",", " ").split():
        return labels
    raise argparse.ArgumentTypeError(f"expected labels such as NP,PP, not {text!r}")


def _rooted(tree: Tree, root: str | None) -> tuple[Tree, str]:
    """The tree with ROOT for its root, if it has one or is to get one, and the label to print for that."""
    if root is not None or any(not node.label for node in tree if isinstance(node, Tree)):
        return with_root(tree), root or ""
    if tree.label in ROOT_LABELS and not tree.is_tag:
        return Tree(ROOT, tree.children), tree.label
    return tree, ""


def _found(search: Search, tree: Tree, source: str, line: int) -> list[Tree]:
    try:
        return search(with_root(tree))
    except RecursionError:
        raise InputError.at(source, line, "the tree is too deep for --match; remove it, or use --phrases") from None


def _records(files: list[str], options: argparse.Namespace) -> Iterator[str]:
    """What to print for each tree. A failed parse keeps its place and its number."""
    search = by_labels(options.phrases) if options.phrases else None
    search = search if options.match is None else by_pattern(options.match)
    format, width = options.format or "penn", get_terminal_size().columns

    def record(written: Tree) -> str:
        tree, root = _rooted(written, options.root)
        return format_tree(tree, format, root, width) + "\n"

    for file in files:
        source = printable(source_name(file))
        records = iter_records(file, options.encoding, normalize=False, cut_words=options.cut_words)
        for number, (line, tree) in enumerate(records, 1):
            nodes = _found(search, tree, source, line) if search and tree else []
            if search and options.format:
                yield "".join(map(record, nodes))
            elif search:
                yield "".join(f"{source}\t{number}\t{node.label}\t{node.text}\n" for node in nodes)
            elif tree:
                yield record(tree)
            else:
                yield NO_PARSE + "\n" if format == "penn" else format_tree(Tree(ROOT, (), True), format) + "\n"


def _print(options: argparse.Namespace) -> None:
    options.format = options.format or implied_format(options.output)
    files = [str(file) for path in options.files or ["-"] for file in tree_files(path)]
    check_output(options.output, files)
    records = _records(files, options)
    first = list(islice(records, 1))  # a bad pattern, or a file that is no treebank, leaves the output as it was
    if not first and options.files:
        logging.getLogger("berkeleyparse").warning(f"{options.files[0]}: there are no trees here")
    with open_output(options.output, options.format) as file:
        for record in chain(first, records):
            file.write(record)
            if file is sys.stdout:
                file.flush()


def main(argv: list[str] | None = None) -> int:
    options = _arguments().parse_intermixed_args(argv)
    return run("bp-tree", lambda: _print(options))


if __name__ == "__main__":
    sys.exit(main())
