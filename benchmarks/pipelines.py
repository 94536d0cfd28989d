"""What the NLTK adapter and the spaCy component add to the parser's time, and what spaCy's tokens cost in F1.

    python benchmarks/pipelines.py TREES [--model MODEL]

Each tree's sentence is a doc of its own, made before the clock starts, and parsed on one thread. For F1, spaCy
tokenises the treebank's words again, and a bracket is placed by the letters and digits before its ends.
"""

from __future__ import annotations

import time
from collections import Counter, deque
from collections.abc import Callable, Iterable
from itertools import accumulate
from pathlib import Path

import spacy
from common import arguments, header, row
from spacy.tokens import Doc

import berkeleyparse as bp
import berkeleyparse.interop.spacy
from berkeleyparse.interop.nltk import BerkeleyParser

REPEATS = 3


def cpu_seconds(results: Iterable[object]) -> float:
    start = time.process_time()
    deque(results, maxlen=0)
    return time.process_time() - start


def brackets(tree: bp.Tree) -> Counter[tuple[str, int, int]]:
    places = [0, *accumulate(sum(map(str.isalnum, word)) for word in tree.words)]
    found = ((label, places[start], places[end]) for label, start, end in tree.spans)
    return Counter(bracket for bracket in found if bracket[1] < bracket[2])


def f1(gold: list[bp.Tree], parses: list[bp.Tree]) -> str:
    pairs = [(brackets(one), brackets(other)) for one, other in zip(gold, parses, strict=True)]
    total = sum(one.total() + other.total() for one, other in pairs)
    return f"{200 * sum((one & other).total() for one, other in pairs) / max(total, 1):.2f}"


def one_sentence(nlp: spacy.Language, words: list[str]) -> Doc:
    return Doc(nlp.vocab, words, sent_starts=[True] + [False] * (len(words) - 1))


def compare_tokens(gold: list[bp.Tree], parser: bp.Parser, nlp: spacy.Language) -> None:
    docs = [one_sentence(nlp, [token.text for token in nlp.make_doc(" ".join(tree.words))]) for tree in gold]
    through = [bp.Tree.from_string(doc[:]._.parse_string) for doc in nlp.pipe(docs)]
    direct = list(parser.parse_many([tree.words for tree in gold], threads=1))
    differing = [number for number, doc in enumerate(docs) if len(doc) != len(gold[number].words)]
    header("Sentences", "Number", "F1 on the treebank's tokens", "F1 through spaCy")
    for name, numbers in ("All", range(len(gold))), ("Those that spaCy cuts further", differing):
        wanted, *parses = ([trees[number] for number in numbers] for trees in (gold, direct, through))
        row(name, len(numbers), *(f1(wanted, trees) for trees in parses))


def main() -> None:
    command = arguments(__doc__, work=False)
    command.add_argument("trees", type=Path)
    command.add_argument("--model")
    options = command.parse_args()
    gold = list(bp.read_treebank(options.trees))
    sentences = [tree.words for tree in gold]
    parser, nlp = bp.load(options.model), spacy.blank("en")
    nlp.add_pipe("berkeleyparse", config={"model": options.model})

    def docs() -> list[Doc]:
        return [one_sentence(nlp, words) for words in sentences]

    ways: dict[str, Callable[[], Iterable[object]]] = {
        "`Parser.parse_many`": lambda: parser.parse_many(sentences, threads=1),
        "NLTK, `parse_sents`": lambda: BerkeleyParser(parser, threads=1).parse_sents(sentences),
        "spaCy, `nlp.pipe`": lambda: nlp.pipe(docs()),
        "spaCy, `nlp` for each doc": lambda: map(nlp, docs()),
    }
    header("Through", "Sentences a second of CPU")
    for name, way in ways.items():
        row(name, f"{len(sentences) / min(cpu_seconds(way()) for _ in range(REPEATS)):,.0f}")
    compare_tokens(gold, parser, nlp)


if __name__ == "__main__":
    main()
