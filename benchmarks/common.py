"""What the benchmark scripts share: running a command under measurement, and printing tables."""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import berkeleyparse as bp
from berkeleyparse.trees.reader import iter_records

Command = Sequence[str | Path]


class Usage(NamedTuple):
    cpu: float  # seconds, user and system, of all threads
    wall: float
    megabytes: float  # peak resident memory


def _folder(name: str) -> Path:
    os.makedirs(name, exist_ok=True)
    return Path(name)


def arguments(description: str | None, work: bool = True) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    if work:
        parser.add_argument("--work", type=_folder, required=True, help="a folder for the models and parses")
    return parser


def ours(command: str, *flags: object) -> list[str]:
    """bp-train or bp-parse, from the package that this script imports."""
    return [sys.executable, "-m", f"berkeleyparse.cli.{command}", *map(str, flags)]


def java_parser(jar: Path, grammar: Path) -> list[str]:
    return ["java", "-Dfile.encoding=UTF-8", "-jar", str(jar), "-gr", str(grammar)]


def java_trainer(jar: Path, treebank: Path, cycles: int, output: Path) -> list[str]:
    flags = ["-treebank", "SINGLEFILE", "-path", treebank, "-SMcycles", cycles, "-out", output]
    trainer = "edu.berkeley.nlp.PCFGLA.GrammarTrainer"
    return ["java", "-Dfile.encoding=UTF-8", "-cp", str(jar), trainer, *map(str, flags)]


# A child's peak memory starts at that of the process it was forked from, so a small one stands between.
_WAITER = """
import os, sys
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[2], sys.argv[2:], os.environ), 0)
os.write(int(sys.argv[1]), f"{usage.ru_utime + usage.ru_stime} {usage.ru_maxrss}".encode())
sys.exit(os.waitstatus_to_exitcode(status))
"""


def measure(command: Command, source: Path | str = os.devnull, target: Path | str = os.devnull, **env: str) -> Usage:
    """Run a command from one file to another. What it says on stderr is shown only if it fails."""
    reader, writer = os.pipe()
    start = time.perf_counter()
    with open(source, "rb") as stdin, open(target, "wb") as stdout:
        done = subprocess.run(
            [sys.executable, "-S", "-c", _WAITER, str(writer), *command],
            stdin=stdin,
            stdout=stdout,
            stderr=subprocess.PIPE,
            pass_fds=[writer],
            env={**os.environ, **env},
        )
    wall = time.perf_counter() - start
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stderr.decode(errors='replace')[-2000:]}")
    cpu, peak = map(float, os.read(reader, 100).split())
    os.close(reader)
    os.close(writer)
    return Usage(cpu, wall, peak / (2**20 if sys.platform == "darwin" else 2**10))


def f1(gold: Path, parsed: Path) -> float:
    return bp.evaluate(bp.read_treebank(gold), (tree for _, tree in iter_records(parsed))).f1


def header(*names: str) -> None:
    print()
    row(*names)
    row(*["---"] * len(names))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def write_lines(path: Path, lines: Iterable[str]) -> Path:
    path.write_text("".join(line + "\n" for line in lines), encoding="utf-8")
    return path
