"""The accuracy of English models on everyday and biomedical text.

    python benchmarks/english.py DATA -m english -m english-large

DATA has treebanks/{masc,craft}/dev.mrg, treebanks/{mctb,craft}/dev.gold, samples/web.jsonl and samples/everyday.tsv.
F1 is neutral: NML, NX and NAC count on neither side. MASC's trees are rewritten as its training trees are. MCTB's and
CRAFT's are as published, so CRAFT's CAPTION, HEADING, TITLE and CIT count as brackets that a model misses.
"""

from __future__ import annotations

import json
import sys
import time
from collections import Counter
from collections.abc import Callable
from functools import cache
from itertools import accumulate
from math import inf, nan
from pathlib import Path

from common import arguments, header, row

import berkeleyparse as bp
from berkeleyparse.parser import engine_of
from berkeleyparse.parsing.engine import batches
from berkeleyparse.parsing.sentences import check_sentences

sys.path.insert(0, str(Path(__file__).parents[1] / "scripts"))

from english.conventions import masc_trees
from english.nodes import MARKS, kind, parts, rewrite
from english.variants import respell

CASES = {"capitals": str.upper, "lower": str.lower, "title": lambda word: word[:1].upper() + word[1:]}
ROWS = {
    "mctb": "MCTB",
    "masc": "MASC",
    "craft": "CRAFT",
    "web": "Tags on web text, %",
    "everyday": "Everyday sentences right",
    "capitals": "MASC in capitals",
    "lower": "MASC in lower case",
    "title": "MASC in Title Case",
}
ROUNDS, SLOW = 15, 3  # a parser that takes so many seconds has only two rounds
Parse = Callable[[list[list[str]]], list[bp.Tree]]


@cache
def gold_trees(data: Path, name: str) -> list[bp.Tree]:
    if name in CASES:
        return [_recased(tree, name) for tree in gold_trees(data, "masc")]
    folder = data / "treebanks" / name
    return list(masc_trees(folder / "dev.mrg")) if name == "masc" else bp.read_treebank(folder / "dev.gold")


def _recased(tree: bp.Tree, name: str) -> bp.Tree:
    """In Title Case, the clitic of *Don't* stays as it is."""
    return respell(tree, lambda word: word if (name, word) == ("title", "n't") else CASES[name](word))


def neutral_f1(gold: list[bp.Tree], parse: Parse) -> float:
    def neutral(trees: list[bp.Tree]) -> list[bp.Tree]:
        return [rewrite(tree, lambda x: parts(x) if kind(x) in ("NML", "NX", "NAC") else [x]) for tree in trees]

    return bp.evaluate(neutral(gold), neutral(parse([tree.words for tree in gold]))).f1


def tag_accuracy(path: Path, parse: Parse) -> float:
    paragraphs = [json.loads(line) for line in path.read_text("utf-8").splitlines()]
    trees = parse([words for paragraph in paragraphs for words in paragraph["tokens"]])
    gold = [tag for paragraph in paragraphs for tags in paragraph["tags"] for tag in tags]
    found = [tag for tree in trees for tag in tree.tags]
    return 100 * sum(ours == theirs for ours, theirs in zip(found, gold, strict=True)) / len(gold)


def everyday(path: Path, parse: Parse, failures: list[str]) -> str:
    """How many sentences pass all their checks. Each of the others is added to ``failures``."""
    lines = [line.split("\t") for line in path.read_text("utf-8").splitlines() if line and not line.startswith("#")]
    right = 0
    for tree, (_, checks) in zip(parse([sentence.split() for sentence, _ in lines]), lines, strict=True):
        if failed := [check for check in checks.split(" ; ") if not _holds(check, tree)]:
            failures.append(f"{' ; '.join(failed)}\n    {tree}")
        else:
            right += 1
    return f"{right} of {len(lines)}"


def _holds(check: str, tree: bp.Tree) -> bool:
    """A check is ``word/TAG|TAG`` or ``LABEL[words]``."""
    if check.endswith("]"):
        return any(f"{kind(node)}[{' '.join(node.words)}]" == check for node in tree.subtrees() if not node.is_tag)
    word, _, tags = check.rpartition("/")
    return any(node.words == [word] and node.label in tags.split("|") for node in tree.subtrees() if node.is_tag)


