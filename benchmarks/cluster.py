"""The cost of --scheduler: two Dask workers of one thread each, on this machine, against --threads 2.

The text has a tokenised sentence a line, and is repeated up to --sentences. Times are those of whole commands,
taken in turns. The cluster is started once, and that is timed apart.
"""

import filecmp
import sys
import time
from itertools import cycle, islice
from pathlib import Path
from statistics import median

from common import arguments, header, measure, ours, row, write_lines
from distributed import LocalCluster

WORKERS = 2


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("text", type=Path)
    parser.add_argument("--model", type=Path, help="default: the bundled one")
    parser.add_argument("--sentences", type=int, default=100_000)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    lines = list(islice(cycle(options.text.read_text(encoding="utf-8").splitlines()), options.sentences))
    text, one = write_lines(options.work / "corpus.txt", lines), write_lines(options.work / "one.txt", lines[:1])
    outputs = options.work / "threads.parsed", options.work / "cluster.parsed"
    command = ours("parse", *(["-m", options.model] if options.model else []))

    start = time.perf_counter()
    with LocalCluster(n_workers=WORKERS, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        start_up = time.perf_counter() - start
        local = [*command, text, "-o", outputs[0], "--threads", str(WORKERS)]
        remote = [*command, "-o", outputs[1], "--scheduler", cluster.scheduler_address]
        runs = [(measure(local), measure([*remote, text])) for _ in range(options.repeats)]
        if not filecmp.cmp(*outputs, shallow=False):
            sys.exit("the two outputs differ")
        launch = min(measure([*remote, one]).cpu for _ in range(options.repeats))

    print(f"{len(lines):,} sentences of {sum(len(line.split()) for line in lines) / len(lines):.1f} words")
    header("Command", "Wall s", "Sentences a second", "Its own CPU s", "Its own peak MB")
    medians = [list(map(median, zip(*usages, strict=True))) for usages in zip(*runs, strict=True)]
    for name, (cpu, wall, megabytes) in zip([f"`--threads {WORKERS}`", "`--scheduler`"], medians, strict=True):
        row(name, f"{wall:.1f}", f"{len(lines) / wall:,.0f}", f"{cpu:.1f}", f"{megabytes:.0f}")
    (_, local_wall, _), (client_cpu, remote_wall, _) = medians
    print(f"\nOverhead: {remote_wall / local_wall - 1:.1%}. Starting the cluster: {start_up:.1f} s.")
    if client_cpu > launch:
        ceiling = len(lines) / (client_cpu - launch)
        print(f"The client's ceiling: {ceiling:,.0f} sentences a CPU second, after {launch:.1f} s of launch.")


if __name__ == "__main__":
    main()
