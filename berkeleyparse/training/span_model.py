"""Fitting the span model to the treebank, the same on any number of threads."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from berkeleyparse.grammar.base import NO_CHILD
from berkeleyparse.grammar.vocabulary import UNKNOWN, Vocabulary
from berkeleyparse.runtime.arrays import Floats, Ints, aligned, offsets, ranges
from berkeleyparse.runtime.threads import Workers
from berkeleyparse.spans import _network
from berkeleyparse.spans.gradient import Backpropagation, GoldSpans
from berkeleyparse.spans.network import LAYERS, Sizes, SpanModel, Weights
from berkeleyparse.training.settings import Settings
from berkeleyparse.training.treebank import Treebank

SHARDS = 2  # of a step, each with a gradient of its own
SHARD_WORDS = 256
RATE, EMBEDDING_RATE, WEIGHT_DECAY = 0.008, 1.0, 0.05  # RATE is for 64 units, and falls for more
WARM_UP = 0.03  # of all steps; after it the rates fall in a straight line to zero
DROPOUT, FEATURE_DROPOUT = 0.15, 0.1
WORD_DROPOUT = 2.0  # a word seen n times is hidden with probability WORD_DROPOUT / (WORD_DROPOUT + n)
MAX_WORDS = 50_000  # with an embedding of their own


class Shard(NamedTuple):
    rows: Ints  # of embeddings, by token
    starts: Ints
    gold: GoldSpans
    masks: list[Floats]


def default_epochs(treebank: Treebank) -> int:
    """14 for 100,000 words, and about half as many for ten times that."""
    return min(max(round(14 * (len(treebank.tokens) / 100_000) ** -0.33), 2), 40)


def initial_model(treebank: Treebank, vocabulary: Vocabulary, size: int, random: np.random.Generator) -> SpanModel:
    words = min(int((vocabulary.counts > 1).sum()), MAX_WORDS)
    shape = Sizes(words, max(size // 32 * 16, min(size, 64)), size, 2 * size)
    weights = Weights(shape.weight_shapes(treebank.base))
    for name, values in weights.items():
        if values.ndim == 2 and name != "lengths":
            values[:] = random.normal(0, len(values) ** -0.5, values.shape)
        elif name.startswith(("forward", "backward")):
            values[shape.state : 2 * shape.state] = 1  # the forget gates start open
    weights["node"][: shape.hidden] = random.normal(0, shape.hidden**-0.5, shape.hidden)
    weights["node"][shape.hidden] = -2
    embeddings = aligned(SpanModel.embedding_count(shape, vocabulary), shape.embedding)
    embeddings[:] = random.normal(0, 0.05, embeddings.shape)
    return SpanModel(shape, embeddings, weights)


class _Examples:
    """The treebank as the span model sees it, dealt out in shards."""

    def __init__(self, treebank: Treebank, vocabulary: Vocabulary, model: SpanModel, random: np.random.Generator):
        self.model, self.random = model, random
        self.tokens = vocabulary.look_up(treebank.sentences())
        self.rows = model.embedding_rows(self.tokens)
        self.hidden_share = WORD_DROPOUT / (WORD_DROPOUT + vocabulary.counts[self.tokens.words])
        self.lengths = np.diff(self.tokens.starts)
        left, right = treebank.children.T
        is_bottom = (left == NO_CHILD) | (right != NO_CHILD)
        bottom = np.flatnonzero(is_bottom)
        top = np.append(bottom[1:], len(is_bottom)) - 1  # a unary node comes right after its child
        start, end = treebank.spans[bottom].T
        tops = np.where(top == bottom, treebank.base.first_intermediate, treebank.symbols[top])
        self.gold = np.stack([start, end - start, treebank.symbols[bottom], tops]).astype(np.int32)
        self.noise = np.empty(0, np.float32)

    def epoch(self) -> list[Ints]:
        """The sentences of each shard: about as long as each other, so that the LSTM reads them together."""
        order = np.argsort(self.lengths * self.random.uniform(1, 1.5, len(self.lengths)), kind="stable")
        shard = np.cumsum(self.lengths[order]) // SHARD_WORDS
        shards = np.split(order, np.flatnonzero(np.diff(shard)) + 1)
        return [shards[number] for number in self.random.permutation(len(shards))]

    def shard(self, sentences: Ints) -> Shard:
        lengths, first_tokens = self.lengths[sentences], self.tokens.starts[sentences]
        types = self.tokens.types[ranges(first_tokens, lengths)]
        rows = self.rows[types]
        chance = self.random.random(rows.shape, np.float32)
        rows[:, 2:][chance[:, 2:] < FEATURE_DROPOUT] = UNKNOWN
        rows[chance[:, 0] < self.hidden_share[types], :2] = UNKNOWN, self.model.sizes.words
        gold = self.gold[:, ranges(2 * first_tokens - sentences, 2 * lengths - 1)]
        gold[0] += np.repeat(offsets(lengths + 1)[:-1], 2 * lengths - 1).astype(np.int32)
        widths = [self.model.sizes.embedding] + [2 * self.model.sizes.state] * LAYERS
        masks = [self._mask(len(rows), width) for width in widths]
        return Shard(rows, offsets(lengths), GoldSpans(*np.ascontiguousarray(gold)), masks)

    def _mask(self, rows: int, columns: int) -> Floats:
        """A dropout mask, cut at random from a long one: drawing each anew would take longer than using it."""
        size = rows * columns
        if 2 * size > len(self.noise):
            self.noise = (self.random.random(4 * size) >= DROPOUT).astype(np.float32) / np.float32(1 - DROPOUT)
        start = self.random.integers(len(self.noise) - size)
        return self.noise[start : start + size].reshape(rows, columns)


def _steps(examples: _Examples, epochs: int) -> Iterator[tuple[float, list[Shard]]]:
    """The shards of each step, and the share of the training that is done by its middle."""
    for epoch in range(epochs):
        shards = examples.epoch()
        for first in range(0, len(shards), SHARDS):
            done = (epoch + (first + 0.5) / len(shards)) / epochs
            yield done, [examples.shard(sentences) for sentences in shards[first : first + SHARDS]]


def fit_span_model(
    treebank: Treebank,
    vocabulary: Vocabulary,
    settings: Settings,
    workers: Workers,
    on_step: Callable[[float, float], None],
) -> SpanModel:
    """``on_step`` gets the part of an epoch just done, and its loss for each word."""
    random = np.random.default_rng(settings.seed)
    model = initial_model(treebank, vocabulary, settings.span_size, random)
    weights, rate = model.weights, RATE * min(64 / settings.span_size, 1) ** 0.5
    transposed = {name: aligned(*values.T.shape) for name, values in weights.items() if values.ndim == 2}
    passes = [Backpropagation(treebank.base, model, transposed, Weights(weights.shapes)) for _ in range(SHARDS)]
    mean, square, row_squares = (
        aligned(len(weights.flat)),
        aligned(len(weights.flat)),
        aligned(len(model.embeddings), 1),
    )

    def differentiate(job: tuple[Backpropagation, Shard]) -> Floats:
        backpropagation, (rows, starts, gold, masks) = job
        return backpropagation.run(_network.sum_rows(model.embeddings, rows), starts, gold, masks)

    for done, shards in _steps(_Examples(treebank, vocabulary, model, random), settings.span_epochs):
        for name, values in transposed.items():
            values[:] = weights[name].T
        d_inputs = list(workers.map(differentiate, zip(passes, shards, strict=False)))
        gradient = passes[0].gradient.flat
        for other in passes[1 : len(shards)]:
            gradient += other.gradient.flat
        pace = min(done / WARM_UP, (1 - done) / (1 - WARM_UP))
        _network.adam(weights.flat, gradient, mean, square, rate * pace, WEIGHT_DECAY)
        for shard, d_input in zip(shards, d_inputs, strict=True):
            _network.adagrad_rows(model.embeddings, row_squares, shard.rows, d_input, EMBEDDING_RATE * pace, 1)
        on_step(
            sum(len(shard.rows) for shard in shards) / len(treebank.tokens),
            passes[0].loss / len(shards[0].rows),
        )
    for values in (weights.flat, model.embeddings):
        values[:] = values.astype(np.float16)  # as the model file holds them
    return model
