"""Learn from raw English the two lists of words that the sentence splitter reads.

    python scripts/common_words.py TEXT... > berkeleyparse/models/common-words.txt

The first line has the words that often open a sentence and seldom have a capital elsewhere, commonest first. The
second has the common words, in lower case. Neither needs marked sentence ends: a capital after a long word in lower
case and a full stop is nearly always a start, and a capital straight after such a word never is.
"""

from __future__ import annotations

import re
import sys
from collections import Counter

from berkeleyparse.text.files import read_lines

OPENING = re.compile(r"""(?:^|\b[a-z]{4,}[.?!]["”]? +)["“]?([A-Z][a-z]*)\b(?!\.)""")
INSIDE = re.compile(r"\b[a-z]{2,} (?=([A-Z][a-z]*)\b)")
LOWER = re.compile(r"(?<![\w'’./-])[a-z]{2,}\b\.?")


def main(paths: list[str]) -> None:
    opening: Counter[str] = Counter()
    inside: Counter[str] = Counter()
    lower: Counter[str] = Counter()
    for path in paths:
        for _, line in read_lines(path):
            opening.update(OPENING.findall(line))
            inside.update(INSIDE.findall(line))
            lower.update(LOWER.findall(line))
    # A word that mostly has a full stop may be an abbreviation, so only its other uses count.
    common = {word for word, count in lower.items() if word.isalpha() and count >= max(20, inside[word.title()])}
    openers = {
        word
        for word, count in opening.items()
        if count >= max(8, 2 * inside[word]) and (word.lower() in common or count > 10 * max(2, inside[word]))
    }
    print(*sorted(openers | {"A", "I"}, key=lambda word: (-opening[word], word)))
    print(*sorted(common | {"a", "i"}))


if __name__ == "__main__":
    main(sys.argv[1:])
