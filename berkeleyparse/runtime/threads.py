"""Ordered, lazy work on Python threads. The kernels release the GIL."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral
from queue import Queue
from threading import Thread, local
from typing import TYPE_CHECKING, TypeVar

from berkeleyparse.errors import InputError
from berkeleyparse.runtime.cores import usable_cores

if TYPE_CHECKING:
    from concurrent.futures import Future, ThreadPoolExecutor

T = TypeVar("T")
R = TypeVar("R")

_own = local()  # in a pool's thread, ``workers`` is that pool


def stop_if_closed() -> None:
    """End a job whose pool was closed, as by Ctrl-C: nobody waits for its result, and Python cannot exit before it."""
    if hasattr(_own, "workers") and _own.workers.closed:
        raise KeyboardInterrupt


@contextmanager
def _starting_thread() -> Iterator[None]:
    """Under a cap on memory, there may be no room for a thread's stack."""
    try:
        yield
    except RuntimeError as error:
        if "new thread" not in str(error):
            raise
        raise MemoryError("no room for another thread; use fewer") from None


def thread_count(threads: int | None) -> int:
    """The number asked for, or all the cores that this process may use."""
    if threads is None:
        return usable_cores()
    if not isinstance(threads, Integral) or threads < 1:
        raise InputError(f"threads must be a whole number of at least 1, not {threads!r:.40}; None uses all cores")
    return int(threads)


def run_ahead(items: Iterable[T], most: Callable[[], int]) -> Iterator[T]:
    """The items, with ``most()`` of them drawn before the first is given. If ``items`` raises, those come first."""
    drawn: deque[T] = deque()
    try:
        for item in items:
            drawn.append(item)
            while len(drawn) >= most():
                yield drawn.popleft()
    except Exception:
        yield from drawn
        raise
    yield from drawn


class Workers:
    """A pool for a ``with`` block. With one thread, work runs in the caller's."""

    def __init__(self, threads: int | None) -> None:
        self.threads = thread_count(threads)
        self.pool: ThreadPoolExecutor | None = None
        self.closed = False  # long jobs look at this, and give up
        if self.threads > 1:
            from concurrent.futures import ThreadPoolExecutor

            self.pool = ThreadPoolExecutor(self.threads, initializer=setattr, initargs=(_own, "workers", self))

    def __enter__(self) -> Workers:
        return self

    def __exit__(self, *_: object) -> None:
        self.closed = True
        if self.pool:
            self.pool.shutdown(wait=False, cancel_futures=True)

    def _submit(self, work: Callable[[T], R], item: T) -> Future[R]:
        assert self.pool
        with _starting_thread():
            return self.pool.submit(work, item)

    def map(self, work: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        """Results in order, with at most two items for each thread under way. See ``run_ahead``."""
        if self.pool is None:
            yield from map(work, items)
            return
        for future in run_ahead((self._submit(work, item) for item in items), lambda: 2 * self.threads):
            yield future.result()

    def stream(self, work: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        """``map`` for items that may be slow to come, as from a pipe: no result waits for a later item."""
        if self.pool is None:
            yield from map(work, items)
            return
        pending: Queue[Future[R] | BaseException | None] = Queue(4 * self.threads)

        def feed() -> None:
            try:
                for item in items:
                    pending.put(self._submit(work, item))
                pending.put(None)
            except BaseException as error:
                pending.put(error)

        with _starting_thread():
            Thread(target=feed, daemon=True).start()
        while (next_result := pending.get()) is not None:
            if isinstance(next_result, BaseException):
                raise next_result
            yield next_result.result()
