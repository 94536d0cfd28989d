"""Parsing speed, F1 and peak memory of each setting, beside the Java parser and spaCy if they are given.

The treebank is a folder with dev.txt and dev.gold. Times are CPU seconds on one thread with start-up left out, as
timing.py takes them: the best round for ours and spaCy, and one run for the Java parser.
"""

import argparse
import json
from functools import partial
from pathlib import Path

from common import arguments, f1, header, java_parser, ours, row
from timing import Pass, Running, add_turns, best_of_turns, best_passes, every, one_pass, printed_seconds, read_lines

from berkeleyparse.runtime import _vector

SETTINGS = {
    "fast": ["--pruning", "fast"],
    "default": [],
    "accurate": ["--pruning", "accurate"],
    "no span model, fast": ["--no-span-model", "--pruning", "fast"],
    "no span model": ["--no-span-model"],
    "no span model, accurate": ["--no-span-model", "--pruning", "accurate"],
}
PARTS = ["settings", "paths", "spacy"]
JAVA_WARM_UP = 20  # sentences, for its compiler
JAVA_MAX_LENGTH = 200  # it skips a longer sentence

# The docs are made before the clock starts, and nothing is printed. Both favour spaCy.
SPACY = """
import sys, time, spacy
from spacy.tokens import Doc
text, batch_size, *excluded = sys.argv[1:]
nlp = spacy.load("en_core_web_sm", exclude=excluded)
nlp("It works.")
docs = [Doc(nlp.vocab, line.split()) for line in open(text, encoding="utf-8")]
start = time.process_time()
for doc in nlp.pipe(docs, batch_size=int(batch_size)):
    pass
print(time.process_time() - start)
"""
SPACY_LEFT_OUT = {"whole pipeline": [], "tagger and parser": ["attribute_ruler", "lemmatizer", "ner"]}


class Benchmark:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options, self.text, self.gold = options, options.treebank / "dev.txt", options.treebank / "dev.gold"
        self.lines = read_lines(self.text)
        self.points: dict[str, tuple[float, float]] = {}

    def command(self, *flags: object) -> list[str]:
        return ours("parse", *(["-m", self.options.model] if self.options.model else []), "--threads", 1, *flags)

    def settings(self) -> None:
        """With --every, each ratio to Java's speed is taken on Java's sample. Our other figures are on the whole."""
        options = self.options
        commands = {name: self.command(*SETTINGS[name]) for name in options.settings}
        if options.product:
            commands["product"] = self.command("-m", options.product)
        header("Setting", "F1", "CPU s", "Sentences a second", "Times Java's speed", "Peak MB", "Launch s")
        sample = self.lines
        if options.every > 1:
            sample = [line for line in every(options.every, sample) if len(line.split()) <= JAVA_MAX_LENGTH]
        java = options.jar and self.java(sample)
        whole = best_passes(commands, self.lines, options)
        sampled = best_passes(commands, sample, options) if java and options.every > 1 else whole
        for name, done in whole.items():
            ratio = f"{java.cpu / sampled[name].cpu:.0f}" if java else ""
            self.point(name, done, len(self.lines), done.f1(self.gold), ratio)
        if java and options.every > 1:
            print(f"\nJava's seconds and the ratios are for {len(sample):,} of {len(self.lines):,} sentences.")
        (options.work / "speed.json").write_text(json.dumps(self.points))

    def java(self, sample: list[str]) -> Pass:
        with Running(java_parser(self.options.jar, self.options.java_grammar)) as running:
            running.parse(self.lines[:JAVA_WARM_UP])
            done = running.parse(sample)
        score = f1(self.gold, self.options.java_trees) if self.options.java_trees else done.f1(self.gold)
        self.point("Java parser", done, len(sample), score, "")
        return done

    def point(self, name: str, done: Pass, sentences: int, score: float, ratio: str) -> None:
        speed = sentences / done.cpu
        self.points[name] = speed, score
        cells = f"{score:.2f}", f"{done.cpu:.2f}", f"{speed:,.{int(speed < 100)}f}", ratio
        row(name, *cells, f"{done.megabytes:.0f}", f"{done.launch:.2f}")

    def paths(self) -> None:
        sample, paths = every(self.options.every, self.lines), _vector.available()[:0:-1] or ["plain"]
        header(f"CPU s for {len(sample):,} sentences", *paths)
        for name in "default", "no span model":
            run = partial(one_pass, self.command(*SETTINGS[name]), sample)
            best = best_of_turns({path: partial(run, BERKELEYPARSE_VECTOR=path) for path in paths}, self.options)
            row(name, *(f"{done.cpu:.3f}" for done in best.values()))

    def spacy(self) -> None:
        """Ours is the bundled English model, whatever --model is."""
        cases = {"`english`": lambda: one_pass(ours("parse", "--threads", 1), self.lines).cpu}
        for name, excluded in SPACY_LEFT_OUT.items():
            command = [self.options.spacy, "-I", "-c", SPACY, self.text, str(self.options.spacy_batch), *excluded]
            cases[f"spaCy, {name}"] = partial(printed_seconds, command)
        best, words = best_of_turns(cases, self.options), sum(len(line.split()) for line in self.lines)
        header("Parser", "CPU s", "Sentences a second", "Words a second", "Time over ours")
        for name, cpu in best.items():
            rates = (f"{count / cpu:,.0f}" for count in (len(self.lines), words))
            row(name, f"{cpu:.2f}", *rates, f"{cpu / best['`english`']:.2f}")


def main() -> None:
    parser = arguments(__doc__)
    add = parser.add_argument
    add("treebank", type=Path)
    add("--model", type=Path, help="default: the bundled English model")
    add("--product", type=Path, help="a second model, to time with default flags")
    add("--jar", type=Path)
    add("--java-grammar", type=Path)
    add("--java-trees", type=Path, help="the Java parser's output for dev.txt, for its F1")
    add("--every", type=int, default=1, metavar="N", help="time Java and the vector paths on every Nth sentence")
    add("--spacy", metavar="PYTHON", help="of an environment with spaCy and en_core_web_sm")
    add("--spacy-batch", type=int, default=256, metavar="N", help="docs in a batch (default: 256, the pipeline's own)")
    add("--settings", nargs="+", choices=SETTINGS, default=list(SETTINGS))
    add("--parts", nargs="+", choices=PARTS)
    add_turns(parser)
    options = parser.parse_args()
    parts = options.parts or [part for part in PARTS if part != "spacy" or options.spacy]
    if bool(options.jar) != bool(options.java_grammar):
        parser.error("--jar and --java-grammar go together")
    if options.jar and options.every > 1 and not options.java_trees:
        parser.error("with --every, the Java parser's F1 needs --java-trees")
    if "spacy" in parts and not options.spacy:
        parser.error("the part `spacy` needs --spacy")
    benchmark = Benchmark(options)
    for part in parts:
        getattr(benchmark, part)()


if __name__ == "__main__":
    main()
