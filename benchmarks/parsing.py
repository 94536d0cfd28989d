"""Parsing speed, F1 and peak memory of the whole command, beside the Java parser if its jar is given.

The treebank is a folder with dev.txt and dev.gold. Times are CPU seconds on one thread, from launch to exit:
the median of --repeats runs for ours, and one run for the Java parser.
"""

import argparse
import json
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from common import arguments, f1, header, java_parser, measure, median_run, ours, row, write_lines

from berkeleyparse.runtime import _vector

SETTINGS = {
    "fast": ["--pruning", "fast"],
    "default": [],
    "accurate": ["--pruning", "accurate"],
    "no span model, fast": ["--no-span-model", "--pruning", "fast"],
    "no span model": ["--no-span-model"],
    "no span model, accurate": ["--no-span-model", "--pruning", "accurate"],
}
PARTS = ["settings", "launch", "paths", "growth"]


class Benchmark:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options, self.parsed = options, options.work / "dev.parsed"
        self.text, self.gold = options.treebank / "dev.txt", options.treebank / "dev.gold"
        self.lines = self.text.read_text(encoding="utf-8").splitlines()
        self.java = options.jar and java_parser(options.jar, options.java_grammar)

    def command(self, *flags: object, threads: int = 1) -> list[str]:
        return ours("parse", *(["-m", self.options.model] if self.options.model else []), "--threads", threads, *flags)

    def settings(self) -> None:
        commands = {name: self.command(*SETTINGS[name]) for name in self.options.settings}
        if self.options.product:
            commands["product"] = self.command("-m", self.options.product)
        header("Setting", "F1", "CPU s", "Sentences a second", "Times Java's speed", "Peak MB")
        points = {"Java parser": self.point("Java parser", self.java, 1, None)} if self.java else {}
        for name, command in commands.items():
            repeats = 1 if "accurate" in name else self.options.repeats
            points[name] = self.point(name, command, repeats, points.get("Java parser"))
        (self.options.work / "speed.json").write_text(json.dumps(points))

    def point(
        self, name: str, command: list[str], repeats: int, java: tuple[float, float] | None
    ) -> tuple[float, float]:
        usage = median_run(repeats, command, self.text, self.parsed)
        speed, score = len(self.lines) / usage.cpu, f1(self.gold, self.parsed)
        ratio = f"{speed / java[0]:.0f}" if java else ""
        row(name, f"{score:.2f}", f"{usage.cpu:.2f}", f"{speed:,.{int(speed < 100)}f}", ratio, f"{usage.megabytes:.0f}")
        return speed, score

    def launch(self) -> None:
        source = write_lines(self.options.work / "one.txt", ["It works ."])
        header("From launch to the first tree", "CPU s", "Wall s")
        for name, command in {"Java parser": self.java, "default": self.command()}.items():
            if command:
                usage = median_run(self.options.repeats, command, source, self.parsed)
                row(name, f"{usage.cpu:.2f}", f"{usage.wall:.2f}")

    def paths(self) -> None:
        header("Vector path", "Default, CPU s", "No span model, CPU s")
        for path in reversed(_vector.available()[1:] or ["plain"]):
            commands = self.command(), self.command("--no-span-model")
            row(path, *(f"{measure(it, self.text, BERKELEYPARSE_VECTOR=path).cpu:.2f}" for it in commands))

    def growth(self) -> None:
        """Threads and input size. The cases take turns, so that a machine's changing load falls on all alike."""
        cases = [(1, 1, 1), (10, 1, 1), (10, 2, 1), (5, 1, 2)]
        rounds = [[self.throughput(*case) for case in cases] for _ in range(3)]
        header("Sentences", "Threads", "Processes", "Wall s", "Peak MB")
        for (copies, threads, processes), runs in zip(cases, zip(*rounds, strict=True), strict=True):
            wall, megabytes = sorted(runs)[1]
            row(f"{copies * processes * len(self.lines):,}", threads, processes, f"{wall:.1f}", f"{megabytes:.0f}")

    def throughput(self, copies: int, threads: int, processes: int) -> tuple[float, float]:
        """Each line of the repeated dev set starts with a new word, so that the look-up cache keeps growing."""
        lines = (f"x{number} {line}" for number, line in enumerate(self.lines * copies))
        source, start = write_lines(self.options.work / "copies.txt", lines), time.perf_counter()
        with ThreadPoolExecutor() as pool:
            runs = list(pool.map(measure, [self.command(threads=threads)] * processes, [source] * processes))
        return time.perf_counter() - start, runs[0].megabytes


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("treebank", type=Path)
    parser.add_argument("--model", type=Path, help="default: the bundled English model")
    parser.add_argument("--product", type=Path, help="a second model, to time with default flags")
    parser.add_argument("--jar", type=Path)
    parser.add_argument("--java-grammar", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--settings", nargs="+", choices=SETTINGS, default=list(SETTINGS))
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    options = parser.parse_args()
    if bool(options.jar) != bool(options.java_grammar):
        parser.error("--jar and --java-grammar go together")
    benchmark = Benchmark(options)
    for part in options.parts:
        getattr(benchmark, part)()


if __name__ == "__main__":
    main()
