"""The span model's loss on gold trees, and its gradient."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from berkeleyparse.grammar.base import BaseGrammar
from berkeleyparse.runtime.arrays import Floats, Ints, aligned, padded
from berkeleyparse.spans import _network
from berkeleyparse.spans._network import matmul
from berkeleyparse.spans.network import DIRECTIONS, LAYERS, LENGTHS, SpanModel, Trace, Weights, gap_rows


class GoldSpans(NamedTuple):
    """The nodes of some binarised trees, one for each span."""

    starts: Ints  # as rows of gaps
    widths: Ints
    bottoms: Ints  # symbols
    tops: Ints  # symbols, or the first intermediate symbol's number for "no unary rule"


class Backpropagation:
    """The gradient for one batch. It fills ``gradient``, and ``transposed`` holds the model's matrices."""

    def __init__(self, base: BaseGrammar, model: SpanModel, transposed: dict[str, Floats], gradient: Weights) -> None:
        self.base, self.model, self.transposed, self.gradient = base, model, transposed, gradient
        self.loss = 0.0

    def run(
        self, embedded: Floats, starts: Ints, gold: GoldSpans, masks: list[Floats], states: Floats | None = None
    ) -> Floats:
        """Returns the gradient of the embeddings. ``states`` are a pretrained encoder's."""
        trace, inputs = Trace(masks), embedded if states is None else self.model.with_states(embedded, states)
        gaps = self.model.read(inputs, starts, trace)
        d_starts, d_ends = self._heads(*self.model.project(gaps), starts + np.arange(len(starts)), gold)
        d_gaps = self._linear("start", gaps, d_starts)
        d_gaps += self._linear("end", gaps, d_ends)
        size, before = self.model.sizes.state, gap_rows(starts)
        d_outputs = np.concatenate([d_gaps[before + 1, :size], d_gaps[before, size:]], axis=1)
        for layer in reversed(range(LAYERS)):
            d_outputs *= masks[layer + 1]
            forward, backward = (self._lstm(layer, side, starts, trace, d_outputs) for side in range(2))
            d_outputs = np.add(forward, backward, out=forward)
        d_embedded, d_projected = np.hsplit(d_outputs * masks[0], [embedded.shape[1]])
        if states is not None:
            matmul(states.T, d_projected, None, self.gradient["projection"])
            self._bias("projection", d_projected)
        return np.ascontiguousarray(d_embedded)

    def _linear(self, name: str, inputs: Floats, d_outputs: Floats) -> Floats:
        matmul(inputs.T, d_outputs, None, self.gradient[name])
        return matmul(d_outputs, self.transposed[name])

    def _bias(self, name: str, d_outputs: Floats) -> None:
        matmul(np.ones((1, len(d_outputs)), np.float32), d_outputs, None, self.gradient[f"{name}_bias"][None])

    def _lstm(self, layer: int, side: int, starts: Ints, trace: Trace, d_outputs: Floats) -> Floats:
        name, size = f"{DIRECTIONS[side]}{layer}", self.model.sizes.state
        half, gates = slice(side * size, (side + 1) * size), trace.gates[2 * layer + side]
        previous = _network.lstm_gradient(
            _network.Steps(starts, bool(side)),
            gates,
            self.transposed[f"{name}_recurrent"],
            trace.outputs[layer][:, half],
            trace.cells[2 * layer + side],
            d_outputs[:, half],
        )
        matmul(previous.T, gates, None, self.gradient[f"{name}_recurrent"])
        self._bias(name, gates)
        return self._linear(f"{name}_input", trace.inputs[layer], gates)

    def _heads(self, starts: Floats, ends: Floats, fences: Ints, gold: GoldSpans) -> tuple[Floats, Floats]:
        weights, base = self.model.weights, self.base
        d_starts, d_ends = aligned(*starts.shape), aligned(*ends.shape)
        d_lengths, d_node = self.gradient["lengths"], self.gradient["node"]
        d_lengths[:] = d_node[:] = 0
        is_node = np.zeros((len(starts), gold.widths.max() + 1), np.uint8)
        is_node[gold.starts, gold.widths] = 1
        self.loss = _network.node_gradient(
            fences,
            is_node,
            starts,
            ends,
            weights["lengths"],
            weights["node"],
            d_starts,
            d_ends,
            d_lengths,
            d_node,
        )
        for head, chosen, first, count in (
            ("tag", gold.widths == 1, base.first_tag, base.tag_count),
            ("label", gold.widths > 1, 0, base.first_tag),
        ):
            start, width = gold.starts[chosen], gold.widths[chosen]
            end, length = start + width, np.minimum(width, LENGTHS - 1)
            hidden = np.maximum(starts[start] + ends[end] + weights["lengths"][length], 0)
            errors = matmul(hidden, weights[head], weights[f"{head}_bias"])
            self.loss += _network.softmax_errors(errors[:, : padded(count)], count, gold.bottoms[chosen] - first)
            self.loss += _network.softmax_errors(
                errors[:, padded(count) :], base.first_intermediate + 1, gold.tops[chosen]
            )
            self._bias(head, errors)
            d_hidden = self._linear(head, hidden, errors)
            d_hidden *= hidden > 0
            for table, rows in ((d_starts, start), (d_ends, end), (d_lengths, length)):
                _network.add_rows(table, rows, d_hidden)
        return d_starts, d_ends
