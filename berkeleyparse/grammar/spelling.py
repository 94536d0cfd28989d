"""What a word's spelling may say about it, in any script. Training picks the parts that do.

Model files hold these names, so a change to any of them needs a new format version. _words.pyx spells
them too, for ASCII.
"""

from __future__ import annotations

import unicodedata
from itertools import groupby

CLASS_COUNT, FEATURE_COUNT = 5, 13  # for each word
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
    if word.isascii() and word.isalpha() and (word.islower() or word[1:].islower()):
        return "a" if word.islower() else "Aa"
    runs = "".join([kind for kind, _ in groupby(word.translate(_KINDS))])
    return runs if len(runs) <= _LONGEST_SHAPE else f"{runs[:3]}~{runs[-1]}"


class Spelling:
    __slots__ = ("folded", "shape", "word")

    def __init__(self, word: str) -> None:
        self.word, self.shape = word, shape(word)
        self.folded = word.lower() if word.isalpha() else word.lower().translate(_ONE_DIGIT)

    def classes(self) -> list[str]:
        """From the class that holds every word to the narrowest. A word of combining marks alone has no shape."""
        form, text = self.shape, self.folded
        return ["", form or " ", f"{form} 1{text[-1:]}", f"{form} 2{text[-2:]}", f"{form} 3{text[-3:]}"]

    def features(self, initial: bool, lower_case_tag: int) -> list[str]:
        """Given whether the word starts its sentence, and the usual tag of its lower-case form."""
        text = self.folded
        case = ("^" if initial else "") + ("A" if self.word[:1].isupper() else "a")
        return [
            *(f"S{self.shape}", f"N{case}{min(len(self.word), 12)}", f"L{case}{lower_case_tag}", f"C{case}{text[-2:]}"),
            *("P1" + text[:1], "P2" + text[:2], "P3" + text[:3], "P4" + text[:4]),
            *("E1" + text[-1:], "E2" + text[-2:], "E3" + text[-3:], "E4" + text[-4:], "E5" + text[-5:]),
        ]
