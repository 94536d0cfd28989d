"""One record for each sentence of a batch, whatever happens to it in the search."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import count
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from berkeleyparse.errors import InputError
from berkeleyparse.grammar.lexicon import Emissions
from berkeleyparse.model.model import Model
from berkeleyparse.model.tuning import SPANS
from berkeleyparse.parsing.coarse_to_fine import BatchSearch, Observer, Parses, Search, TokenBatch
from berkeleyparse.parsing.sentences import Sentence, is_word
from berkeleyparse.parsing.unbinarize import Unbinarizer
from berkeleyparse.runtime._clock import Deadline, OutOfTime
from berkeleyparse.runtime.arrays import ranges
from berkeleyparse.runtime.threads import Workers
from berkeleyparse.trees.normalize import category
from berkeleyparse.trees.tree import ROOT, Tree, escape

if TYPE_CHECKING:
    from berkeleyparse.parsing.constraints import Constrainer
    from berkeleyparse.parsing.function_labels import FunctionLabeller
    from berkeleyparse.parsing.steering import Steering
    from berkeleyparse.text.token_style import TokenStyle

MAX_LENGTH = 500
BATCH_WORDS = 1000  # enough to keep the span model's products efficient, and few enough to stay in cache
LOOKUP_WORDS = 10_000  # of a flat tree
FLAT_LABEL = "X"
MOST_WARNINGS = 100
NAMED_LOSSES = 5  # constraints that a warning lists

T = TypeVar("T")


class Terms(NamedTuple):
    """What the warnings call things. A command has its own names for them."""

    stand_in: str = "flat"  # the tree of a sentence without a parse
    max_length: str = "max_length"


def batches(sentences: Iterable[Sentence]) -> Iterator[list[Sentence]]:
    return runs(sentences, weight, BATCH_WORDS)


def weight(sentence: Sentence) -> int:
    """In words. An empty sentence has some too, so that a run of them ends."""
    return len(sentence.words) + 1


def runs(items: Iterable[T], size: Callable[[T], int], enough: int) -> Iterator[list[T]]:
    """Each run ends once its sizes add up to ``enough``. If ``items`` raises, those before the fault come first."""
    run: list[T] = []
    total = 0
    try:
        for item in items:
            run.append(item)
            total += size(item)
            if total >= enough:
                yield run
                run, total = [], 0
    except Exception:
        if run:
            yield run
        raise
    if run:
        yield run


def renamed_tags(model: Model) -> dict[str, int]:
    """For a model with a tag mapping: the number of the tag that each of the treebank's own became."""
    names, mapping = model.base.names[model.base.first_tag :], model.training.get("tag_map")
    pairs = mapping.items() if isinstance(mapping, dict) else ()
    return {escape(old): names.index(new) for old, new in pairs if new in names}


class BatchResult:
    """``special`` has the trees that do not come from ``parses``; the other sentences are there in order."""

    def __init__(self, unbinarizer: Unbinarizer, sentences: list[Sentence]) -> None:
        self.unbinarizer, self.sentences = unbinarizer, sentences
        self.batch: TokenBatch | None = None
        self.parses: Parses | None = None
        self.searched: list[int] = []
        self.special: dict[int, Tree] = {}
        self.warnings: list[str] = []

    def warn(self, sentence: Sentence, message: str) -> None:
        self.warnings.append(f"{sentence.source}:{sentence.line}: {message}")

    @property
    def fallbacks(self) -> int:
        return sum(tree.fallback for tree in self.special.values())

    def _parsed(self) -> list[tuple[int, int]]:
        """The place in ``parses``, and the number, of each sentence that has its tree there."""
        return [(place, number) for place, number in enumerate(self.searched) if number not in self.special]

    def add_function_tags(self, labeller: FunctionLabeller) -> None:
        if self.batch and self.parses and (places := [place for place, _ in self._parsed()]):
            starts, rows = self.parses.starts, np.array(places)
            labelled = labeller.label(self.batch, places, list(map(self.parses.of, places)))
            self.parses.nodes[ranges(2 * starts[rows] - rows, 2 * np.diff(starts)[rows] - 1)] = labelled
            self.unbinarizer = labeller.unbinarizer

    def trees(self) -> list[Tree]:
        trees = dict(self.special)
        for place, number in self._parsed():
            assert self.parses
            trees[number] = self.unbinarizer.tree(self.parses.of(place), self.sentences[number].words)
        return [trees[number] for number in range(len(self.sentences))]

    def lines(self) -> list[str]:
        """``str`` of each tree."""
        lines = {number: str(tree) for number, tree in self.special.items()}
        if self.parses and (parsed := self._parsed()):
            nodes = np.concatenate([self.parses.of(place) for place, _ in parsed])
            words = [word for _, number in parsed for word in self.sentences[number].words]
            lines.update(zip([number for _, number in parsed], self.unbinarizer.lines(nodes, words), strict=True))
        return [lines[number] for number in range(len(self.sentences))]


