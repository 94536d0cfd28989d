"""Where parsing time goes: by stage and pass, by sentence length, and against the processor's limits.

All times are CPU time on one thread, within this process, with the model loaded and its caches cold. With --jar,
the Java parser is timed on a few sentences of each length too, less its start-up.
"""

import argparse
import os
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from common import arguments, header, java_parser, measure, row, write_lines

import berkeleyparse as bp
from berkeleyparse.parsing.coarse_to_fine import TokenBatch
from berkeleyparse.parsing.engine import batches
from berkeleyparse.parsing.sentences import Sentence
from berkeleyparse.runtime.arrays import CHUNK, aligned
from berkeleyparse.spans import _network

LENGTHS = [(1, 10), (11, 20), (21, 40), (41, 60), (61, 100), (101, 300)]
JAVA_SENTENCES = 30


class Profile:
    """Seconds and edges by stage, over all sentences."""

    def __init__(self, parser: bp.Parser, sentences: list[Sentence]) -> None:
        self.seconds: Counter[str] = Counter()
        self.edges: Counter[str] = Counter()
        self.dense_steps = self.rule_bytes = 0.0
        search, unbinarizer = parser._engine.search, parser._engine.unbinarizer
        passes = search.cascade(search.attempts[0]).passes
        self.stages = ["first pass and forest", *(f"level {step.level_number}" for step in passes), "decoding"]
        table = passes[-1].table
        self.bytes_by_rule = table.sums_by_rule(table.blocks[:, 1] * (table.blocks[:, 5] + 1) * 4)
        self.clock = time.thread_time()
        for group in batches(sentences):
            words = [sentence.words for sentence in group]
            batch = TokenBatch.of(parser.model, words)
            self.lap("lexicon look-up")
            if search.first_pass == "spans":
                batch.gaps()
                self.lap("span model's encoder")
            parses = search.run(batch, self.observe, retry=False)
            found = np.flatnonzero(parses.found).tolist()
            nodes = np.concatenate([parses.of(place) for place in found])
            unbinarizer.lines(nodes, [word for place in found for word in words[place]])
            self.lap("printing")

    def lap(self, stage: str) -> None:
        before, self.clock = self.clock, time.thread_time()
        self.seconds[stage] += self.clock - before

    def observe(self, sentence: int, done: int, forest: Any, chart: Any) -> None:
        self.lap(self.stages[done])
        self.edges[self.stages[done]] += forest.edge_count
        self.dense_steps += forest.dense_steps * (done == 0)
        if done == len(self.stages) - 2:
            self.rule_bytes += self.bytes_by_rule[forest.arrays()[1]["rule"]].sum()
        self.clock = time.thread_time()


def by_stage(profile: Profile, count: int) -> None:
    header("Stage", "ms a sentence", "Edges")
    for stage, seconds in sorted(profile.seconds.items(), key=lambda item: item[0] == "printing"):
        row(
            stage,
            f"{1000 * seconds / count:.3f}",
            f"{profile.edges[stage] / count:,.0f}" if profile.edges[stage] else "",
        )


def by_length(options: argparse.Namespace, parsers: list[bp.Parser], sentences: list[Sentence]) -> None:
    def java_seconds(group: list[Sentence]) -> float:
        source = write_lines(options.work / "lengths.txt", (" ".join(sentence.words) for sentence in group))
        return measure(java_parser(options.jar, options.java_grammar), source).cpu

    start_up = options.jar and java_seconds([])
    header("Tokens", "Sentences", "Default, ms", "No span model, ms", *["Java, ms"] * bool(options.jar))
    for shortest, longest in LENGTHS:
        if group := [sentence for sentence in sentences if shortest <= len(sentence.words) <= longest]:
            times = [seconds(lambda p=p, g=group: [p._engine.parse(it).lines() for it in batches(g)]) for p in parsers]
            times = [total / len(group) for total in times]
            if options.jar:
                times.append((java_seconds(group[:JAVA_SENTENCES]) - start_up) / len(group[:JAVA_SENTENCES]))
            row(f"{shortest}-{longest}", len(group), *(f"{1000 * each:.2f}" for each in times))


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    start = time.thread_time()
    for _ in range(repeats):
        work()
    return (time.thread_time() - start) / repeats


def limits(model: bp.Model, spans: Profile, xbar: Profile, words: int) -> None:
    """The limits are what OpenBLAS's matrix product and a NumPy scan of the rule table reach here."""
    square, values = np.ones((1024, 1024), np.float32), model.refinements[0].tables[-1].values
    arithmetic = 2 * 1024**3 / min(seconds(lambda: square @ square, 5) for _ in range(5)) / 1e9
    memory = values.nbytes / min(seconds(values.max, 50) for _ in range(5)) / 1e9
    a, b, c = aligned(1000, 128), aligned(128, 256), aligned(1000, 256)
    product = 2 * a.size * 256 / min(seconds(lambda: _network.matmul(a, b, None, c), 100) for _ in range(5))
    encoder = sum(
        it.size for name, it in model.span_model.weights.items() if name.endswith(("put", "rent", "start", "end"))
    )
    header("Loop", "Reaches", "Limit", "Share")
    for name, reached, limit, unit in [
        ("Matrix product, at the span model's size", product, arithmetic, "GFLOP/s"),
        ("The whole encoder", 2 * encoder * words / spans.seconds["span model's encoder"], arithmetic, "GFLOP/s"),
        # Each counted step is one multiply-add of a chunk inwards, and about two outwards.
        ("Dense pass and forest", 6 * CHUNK * xbar.dense_steps / xbar.seconds[xbar.stages[0]], arithmetic, "GFLOP/s"),
        ("Finest pass, rule rows both ways", 2 * spans.rule_bytes / spans.seconds[spans.stages[-2]], memory, "GB/s"),
    ]:
        row(name, f"{reached / 1e9:.1f} {unit}", f"{limit:.1f} {unit}", f"{reached / 1e9 / limit:.0%}")


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("model", type=Path, help="with a span model")
    parser.add_argument("sentences", type=Path)
    parser.add_argument("--jar", type=Path)
    parser.add_argument("--java-grammar", type=Path)
    options = parser.parse_args()
    lines = options.sentences.read_text(encoding="utf-8").splitlines()
    sentences = [Sentence(line.split(), None, "", 0) for line in lines if line.split()]
    parsers = [bp.load(options.model, span_model=choice) for choice in (True, False)]
    profiles = [Profile(parser, sentences) for parser in parsers]
    for profile in profiles:
        by_stage(profile, len(sentences))
    by_length(options, [bp.load(options.model, span_model=choice) for choice in (True, False)], sentences)
    limits(parsers[0].model, *profiles, sum(len(sentence.words) for sentence in sentences))


if __name__ == "__main__":
    main()
