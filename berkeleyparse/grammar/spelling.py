"""What a word's spelling may say about it, in any script. Training picks the parts that do."""

from __future__ import annotations

import unicodedata
from itertools import groupby

PREFIXES = (1, 2, 3, 4)
SUFFIXES = (1, 2, 3, 4, 5)
CLASS_SUFFIXES = (1, 2, 3)
FEATURE_COUNT = 4 + len(PREFIXES) + len(SUFFIXES)
CLASS_COUNT = 2 + len(CLASS_SUFFIXES)
_LONGEST_SHAPE = 5


class _Kinds(dict[int, str]):
    """Maps a character to its kind: a case, a digit, an uncased script's first letter, or itself."""

    def __missing__(self, code: int) -> str:
        character = chr(code)
        category = unicodedata.category(character)
        if category in ("Lu", "Lt"):
            kind = "A"
        elif category == "Ll":
            kind = "a"
        elif category[0] == "N":
            kind = "0"
        elif category[0] == "L":
            script = unicodedata.name(character, "?").replace("-", " ").split()[0]
            kind = _SCRIPTS.get(script) or chr(0xE000 + sum(script.encode()) % 0x1000)
        else:
            kind = "" if category[0] == "M" else character
        self[code] = kind
        return kind


_SCRIPTS = {"CJK": "字", "IDEOGRAPHIC": "字", "HIRAGANA": "あ", "KATAKANA": "ア", "HANGUL": "가"}
_KINDS = _Kinds()
_ONE_DIGIT = str.maketrans("123456789", "0" * 9)


def shape(word: str) -> str:
    """The kinds of a word's characters, with runs collapsed: ``Aa-0`` for ``Pax-6``."""
    if word.isascii() and word.isalpha() and word.islower():
        return "a"
    runs = "".join([kind for kind, _ in groupby(word.translate(_KINDS))])
    return runs if len(runs) <= _LONGEST_SHAPE else f"{runs[:3]}~{runs[-1]}"


def fold(word: str) -> str:
    return word.lower().translate(_ONE_DIGIT)


def classes(word: str) -> list[str]:
    """The spelling classes of a word, from the one that holds every word to the narrowest."""
    form, folded = shape(word), fold(word)
    return ["", form, *[f"{form} {length}{folded[-length:]}" for length in CLASS_SUFFIXES]]


def features(word: str, initial: bool, lower_case_tag: int) -> list[str]:
    """Features of a word, given whether it starts the sentence and the usual tag of its lower-case form."""
    form, folded = shape(word), fold(word)
    case = ("^" if initial else "") + ("A" if word[:1].isupper() else "a")
    return [
        f"S{form}",
        f"N{case}{min(len(word), 12)}",
        f"L{case}{lower_case_tag}",
        f"C{case}{folded[-2:]}",
        *[f"P{length}{folded[:length]}" for length in PREFIXES],
        *[f"E{length}{folded[-length:]}" for length in SUFFIXES],
    ]
