"""One progress bar for a whole training, on stderr."""

from __future__ import annotations

import sys
from threading import Lock

from tqdm import tqdm

from berkeleyparse.training.settings import Settings
from berkeleyparse.training.splitmerge import passes

LOG_INTERVAL = 60  # seconds between updates when stderr is not a terminal


def pass_cost(settings: Settings, cycle: int) -> float:
    """The time of one pass of EM, roughly, where one over an unsplit grammar takes 1."""
    return 1 + 0.15 * (4 if settings.flat else 2) ** cycle


def cycles_cost(settings: Settings, first: int) -> float:
    cycles = range(first, settings.cycles + 1)
    return settings.members * sum(passes(settings, cycle) * pass_cost(settings, cycle) for cycle in cycles)


def epoch_cost(settings: Settings) -> float:
    """Likewise for one pass of the span model's training."""
    return 25 + 55 * (settings.span_size / 64) ** 2


class Progress:
    def __init__(self, total: float, shown: bool) -> None:
        self.total, self.shown, self.lock = total, shown, Lock()
        interval = 0.2 if shown and sys.stderr.isatty() else LOG_INTERVAL
        self.bar = tqdm(
            total=total,
            disable=not shown or not total,
            leave=False,
            smoothing=0,
            miniters=0,
            mininterval=interval,
            maxinterval=10 * interval,
            bar_format="{percentage:3.0f}%|{bar:20}| {elapsed} done, {remaining} left  {desc}",
        )

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_: object) -> None:
        self.bar.close()

    def advance(self, cost: float, status: str) -> None:
        if not self.bar.disable:
            with self.lock:
                self.bar.set_description_str(status, refresh=False)
                self.bar.update(min(cost, 0.9999 * self.total - self.bar.n))

    def say(self, line: str) -> None:
        if self.shown:
            self.bar.write(line, sys.stderr)
