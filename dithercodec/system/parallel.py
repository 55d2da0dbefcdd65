"""Chunks on several threads, in order and in bounded memory."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from itertools import islice
from typing import Any, Generic, TypeVar
from weakref import WeakValueDictionary

import numpy as np

from dithercodec.errors.exceptions import ConfigError
from dithercodec.errors.notices import counted, watching

T = TypeVar("T")
R = TypeVar("R")

MOST_THREADS = 4
"""The default stops here because every thread holds a chunk, and memory is promised to stay small."""
WAKE_SECONDS = 0.5
"""No wait is longer: a Ctrl-C that comes just as one begins is only noticed when it ends."""

_pools: WeakValueDictionary[tuple[int, int], Executor] = WeakValueDictionary()
"""The thread pools, keyed by caller and size. A pool's threads end when no flow holds it any more."""


def processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True, eq=False)
class Flow(Generic[T]):
    """`count` items, and the `work` that turns each into a T. Nothing is done until it is run."""

    items: Iterable[Any]
    count: int
    work: Callable[[Any], T] = lambda item: item

    def then(self, step: Callable[[T], R], *, in_order: bool = False) -> "Flow[R]":
        """The same flow with one more step.

        A step that is `in_order` stays on the calling thread, as do all steps before it.
        """

        def longer(item: Any) -> R:
            return step(self.work(item))

        return Flow(map(longer, self.items), self.count) if in_order else Flow(self.items, self.count, longer)

    def run(self, threads: int | None) -> Iterator[T]:
        """The results in order. The items are read by the calling thread, only just ahead of the workers.

        Those begin at once. Flows that one thread runs side by side, such as the planes of a video, share them.
        """
        if threads is not None and threads < 1:
            raise ConfigError(f"threads must be at least 1, not {threads}")
        _keep_freed_memory()
        threads = threads or min(processors(), MOST_THREADS)
        owner = threading.get_ident(), threads
        if threads == 1 or (self.count < 2 and owner not in _pools):
            return counted(map(self.work, self.items), self.count)
        pool = _pools.setdefault(owner, ThreadPoolExecutor(threads))
        return counted(_threaded(self.work, iter(self.items), pool, threads + 1), self.count)


@cache
def _keep_freed_memory() -> None:
    """glibc returns each chunk's arrays to the system and faults them in again, which can double the time.
    Freeing one large block, never touched, raises its threshold for that.
    """
    np.empty(31 << 20, np.uint8)


@contextmanager
def thread_pool(threads: int) -> Iterator[Executor]:
    """A pool of threads. Leaving it does not wait for work that nobody wants any more, as after Ctrl-C."""
    pool = ThreadPoolExecutor(threads)
    try:
        yield pool
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _threaded(work: Callable[[T], R], items: Iterator[T], pool: Executor, ahead: int) -> Iterator[R]:
    def results() -> Iterator[R]:
        try:
            while pending:
                pending.extend(pool.submit(work, item) for item in islice(items, 1))
                yield _result(pending.popleft())
        finally:
            for future in pending:
                future.cancel()

    with watching(None):
        pending = deque(pool.submit(work, item) for item in islice(items, ahead))
    return results()


def _result(future: Future[R]) -> R:
    while not wait([future], WAKE_SECONDS).done:
        pass
    return future.result()
