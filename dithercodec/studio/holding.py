"""How the studio keeps signals at hand: a few of them, and the large ones on disk."""

import tempfile
import threading
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Generic, TypeVar

import numpy as np

from dithercodec.signals.signal import Signal, gathered, is_at_hand, together, with_cargo_at_hand

T = TypeVar("T")
LARGEST_IN_MEMORY = 256 << 20


def held(signal: Signal) -> Signal:
    """The signal with any of its samples at hand, and free of its file."""
    size = sum(part.layout.size * part.layout.dtype.itemsize for part in signal.parts if not is_at_hand(part))
    return with_cargo_at_hand(together(map(_in_memory if size <= LARGEST_IN_MEMORY else _on_disk, signal.parts)))


def _in_memory(part: Signal) -> Signal:
    return replace(part, _source=gathered(part))  # under the lock of `samples`, a slow job would hold up all others


def _on_disk(part: Signal) -> Signal:
    with tempfile.TemporaryFile() as file:
        file.writelines(block.data for block in part.blocks())
        file.flush()
        return replace(part, _source=np.asarray(np.memmap(file, part.layout.dtype, "r", shape=part.layout.shape)))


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
