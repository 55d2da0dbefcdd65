"""Runs the tasks of a batch or a sweep on any concurrent.futures executor."""

from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import closing, nullcontext
from functools import partial
from queue import Empty, SimpleQueue
from threading import Event
from typing import TypeVar

from dithercodec.errors.exceptions import Error
from dithercodec.errors.notices import counted, watching
from dithercodec.system.cluster import Watch, killed_worker
from dithercodec.system.parallel import WAKE_SECONDS, processors, thread_pool

T = TypeVar("T")
R = TypeVar("R")


def run_all(
    work: Callable[[T], R], items: Sequence[T], executor: Executor | None, lost: Callable[[T, Error], R] | None = None
) -> Generator[tuple[int, R], None, None]:
    """Each item's place and result, as they finish. By default on threads: the kernels release the GIL.

    `lost` gives the result for an item whose worker died; without it, that is an error.
    """
    abandoned = Event()
    with nullcontext(executor) if executor else thread_pool(processors()) as pool:
        if isinstance(pool, ThreadPoolExecutor):
            work = partial(_until, abandoned, work)
        try:
            with closing(_with_second_chances(pool, work, items)) as finished:
                for place, future in counted(finished, len(items)):
                    failure = future.exception()
                    if not (killed_worker(failure) or isinstance(failure, BrokenExecutor)):
                        yield place, future.result()
                        continue
                    error = Error("the worker died while it was at work on this, perhaps for lack of memory")
                    if lost is None:
                        raise error from failure
                    yield place, lost(items[place], error)
        finally:
            abandoned.set()


def _until(abandoned: Event, work: Callable[[T], R], item: T) -> R:
    """Run a task until it is told to stop.

    A thread cannot be stopped from outside, so it checks at first and after each chunk.
    """

    def look_up(_done: int, _total: int) -> None:
        if abandoned.is_set():
            raise CancelledError

    look_up(0, 0)
    with watching(look_up):
        return work(item)


def _with_second_chances(
    pool: Executor, work: Callable[[T], R], items: Sequence[T]
) -> Generator[tuple[int, Future[R]], None, None]:
    """Dask blames every task that a dying worker held. If there are several, each is tried again by itself."""
    suspects = {}
    for place, future in _as_finished(pool, work, dict(enumerate(items))):
        if killed_worker(future.exception()):
            suspects[place] = future
        else:
            yield place, future
    for place, future in suspects.items():
        yield from _as_finished(pool, work, {place: items[place]}) if len(suspects) > 1 else [(place, future)]


def _as_finished(pool: Executor, work: Callable[[T], R], items: Mapping[int, T]) -> Iterator[tuple[int, Future[R]]]:
    watch, finished = Watch(pool), SimpleQueue[Future[R]]()
    places: dict[Future[R], int] = {}
    try:
        for place, item in items.items():
            places[future := pool.submit(work, item)] = place
            future.add_done_callback(finished.put)
        while places:
            try:
                future = finished.get(timeout=WAKE_SECONDS)
            except Empty:
                watch.check()
                continue
            if future.cancelled():
                watch.check()
                raise Error("the executor cancelled the work")
            watch.saw_worker()
            yield places.pop(future), future
    finally:
        for future in places:
            future.cancel()
