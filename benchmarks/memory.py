"""Peak memory of bp-parse and of parse_many, over streams of growing length. It should stay flat.

The sentences are short and most of their words never come again, which is the hard case for the caches. One line
in a hundred is over the length limit, so that warnings and flat trees are counted too.

    python benchmarks/memory.py --work /tmp/memory
"""

from __future__ import annotations

import sys
from collections.abc import Iterator

from common import arguments, header, measure, ours, row

MAX_LENGTH = 20
API = f"""
import sys, berkeleyparse as bp
for tree in bp.load(max_length={MAX_LENGTH}).parse_many(map(str.split, sys.stdin), threads=int(sys.argv[1])):
    print(tree)
"""


def lines(count: int) -> Iterator[str]:
    for number in range(count):
        stem = "".join("abdegikmot"[int(digit)] for digit in str(number))
        yield f"{stem.title()} {stem}ed the {stem}s .{' more' * MAX_LENGTH * (number % 100 == 0)}\n"


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--sentences", type=int, default=1_000_000, help="in the longest stream")
    parser.add_argument("--threads", type=int, default=2)
    options = parser.parse_args()
    source, target = options.work / "stream.txt", options.work / "stream.parsed"
    command = ours("parse", "--threads", options.threads, "--max-length", MAX_LENGTH)
    header("Sentences", "bp-parse, MB", "parse_many, MB")
    for count in (options.sentences // part for part in (100, 10, 3, 1)):
        with open(source, "w", encoding="utf-8") as file:
            file.writelines(lines(count))
        peaks = []
        for way in command, [sys.executable, "-c", API, str(options.threads)]:
            peaks.append(round(measure(way, source, target).megabytes))
            with open(target, "rb") as file:
                if sum(1 for _ in file) != count:
                    sys.exit("there is not one tree for each sentence")
        row(f"{count:,}", *peaks)


if __name__ == "__main__":
    main()
