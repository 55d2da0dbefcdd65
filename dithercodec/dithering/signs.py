"""The signs and the zeros of a chunk on a relative curve, which are stored apart from the sizes of its codes."""

import math
import zlib
from typing import NamedTuple

import numpy as np

from dithercodec.dithering import sign_kernel
from dithercodec.errors.exceptions import InputError
from dithercodec.kernels.arrays import Array
from dithercodec.materials.literals import plugged

_QUICK = 3
"""Deflate's usual level would save 0.4% of a file, and take a fifth of the time of encoding it."""


class Signs(NamedTuple):
    """Where codes are negative, and where they stand for zero: flat arrays of 0 and 1."""

    negative: Array
    zero: Array

    def for_sizes(self, dither: Array) -> Array:
        """The dither as the sizes got it. It is NaN at the zeros, whose sizes are of no use."""
        offsets = np.empty(dither.shape, np.float32)
        sign_kernel.for_sizes(dither.ravel(), offsets.ravel(), *self)
        return offsets

    def joined(self, sizes: Array) -> Array:
        codes = np.empty(sizes.shape, np.int32)
        sign_kernel.join(codes.ravel(), sizes.ravel(), *self)
        return codes


def split(codes: Array) -> tuple[Array, Signs]:
    """The sizes and the signs. In place of a zero's size stands what costs a coder least."""
    sizes, signs = np.empty(codes.shape, np.int32), Signs(*np.empty((2, codes.size), np.uint8))
    sign_kernel.split(codes.ravel(), sizes.ravel(), *signs)
    return (plugged(sizes, signs.zero.reshape(codes.shape)) if signs.zero.any() else sizes), signs


def pack_signs(signs: Signs, shape: tuple[int, ...], kept: Array | None) -> bytes:
    """A sample that is `kept` counts as a zero, which need not be said twice."""
    planes = signs.negative, signs.zero if kept is None else signs.zero & ~_is_kept(kept, shape)
    negative, zero = (np.packbits(plane, bitorder="little").tobytes() if plane.any() else b"" for plane in planes)
    return bytes([bool(negative) + 2 * bool(zero)]) + zlib.compress(negative + zero, _QUICK, wbits=-15)


def unpack_signs(payload: bytes, shape: tuple[int, ...], kept: Array | None) -> Signs:
    which, count = int.from_bytes(payload[:1]), math.prod(shape)
    size = which.bit_count() * math.ceil(count / 8)
    try:
        packed = np.frombuffer(zlib.decompressobj(-15).decompress(payload[1:], size + 1), np.uint8)
    except zlib.error as cause:
        raise _invalid() from cause
    if not payload or which > 3 or len(packed) != size:
        raise _invalid()
    planes = (
        np.unpackbits(plane, count=count, bitorder="little") for plane in np.split(packed, which.bit_count() or 1)
    )
    negative, zero = (next(planes) if which & bit else np.zeros(count, np.uint8) for bit in (1, 2))
    return Signs(negative, zero if kept is None else zero | _is_kept(kept, shape))


def _is_kept(kept: Array, shape: tuple[int, ...]) -> Array:
    return np.broadcast_to(kept != 0, shape).ravel()


def _invalid() -> InputError:
    return InputError("a chunk is damaged: its signs do not fit it")
