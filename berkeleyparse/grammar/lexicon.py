"""P(word | tag) for any word, and which stored subtag preferences stand for it.

The lexicon speaks of base tags only, so that all refinements share it. An *entry* is a tag that was
seen with a word or with a spelling class. A refinement holds a vector over subtags for each entry, and
a token takes the vector of the narrowest entry that fits it: its word, its lower-case form, or a class.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from berkeleyparse.grammar._lookup import backoff_emissions, spelling_emissions
from berkeleyparse.grammar.base import BaseGrammar
from berkeleyparse.grammar.vocabulary import Tokens, Vocabulary
from berkeleyparse.runtime.arrays import Floats, Ints

SPELLING_WEIGHT = 0.5  # a word's spelling counts for this many sightings of it


class Emissions(NamedTuple):
    """For each type of a batch and each tag (numbered from 0): P(word | tag), and the entry to use."""

    scores: Floats
    entries: Ints


@dataclass(frozen=True, eq=False)
class Lexicon(ABC):
    vocabulary: Vocabulary
    entry_starts: Ints  # offsets of the entries of each class, then of each word; class 0 has every tag
    entry_tags: Ints  # numbered from 0
    entry_counts: Floats  # tokens for a word's entry, rare words for a class's

    @property
    def first_word_entry(self) -> int:
        return int(self.entry_starts[len(self.vocabulary.classes)])

    @cached_property
    def tag_counts(self) -> Floats:
        first = self.first_word_entry
        return np.bincount(self.entry_tags[first:], self.entry_counts[first:]).astype(np.float32)

    @cached_property
    def token_shares(self) -> Floats:
        """By tag: what one token is of all that have it."""
        return 1 / self.tag_counts

    @cached_property
    def word_shares(self) -> Floats:
        """By entry: P(word | tag) as it was counted, or 0 for a class."""
        is_word = np.arange(len(self.entry_tags)) >= self.first_word_entry
        return self.entry_counts * is_word / self.tag_counts[self.entry_tags]

    def entry_symbols(self, base: BaseGrammar) -> Ints:
        """Each entry's tag, numbered among all symbols."""
        return self.entry_tags + base.first_tag

    def entry_words(self, entries: Ints | int) -> Ints:
        """The number of the word of each of some words' entries."""
        return np.asarray(np.searchsorted(self.entry_starts, entries, "right") - 1 - len(self.vocabulary.classes))

    @abstractmethod
    def emissions(self, tokens: Tokens) -> Emissions: ...


@dataclass(frozen=True, eq=False)
class SpellingLexicon(Lexicon):
    """P(tag | word) mixes the word's counts with what its spelling predicts."""

    tag_weights: Floats  # [feature, tag padded to whole chunks]: a log-linear model of P(tag | spelling)

    @cached_property
    def tag_halves(self) -> Ints:
        """The bits of the weights in float16, to which training rounds them."""
        return self.tag_weights.astype(np.float16, copy=False).view(np.int16)

    def emissions(self, tokens: Tokens) -> Emissions:
        return Emissions(*spelling_emissions(self, tokens, SPELLING_WEIGHT))


@dataclass(frozen=True, eq=False)
class BackoffLexicon(Lexicon):
    """Scores from a table, as in a back-off language model. Lower-case forms play no part.

    A token's *keys* are its classes, widest first, and then its word. A tag's score is that of the narrowest
    key with an entry for it, times the weights of the narrower keys.
    """

    entry_scores: Floats
    key_weights: Floats  # by class, then by word

    def emissions(self, tokens: Tokens) -> Emissions:
        return Emissions(*backoff_emissions(self, tokens))
