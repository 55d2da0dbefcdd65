"""How the studio keeps signals at hand: a few of them, and the large ones on disk."""

import tempfile
import threading
from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Generic, TypeVar

import numpy as np

from dithercodec.kernels.arrays import Array
from dithercodec.signals.layout import Layout
from dithercodec.signals.signal import Signal, Stacker, is_at_hand, read_in_step, stacked_in_memory, together

T = TypeVar("T")
LARGEST_IN_MEMORY = 256 << 20


def held(signal: Signal) -> Signal:
    """The signal with any of its samples at hand, and free of its file."""
    size = sum(part.layout.size * part.layout.dtype.itemsize for part in signal.parts if not is_at_hand(part))
    stacked = stacked_in_memory if size <= LARGEST_IN_MEMORY else _stacked_on_disk
    return together(_at_hand(part, stacked) for part in read_in_step(signal, stacked).parts)


def _at_hand(part: Signal, stacked: Stacker) -> Signal:
    """This avoids `samples`, under whose lock a slow job would hold up all others."""
    if is_at_hand(part):
        return part
    (samples,) = stacked([part.layout], zip(part.blocks()))
    return replace(part, _source=samples)


def _stacked_on_disk(layouts: Sequence[Layout], pieces: Iterable[Sequence[Array]]) -> list[Array]:
    """The files are mapped only once they are written: on a full disk, writing to a map would crash."""
    with ExitStack() as stack:
        files = [stack.enter_context(tempfile.TemporaryFile()) for _ in layouts]
        for blocks in pieces:
            for file, block in zip(files, blocks, strict=True):
                file.write(block.data)
                file.flush()
        return [
            np.asarray(np.memmap(file, layout.dtype, "r", shape=layout.shape))
            for file, layout in zip(files, layouts, strict=True)
        ]


class Recent(Generic[T]):
    """The `count` values that were last asked for. It may be used from several threads."""

    def __init__(self, count: int) -> None:
        self._count, self._lock = count, threading.Lock()
        self._values: dict[Hashable, T] = {}

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        value = self._values.get(key) or make()
        with self._lock:
            self._values.pop(key, None)
            self._values = dict([*self._values.items(), (key, value)][-self._count :])
        return value