def function_f1(gold: list[bp.Tree], parse: Parse) -> tuple[float, float]:
    """F1 of subjects, and of all function tags. Each tag is right if its span is, punctuation aside."""
    wanted: Counter[tuple[str, int, int, int]] = Counter()
    found: Counter[tuple[str, int, int, int]] = Counter()
    for number, (truth, guess) in enumerate(zip(gold, parse([tree.words for tree in gold]), strict=True)):
        place = [0, *accumulate(tag not in MARKS for tag in truth.tags)]
        for tree, counts in ((truth, wanted), (guess, found)):
            for label, start, end in tree.spans:
                counts.update((tag, number, place[start], place[end]) for tag in label.split("-")[1:])

    def f1(counted: Callable[[str], bool]) -> float:
        both, *totals = (sum(n for key, n in x.items() if counted(key[0])) for x in (wanted & found, wanted, found))
        return 200 * both / sum(totals)

    return f1(lambda tag: tag == "SBJ"), f1(lambda _: True)


def speeds(models: list[str], sentences: list[list[str]]) -> None:
    """From tokens to printed lines on one thread. The parsers take turns, and each one's best round counts."""
    engines = {(model, False): engine_of(bp.load(model)) for model in models}
    engines |= {
        (model, True): engine_of(bp.load(model, function_tags=True))
        for model in models
        if engines[model, False].model.function_tagger
    }
    seconds = dict.fromkeys(engines, inf)
    for turn in range(ROUNDS):
        for key, engine in engines.items():
            if turn < 2 or seconds[key] < SLOW:
                start = time.process_time()
                for batch in batches(check_sentences(sentences)):
                    engine.parse(batch).lines()
                seconds[key] = min(seconds[key], time.process_time() - start)
    words = sum(map(len, sentences))
    row("Words a second on MCTB", *(f"{words / seconds[model, False]:,.0f}" for model in models))
    row("Time with function tags", *(f"{seconds.get((it, True), nan) / seconds[it, False]:.2f}" for it in models))


def _parser(model: str, threads: int | None, **options: bool) -> Parse:
    parser = bp.load(model, **options)
    return lambda sentences: list(parser.parse_many(sentences, threads=threads))


def _cell(name: str, data: Path, parse: Parse, failures: list[str]) -> str:
    if name == "everyday":
        return everyday(data / "samples" / "everyday.tsv", parse, failures)
    if name == "web":
        return f"{tag_accuracy(data / 'samples' / 'web.jsonl', parse):.2f}"
    return f"{neutral_f1(gold_trees(data, name), parse):.2f}"


def main() -> None:
    command = arguments(__doc__, work=False)
    command.add_argument("data", type=Path)
    command.add_argument("-m", "--model", action="append", required=True, help="a file or a bundled model; repeatable")
    command.add_argument("--only", nargs="*", choices=ROWS, default=list(ROWS), help="the rows to measure")
    command.add_argument("--function-tags", action="store_true", help="also score function tags on MASC")
    command.add_argument("--speed", action="store_true", help="also time the parsers")
    command.add_argument("--threads", type=int)
    options = command.parse_args()
    parsers = {model: _parser(model, options.threads) for model in options.model}
    failures: dict[str, list[str]] = {model: [] for model in parsers}
    header("", *parsers)
    for name in options.only:
        row(ROWS[name], *(_cell(name, options.data, parse, failures[model]) for model, parse in parsers.items()))
    if options.function_tags:
        gold = gold_trees(options.data, "masc")
        scores = [function_f1(gold, _parser(model, options.threads, function_tags=True)) for model in parsers]
        row("Subjects on MASC", *(f"{subjects:.2f}" for subjects, _ in scores))
        row("Function tags on MASC", *(f"{tags:.2f}" for _, tags in scores))
    if options.speed:
        speeds(options.model, [tree.words for tree in gold_trees(options.data, "mctb")])
    for model, failed in failures.items():
        for failure in failed:
            print(f"\n{model} fails {failure}")


if __name__ == "__main__":
    main()
