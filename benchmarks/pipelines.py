"""What the NLTK adapter and the spaCy component add to the parser's own time, on one thread.

    python benchmarks/pipelines.py SENTENCES [--model MODEL]

SENTENCES has one tokenised sentence a line. Each is a doc of its own, made before the clock starts.
"""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Iterable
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


def main() -> None:
    command = arguments(__doc__, work=False)
    command.add_argument("sentences", type=Path)
    command.add_argument("--model")
    options = command.parse_args()
    sentences = [
        words for line in options.sentences.read_text(encoding="utf-8").splitlines() if (words := line.split())
    ]
    parser, nlp = bp.load(options.model), spacy.blank("en")
    nlp.add_pipe("berkeleyparse", config={"model": options.model})

    def docs() -> list[Doc]:
        return [Doc(nlp.vocab, words, sent_starts=[True] + [False] * (len(words) - 1)) for words in sentences]

    ways: dict[str, Callable[[], Iterable[object]]] = {
        "`Parser.parse_many`": lambda: parser.parse_many(sentences, threads=1),
        "NLTK, `parse_sents`": lambda: BerkeleyParser(parser, threads=1).parse_sents(sentences),
        "spaCy, `nlp.pipe`": lambda: nlp.pipe(docs()),
        "spaCy, `nlp` for each doc": lambda: map(nlp, docs()),
    }
    header("Through", "Sentences a second of CPU")
    for name, way in ways.items():
        row(name, f"{len(sentences) / min(cpu_seconds(way()) for _ in range(REPEATS)):,.0f}")


if __name__ == "__main__":
    main()
