"""The CPU seconds that the worst lines within the limits take: no language, and up to the longest allowed."""

import random
import time
from pathlib import Path

from common import arguments, header, row

import berkeleyparse as bp

LENGTHS = (120, 260, 500)  # 260 is the most that the dense pass searches in full


def hard_lines(vocabulary: list[str], length: int) -> dict[str, list[str]]:
    rng = random.Random(1)
    repeated = [",", ".", "the", "and", "of", "dog", "1", "(", '"', "-", "that", "dog ,", "of the dog", "is very"]
    return {
        **{f"`{words}` again and again": (words.split() * length)[:length] for words in repeated},
        "Random words": rng.choices(vocabulary, k=length),
        "Random common words": rng.choices(vocabulary[:200], k=length),
        "Random marks": rng.choices(",.;:()-/%\"'?", k=length),
        "Random letters": ["".join(rng.choices("abcdefghijklmnopqrstuvwxyz", k=6)) for _ in range(length)],
    }


def main() -> None:
    parser = arguments(__doc__, work=False)
    parser.add_argument("model", type=Path, nargs="?", help="by default, the bundled English model")
    parser.add_argument("--pruning", default="default")
    options = parser.parse_args()
    parsers = [bp.load(options.model, pruning=options.pruning, span_model=choice) for choice in (True, False)]
    lines = [hard_lines(parsers[0].model.lexicon.vocabulary.words, length) for length in LENGTHS]
    header("Line", *(f"{length} tokens{how}" for how in ("", ", no span model") for length in LENGTHS))
    for name in lines[0]:
        row(name, *(seconds(each, line[name]) for each in parsers for line in lines))


def seconds(parser: bp.Parser, words: list[str]) -> str:
    start = time.process_time()
    tree = parser.parse(words)
    return f"{time.process_time() - start:.2f}" + " (flat)" * tree.fallback


if __name__ == "__main__":
    main()
