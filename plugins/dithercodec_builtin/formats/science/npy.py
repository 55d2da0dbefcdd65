from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from dithercodec import Array, Format, InputError, Layout, Limits, Signal
from dithercodec_builtin.formats.byte_ranges import begins_with, read_at, require_bytes, rows_at
from dithercodec_builtin.formats.libraries import decoding_as


@dataclass(frozen=True)
class Npy(Format):
    """A NumPy array of real numbers. Its last two axes are the picture. Nothing in it is ever unpickled."""

    media = ("image",)
    suffixes = (".npy",)
    holds_any_picture = True

    @classmethod
    def recognises(cls, file: BinaryIO) -> bool:
        return begins_with(file, rb"\x93NUMPY")

    def read(self, file: BinaryIO, limits: Limits) -> Signal:
        with decoding_as("NPY"):
            major, _ = np.lib.format.read_magic(file)
            read_header = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
            shape, by_columns, stored = read_header(file)
        if stored.hasobject:
            raise InputError("it holds pickled Python objects, which are never loaded. Save an array of numbers")
        layout, offset = Layout.of(shape, stored), file.tell()
        layout.check(limits)
        require_bytes(file, offset + (size := layout.size * stored.itemsize))
        if by_columns:  # no row lies in one place, so it cannot stream
            return Signal.array(np.frombuffer(read_at(file, offset, size), stored).reshape(shape, order="F").copy())

        def pieces() -> Iterator[Array]:
            for rows in rows_at(file, offset, stored, layout, layout.length):
                yield rows * np.uint8(255) if layout.depth == 1 else rows

        return Signal.of(layout, pieces)

    def objection(self, signal: Signal) -> str | None:
        return f"holds one array, not {len(signal.parts)}" if signal.others else None

    def write(self, file: BinaryIO, signal: Signal) -> None:
        layout = signal.layout
        stored = np.dtype(bool) if layout.depth == 1 else layout.dtype
        shape = layout.shape if layout.channels > 1 else layout.shape[: layout.frame_axes + 2]
        np.lib.format.write_array_header_1_0(file, {"descr": stored.str, "fortran_order": False, "shape": shape})
        for block in signal.blocks():
            file.write(block.astype(stored, copy=False).data)
