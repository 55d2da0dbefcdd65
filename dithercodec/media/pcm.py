"""Uncompressed sound samples to and from their bytes."""

from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from dithercodec.errors import InputError
from dithercodec.files import read_at
from dithercodec.layout import Layout
from dithercodec.media.iff import Order
from dithercodec.signal import BLOCK_SAMPLES, Array, check_finite


def read_blocks(file: BinaryIO, offset: int, layout: Layout, order: Order) -> Iterator[Array]:
    """The samples that start at `offset`. As in WAV, those of 8 bits are stored unsigned."""
    frame_bytes, step = layout.channels * layout.depth // 8, layout.lines_in(BLOCK_SAMPLES)
    for start in range(0, layout.length, step):
        size = min(step, layout.length - start) * frame_bytes
        # A spare byte on either side lets each 24-bit sample be loaded as the top of a 32-bit word.
        data = read_at(file, offset + start * frame_bytes - 1, size + 2).ljust(size + 1, b"\0")
        if file.tell() < offset + start * frame_bytes + size:
            raise InputError("the file became shorter while it was read")
        if layout.depth == 24:
            words = np.ndarray(size // 3, order + "i4", data if order == "<" else data[1:] + b"\0", strides=3)
            samples = words.astype(np.int32)
            samples >>= 8
        else:
            stored = np.frombuffer(data, layout.dtype.newbyteorder(order), size * 8 // layout.depth, 1)
            samples = stored ^ np.int8(-128) if layout.depth == 8 else stored.astype(layout.dtype)
        yield check_finite(samples.reshape(-1, layout.channels), start)


def to_bytes(block: Array, depth: int) -> bytes:
    """A block as WAV stores it."""
    block = block.astype(block.dtype.newbyteorder("<"), copy=False).ravel()
    if depth == 24:
        packed = np.empty(len(block), [("low", "<u2"), ("high", "u1")])
        packed["low"], packed["high"] = block, block >> 16
        return packed.tobytes()
    return (block ^ np.int8(-128) if depth == 8 else block).tobytes()
