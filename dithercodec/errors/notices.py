"""Warnings and progress, passed to whoever runs the job without a parameter on every function."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from dithercodec.errors.exceptions import DitherWarning

T = TypeVar("T")
Progress = Callable[[int, int], None]
"""Called with how many parts are done, and how many there are."""

_warnings: ContextVar[list[str] | None] = ContextVar("warnings", default=None)
_progress: ContextVar[Progress | None] = ContextVar("progress", default=None)


@contextmanager
def _holding(variable: ContextVar[T], value: T) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def warn(message: str) -> None:
    """Issue a DitherWarning. A command or a batch collects it instead, and shows it with the file's name."""
    collected = _warnings.get()
    if collected is None:
        warnings.warn(message, DitherWarning, stacklevel=3)
    elif message not in collected:
        collected.append(message)


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Gather this thread's warnings; unlike `warnings.catch_warnings`, safe beside other threads."""
    collected: list[str] = []
    with _holding(_warnings, collected):
        yield collected


@contextmanager
def watching(progress: Progress | None) -> Iterator[None]:
    """Send the progress of the block's outermost loops to `progress`."""
    with _holding(_progress, progress):
        yield


def counted(parts: Iterable[T], total: int) -> Iterator[T]:
    """Yield `parts`, reporting each as progress. Loops that run inside this one report nothing."""
    progress, remaining = _progress.get(), iter(parts)
    done = 0
    while True:
        with watching(None):
            try:
                part = next(remaining)
            except StopIteration:
                return
        done += 1
        if progress:
            progress(done, total)
        yield part
