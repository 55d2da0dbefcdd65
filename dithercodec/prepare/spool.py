"""A signal that is dear to compute, kept in a scratch file after the first pass over it."""

import math
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from dithercodec.kernels.arrays import Array
from dithercodec.signals.layout import Layout
from dithercodec.signals.signal import BLOCK_SAMPLES, Reader


class Spool:
    """A `Reader` of the same pieces as `source`. Where the disk is full, they are computed again."""

    def __init__(self, source: Reader, layout: Layout) -> None:
        self._source, self._layout, self._lines_held = source, layout, 0
        self._line_bytes = math.prod(layout.line) * layout.dtype.itemsize
        self._file = None
        with suppress(OSError):
            self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
            weakref.finalize(self, self._file.close)

    def __call__(self) -> Iterator[Array]:
        return self._read() if self._lines_held == self._layout.length else self._compute()

    def _compute(self) -> Iterator[Array]:
        start = 0
        for piece in self._source():
            if self._file and start == self._lines_held:
                self._file.seek(start * self._line_bytes)
                with suppress(OSError):
                    if self._file.write(piece.data) == piece.nbytes:
                        self._lines_held += len(piece)
                if self._lines_held < start + len(piece):  # the output needs the room more
                    self._file.close()
                    self._file = None
            start += len(piece)
            yield piece

    def _read(self) -> Iterator[Array]:
        layout, step = self._layout, self._layout.lines_in(BLOCK_SAMPLES)
        for start in range(0, layout.length, step):
            assert self._file
            self._file.seek(start * self._line_bytes)
            yield np.frombuffer(self._file.read(step * self._line_bytes), layout.dtype).reshape(-1, *layout.line)