class Engine:
    def __init__(
        self, search: Search, max_length: int, time_limit: float | None = None, function_tags: bool = False
    ) -> None:
        self.search, self.model, self.max_length, self.time_limit = search, search.model, max_length, time_limit
        self.unbinarizer = Unbinarizer(self.model.base)
        self.tag_names = self.model.base.names[self.model.base.first_tag :]
        self.tag_numbers = renamed_tags(self.model) | {escape(name): tag for tag, name in enumerate(self.tag_names)}
        self.terms, self._warning_numbers = Terms(), count()
        self.labeller = _labeller(self.model) if function_tags else None
        spans = self.model.span_model
        if spans and spans.encoder and (search.first_pass == SPANS or self.labeller):
            spans.encoder.load()  # so that a fault shows before any output is written

    @cached_property
    def constrainer(self) -> Constrainer:
        from berkeleyparse.parsing.constraints import Constrainer

        return Constrainer(self.model)

    @cached_property
    def steering(self) -> Steering:
        from berkeleyparse.parsing.steering import Steering

        return Steering(self.model, self.constrainer)

    def with_quote_tags(self, sentence: Sentence) -> Sentence:
        """In raw text, the spaces round a straight quote show what its token alone does not: which way it faces."""
        from berkeleyparse.text.splitter import quote_tags

        if '"' in sentence.words and {"``", "''"} <= self.tag_numbers.keys():
            return sentence._replace(tags=quote_tags(sentence.words))
        return sentence

    @cached_property
    def token_style(self) -> TokenStyle:
        from berkeleyparse.text.token_style import TokenStyle

        vocabulary = self.model.lexicon.vocabulary
        return TokenStyle.learn(dict(zip(vocabulary.words, vocabulary.counts.tolist(), strict=True)))

    def parse_many(self, sentences: Iterable[Sentence], threads: int) -> Iterator[Tree]:
        with Workers(threads) as workers:
            for trees in workers.map(self.trees, batches(sentences)):
                yield from trees

    def trees(self, sentences: list[Sentence]) -> list[Tree]:
        """The best trees of a batch. Its warnings are logged."""
        result = self.parse(sentences)
        self.log(result.warnings)
        return result.trees()

    def log(self, warnings: list[str]) -> None:
        """With no logging set up, warnings go to stderr, which the caller's caller may never drain."""
        logger = logging.getLogger("berkeleyparse")
        for warning, number in zip(warnings, self._warning_numbers, strict=False):
            if number == MOST_WARNINGS:
                logger.warning("this parser's further warnings are logged at level INFO; see also Tree.fallback")
            logger.log(logging.WARNING if number < MOST_WARNINGS else logging.INFO, warning)

    def parse(self, sentences: list[Sentence], observer: Observer | None = None) -> BatchResult:
        result = BatchResult(self.unbinarizer, sentences)
        sentences = [self._with_own_column(it, result) if it.other_tags else it for it in sentences]
        for number, sentence in enumerate(sentences):
            length = len(sentence.words)
            if length > self.max_length:
                limit = f"{length} tokens are over the limit of {self.max_length}"
                remedy = f"split the sentence, or raise {self.terms.max_length}"
                result.special[number] = self.give_up(sentence, result, limit, remedy)
            elif length:
                result.searched.append(number)
            else:
                result.special[number] = Tree(ROOT, ())
        if result.searched:
            searched = [sentences[number] for number in result.searched]
            searched = [self.constrainer.known(it, result.warn) if it.spans else it for it in searched]
            try:
                self._search(searched, result, observer)
            finally:
                self.search.release()
        if self.labeller and not observer:  # an observer makes trees of its own
            result.add_function_tags(self.labeller)
        return result

    def _search(self, sentences: list[Sentence], result: BatchResult, observer: Observer | None) -> None:
        """The first attempt takes the batch in one call, unless a sentence must be stopped on its own."""
        searching = BatchSearch(self.search, self._look_up(sentences, result), _numbered(observer, result.searched))
        result.batch = searching.batch
        result.parses, places, started = searching.parses, list(range(len(sentences))), False
        if self.time_limit is None:
            with suppress(MemoryError):
                places, started = searching.start(places), True
        for place in places:
            sentence = sentences[place]
            self.search.release()
            try:
                with Deadline(self.time_limit):
                    if not (started or searching.start([place])):
                        continue
                    if self._retry(searching, place, sentence, result, observer):
                        continue
                cause, remedy = "the grammar has no parse", ""
            except OutOfTime:
                cause, remedy = f"no parse within the time limit of {self.time_limit:g} s", ""
            except MemoryError:
                cause, remedy = f"{len(sentence.words)} tokens need too much memory", "split the sentence"
            self.search.release()
            result.special[result.searched[place]] = self.give_up(sentence, result, cause, remedy)

    def _retry(
        self, searching: BatchSearch, place: int, sentence: Sentence, result: BatchResult, observer: Observer | None
    ) -> bool:
        """Try looser pruning, then a coarser grammar, then fewer constraints. Returns whether that gave a parse."""
        retries = searching.retry(place)
        if searching.parses.found[place]:
            return True
        if retries.coarsen():
            result.warn(sentence, "the grammar has no parse, so the tree is from a coarser one")
            return True
        tags = self._given_tags(sentence)
        if not (relaxed := (tags or sentence.spans) and self.constrainer.relax(sentence, tags, self._has_parse)):
            return False
        fewer, lost = relaxed
        searching.parses.of(place)[:] = self._parse_alone(fewer, _numbered(observer, [result.searched[place]])).nodes
        names = ", ".join(lost[:NAMED_LOSSES]) + ", ..." * (len(lost) > NAMED_LOSSES)
        result.warn(sentence, f"the constraints admit no parse, so {len(lost)} had to go: {names}")
        return True

    def _parse_alone(self, sentence: Sentence, observer: Observer | None = None) -> Parses:
        searching = BatchSearch(self.search, self._look_up([sentence]), observer)
        if searching.start([0]):
            retries = searching.retry(0)
            if not searching.parses.found[0]:
                retries.coarsen()
        return searching.parses

    def _has_parse(self, sentence: Sentence) -> bool:
        return bool(self._parse_alone(sentence).found[0])

    def give_up(self, sentence: Sentence, result: BatchResult, cause: str, remedy: str) -> Tree:
        """Warn that the sentence has no parse, and make its stand-in."""
        result.warn(sentence, f"{cause}, so the tree is {self.terms.stand_in}" + f"; {remedy}" * bool(remedy))
        return self._flat_tree(sentence)

    def _flat_tree(self, sentence: Sentence) -> Tree:
        """Each word under its likeliest tag. Far into an endless sentence, a new word gets the commonest one."""
        words = sentence.words
        batch = TokenBatch.of(self.model, [words[:LOOKUP_WORDS]])
        best = (batch.emissions.scores * self.model.lexicon.tag_counts).argmax(axis=1)[batch.tokens.types]
        names = [self.tag_names[tag] for tag in best.tolist()]
        seen, commonest = dict(zip(words, names, strict=False)), max(self.tag_names, key=names.count)
        names += [seen.get(word, commonest) for word in words[LOOKUP_WORDS:]]
        for position, tag in self._given_tags(sentence).items():
            names[position] = self.tag_names[tag]
        leaves = [Tree(name, (word,)) for name, word in zip(names, words, strict=True)]
        return Tree(ROOT, [Tree(FLAT_LABEL, leaves)], fallback=True)

    def _with_own_column(self, sentence: Sentence, result: BatchResult) -> Sentence:
        """CoNLL-U has two columns of tags. The second is taken if the model knows all of it, and not of the first."""

        def fits(tags: list[str | None] | None) -> bool:
            return any(tags or ()) and all(self._tag_number(tag) is not None for tag in filter(None, tags or ()))

        if not fits(sentence.tags) and fits(sentence.other_tags):
            return sentence._replace(tags=sentence.other_tags)
        if not any(sentence.tags or ()):
            result.warn(sentence, "there is no XPOS, and UPOS is not the model's tag set, so the tags are left free")
        return sentence

    def _tag_number(self, name: str | None) -> int | None:
        return self.tag_numbers.get(escape(name), self.tag_numbers.get(category(name))) if name else None

    def _given_tags(self, sentence: Sentence) -> dict[int, int]:
        """By position: the number of each given tag that the model has."""
        return {at: tag for at, tag in enumerate(map(self._tag_number, sentence.tags or ())) if tag is not None}

    def _look_up(self, sentences: list[Sentence], result: BatchResult | None = None) -> TokenBatch:
        """Look the words up, and apply the constraints."""
        batch = TokenBatch.of(self.model, [sentence.words for sentence in sentences])
        if not any(sentence.tags or sentence.spans for sentence in sentences):
            return batch
        tags = [self._given_tags(sentence) for sentence in sentences]
        for sentence, given in zip(sentences, tags, strict=True):
            for position, name in enumerate(sentence.tags or ()):
                if result and name and position not in given:
                    result.warn(sentence, f"the model has no tag {name[:40]!r}, so that word's tag is left free")
        if any(tags):
            batch = _with_tags(batch, tags)
        has_spans = any(sentence.spans for sentence in sentences)
        tagged = (sentence.words[at] for sentence, given in zip(sentences, tags, strict=True) for at in given)
        steers = self.search.first_pass == SPANS and (has_spans or any(map(is_word, tagged)))
        missed = self.steering.missed_spans(batch, sentences) if steers else {}
        if has_spans:
            self.constrainer.constrain(batch, sentences)
        if steers:
            self.steering.steer(batch, sentences, tags, missed)
        return batch


def _labeller(model: Model) -> FunctionLabeller | None:
    """None for a grammar whose own labels have function tags."""
    from berkeleyparse.parsing.function_labels import FunctionLabeller

    if model.function_tagger:
        return FunctionLabeller(model, model.function_tagger)
    if all(category(name) == name for name in model.base.names):
        raise InputError(
            "this model has no function tags; train it on a treebank that has them, or do not ask for them"
        )
    return None


def _with_tags(batch: TokenBatch, tags: list[dict[int, int]]) -> TokenBatch:
    scores, entries = batch.emissions.scores[batch.tokens.types], batch.emissions.entries[batch.tokens.types]
    for start, given in zip(batch.tokens.starts.tolist(), tags, strict=False):
        for position, tag in given.items():
            scores[start + position] = 0
            scores[start + position, tag] = 1
    return TokenBatch(batch.model, batch.tokens.untied(), Emissions(scores, entries))


def _numbered(observer: Observer | None, numbers: list[int]) -> Observer | None:
    """The search knows sentences by their places among those searched, and the observer by their own numbers."""
    return observer and (lambda place, *rest: observer(numbers[place], *rest))
