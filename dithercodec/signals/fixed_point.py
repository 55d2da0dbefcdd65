"""Floating-point samples without loss, as whole numbers that a coder can predict and a remainder that nothing can.

Each block of frames has an exponent e, and a sample x has the code floor(x / 2^e).
docs/specification/format.md specifies the rest.
"""

import io
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from dithercodec.errors.exceptions import InputError
from dithercodec.kernels.arrays import Array

BLOCK = 1 << 14
CODE_BITS = 24
_HEAD = struct.Struct("<hhBI")
"""A block's exponent, that of its lowest set bit, the most bits in a sample, and the length of its strays."""
_HIGHEST = 1024 - CODE_BITS


def split(samples: Array) -> tuple[Array, bytes]:
    """Floating-point samples as whole numbers, and the bytes of the remainder."""
    codes, remainders = zip(*map(_split, _blocks(samples)), strict=True)
    return np.concatenate(codes), b"".join(remainders)


def join(codes: Array, remainder: bytes, dtype: np.dtype[np.floating]) -> Array:
    """The samples that `split` took apart. From damaged data, some may not be finite."""
    stream = io.BytesIO(remainder)
    try:
        with np.errstate(all="ignore"):
            return np.concatenate([_join(block, stream, dtype) for block in _blocks(codes)])
    except (struct.error, zlib.error, ValueError) as cause:
        raise InputError("a chunk is damaged: its floating-point samples cannot be put together") from cause


def _blocks(frames: Array) -> list[Array]:
    return np.split(frames, range(BLOCK, len(frames), BLOCK))


def _split(samples: Array) -> tuple[Array, bytes]:
    values = samples.astype(float)
    fractions, powers = np.frexp(values[values != 0])
    digits = np.ldexp(fractions, 53).astype(np.int64)
    lengths = 54 - np.frexp(digits & -digits)[1]
    grid, precision = int((powers - lengths).min(initial=_HIGHEST)), int(lengths.max(initial=1))
    # In pairs of octaves, because each change of scale upsets the prediction.
    exponent = max((int(powers.max(initial=grid)) + 1) // 2 * 2 - CODE_BITS, grid)
    scaled = np.ldexp(values, -exponent)
    codes = np.floor(scaled).astype(np.int32)
    widths, tiny = _below(codes, exponent - grid, precision)
    rest = np.ldexp(np.where(tiny, 0, scaled - codes), widths).astype(np.int64).ravel()
    planes = (np.packbits(rest[where] >> bit & 1, bitorder="little").tobytes() for bit, where in _planes(widths))
    floors = np.ldexp(codes[tiny], exponent).astype(samples.dtype)
    strays = (_patterns(samples[tiny]) ^ _patterns(floors)).tobytes().rstrip(b"\0")
    strays = strays and zlib.compress(strays)
    return codes, b"".join([_HEAD.pack(exponent, grid, precision, len(strays)), *planes, strays])


def _join(codes: Array, stream: io.BytesIO, dtype: np.dtype[np.floating]) -> Array:
    exponent, grid, precision, length = _HEAD.unpack(stream.read(_HEAD.size))
    widths, tiny = _below(codes, exponent - grid, min(precision, 53))
    rest = np.zeros(codes.size, np.int64)
    for bit, where in _planes(widths):
        plane = np.frombuffer(stream.read(size := (len(where) + 7) // 8), np.uint8, size)
        rest[where] |= np.unpackbits(plane, count=len(where), bitorder="little").astype(np.int64) << bit
    samples: Array = np.ldexp(codes + np.ldexp(rest.reshape(codes.shape), -widths), exponent).astype(dtype)
    patterns = _patterns(samples[tiny])
    strays = zlib.decompressobj().decompress(stream.read(length), patterns.nbytes + 1).ljust(patterns.nbytes, b"\0")
    samples[tiny] = (patterns ^ np.frombuffer(strays, patterns.dtype)).astype(f"u{dtype.itemsize}").view(dtype)
    return samples


def _below(codes: Array, most: int, precision: int) -> tuple[Array, Array]:
    """How many bits each sample has below its code, and where it is too tiny to tell."""
    lengths = np.frexp(codes ^ codes >> 31)[1]
    widths = np.minimum(precision - lengths, most).clip(0) * (lengths > 0)
    return widths, lengths == 0


def _planes(widths: Array) -> Iterator[tuple[int, Array]]:
    """Each bit, and the samples that have it."""
    flat = widths.ravel()
    where = np.flatnonzero(flat)
    for bit in range(flat.max()):
        where = where[flat[where] > bit]
        yield bit, where


def _patterns(samples: Array) -> Array:
    return samples.view(f"u{samples.itemsize}").astype(f"<u{samples.itemsize}")
