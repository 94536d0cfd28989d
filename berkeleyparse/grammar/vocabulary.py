"""The words, spelling classes and features that a model knows, and how a user's token maps to them."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import chain, repeat
from struct import Struct
from typing import Any, NamedTuple

import numpy as np

from berkeleyparse.grammar.signatures import signature_classes
from berkeleyparse.grammar.spelling import CLASS_COUNT, FEATURE_COUNT, Spelling
from berkeleyparse.runtime.arrays import Ints, offsets, ranges
from berkeleyparse.text.case import in_ordinary_case
from berkeleyparse.trees.tree import escape

UNKNOWN = -1
CACHED_TYPES, LONGEST_CACHED = 50_000, 100  # the second is in characters

# Marks that treebanks spell in different ways. An unknown one is looked up as the first known of its row.
_SPELLINGS = [
    ["``", "“", '"'],
    ["''", "”", '"'],
    ["`", "‘", "'"],
    ["[", "-LSB-", "-LRB-"],
    ["]", "-RSB-", "-RRB-"],
    ["{", "-LCB-", "-LRB-"],
    ["}", "-RCB-", "-RRB-"],
    ["--", "—", "–"],
    ["...", "…"],
]
_OTHER_SPELLINGS = {mark: row for row in _SPELLINGS for mark in row if mark not in ("-LRB-", "-RRB-", "'")}


def canonical(token: str) -> str:
    """The one spelling under which a token is counted and looked up."""
    return escape(token if token.isascii() else unicodedata.normalize("NFC", token))


class Tokens(NamedTuple):
    """A batch of sentences. A *type* is a distinct word, taken apart if it starts a sentence."""

    starts: Ints  # offsets in ``types``, by sentence
    types: Ints  # by token
    words: Ints  # by type: the word's number, or UNKNOWN
    lower: Ints  # by type: the number of its lower-case form, or UNKNOWN
    classes: Ints  # [type, depth]: spelling classes, or UNKNOWN
    features: Ints  # [type, slot]: features, or UNKNOWN
    sentences: Sequence[Sequence[str]]  # the words themselves, for a pretrained encoder

    def untied(self) -> Tokens:
        """The same, with a type for each token."""
        return self.of(np.arange(len(self.starts) - 1))

    def of(self, numbers: Ints) -> Tokens:
        """Some of the sentences, with a type for each token."""
        lengths = self.starts[numbers + 1] - self.starts[numbers]
        types = self.types[ranges(self.starts[numbers], lengths)]
        tables = self.words[types], self.lower[types], self.classes[types], self.features[types]
        return Tokens(offsets(lengths), np.arange(len(types)), *tables, [self.sentences[at] for at in numbers.tolist()])


@dataclass(frozen=True, eq=False)
class Vocabulary:
    words: list[str]  # most frequent first
    counts: Ints  # by word
    usual_tags: Ints  # by word
    classes: list[str]  # widest first
    features: list[str]
    signatures: str | None = None  # in an imported model, the scheme whose classes stand in for ours
    recases: bool = False  # whether a sentence in capitals is read as if in ordinary case

    @cached_property
    def word_numbers(self) -> dict[str, int]:
        return _numbered(self.words)

    @cached_property
    def _describers(self) -> tuple[Callable[[str | tuple[str]], bytes], ...]:
        """With a cache, and without. A key is a token, in a tuple if it starts a sentence."""
        words, classes, features = self.word_numbers, _numbered(self.classes), _numbered(self.features)
        pack, unknown = Struct(f"{2 + CLASS_COUNT + FEATURE_COUNT}i").pack, repeat(UNKNOWN)

        def describe(key: str | tuple[str]) -> bytes:
            token = key if isinstance(key, str) else key[0]
            word, initial = token if token in words else self._known_spelling(token), token is not key
            numbers = [words.get(word, UNKNOWN), words.get(word.lower(), UNKNOWN)]
            if self.signatures:
                lower_is_known = numbers[1] != UNKNOWN
                names = [""] if word in words else signature_classes(self.signatures, word, initial, lower_is_known)
                numbers += map(classes.get, names, unknown)
                return pack(*numbers, *[UNKNOWN] * (CLASS_COUNT + FEATURE_COUNT - len(names)))
            spelling = Spelling(word)
            return pack(
                *numbers,
                *map(classes.get, spelling.classes(), unknown),
                *map(features.get, self.features_of(spelling, initial), unknown),
            )

        return lru_cache(CACHED_TYPES)(describe), describe

    def _describe_any(self, key: str | tuple[str]) -> bytes:
        """The cache holds on to its keys, so a long one stays out of it."""
        cached, uncached = self._describers
        return (cached if len(key if isinstance(key, str) else key[0]) <= LONGEST_CACHED else uncached)(key)

    def _known_spelling(self, token: str) -> str:
        word = canonical(token)
        if word in self.word_numbers:
            return word
        others = _OTHER_SPELLINGS.get(word) or [word.replace("’", "'"), word.replace("'", "’")]
        return next((other for other in others if other in self.word_numbers), word)

    def count(self, word: str) -> int:
        number = self.word_numbers.get(word)
        return 0 if number is None else int(self.counts.item(number))

    def features_of(self, spelling: Spelling, initial: bool) -> list[str]:
        lower = spelling.word.lower()
        number = UNKNOWN if lower == spelling.word else self.word_numbers.get(lower, UNKNOWN)
        return spelling.features(initial, UNKNOWN if number == UNKNOWN else self.usual_tags.item(number))

    def look_up(self, sentences: Sequence[Sequence[str]]) -> Tokens:
        """Describe the tokens of sentences that are not empty."""
        if self.recases:
            sentences = [in_ordinary_case(words, self.count) for words in sentences]
        starts = offsets([len(words) for words in sentences])
        keys: list[Any] = list(chain.from_iterable(sentences))
        all_short = max(map(len, keys), default=0) <= LONGEST_CACHED
        for start in starts[:-1].tolist():
            keys[start] = (keys[start],)
        numbers = _numbered(list(dict.fromkeys(keys)))
        types = np.fromiter(map(numbers.__getitem__, keys), np.int32, len(keys))
        described = map(self._describers[0] if all_short else self._describe_any, numbers)
        rows = np.frombuffer(b"".join(described), np.int32).reshape(len(numbers), -1)
        end = 2 + CLASS_COUNT
        return Tokens(starts, types, rows[:, 0], rows[:, 1], rows[:, 2:end], rows[:, end:].copy(), sentences)

    def __reduce__(self) -> tuple[Any, ...]:
        return Vocabulary, (
            self.words,
            self.counts,
            self.usual_tags,
            self.classes,
            self.features,
            self.signatures,
            self.recases,
        )


def _numbered(names: list[Any]) -> dict[Any, int]:
    return dict(zip(names, range(len(names)), strict=True))
