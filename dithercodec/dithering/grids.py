"""On which of a lattice's grids each vector of a chunk lies. docs/specification/format.md specifies it."""

import math
import zlib

import numpy as np

from dithercodec.dithering.vectors import Vectors
from dithercodec.errors.exceptions import InputError
from dithercodec.kernels.arrays import Array

_SHORT_BLOCKS = 4
"""zlib's memLevel. Its blocks then follow a sound from loud, where all grids are equally likely, to quiet."""


def pack_grids(vectors: Vectors, grids: Array) -> bytes:
    places = _places_in_a_byte(vectors)
    padded = np.pad(grids.ravel(), (0, -grids.size % len(places)))
    packed = np.bitwise_or.reduce([padded[turn :: len(places)] << place for turn, place in enumerate(places)])
    deflater = zlib.compressobj(wbits=-15, memLevel=_SHORT_BLOCKS, strategy=zlib.Z_RLE)
    return deflater.compress(packed.tobytes()) + deflater.flush()


def unpack_grids(vectors: Vectors, data: bytes) -> Array:
    places, count = _places_in_a_byte(vectors), math.prod(vectors.counts)
    size = math.ceil(count / len(places))
    try:
        packed = np.frombuffer(zlib.decompressobj(-15).decompress(data, size + 1), np.uint8).reshape(size)
    except (zlib.error, ValueError) as cause:
        raise InputError("a chunk is damaged: its list of grids does not fit it") from cause
    grids = np.stack([packed >> place for place in places], axis=1) & (vectors.grid_count - 1)
    return grids.ravel()[:count].reshape(vectors.counts)


def _places_in_a_byte(vectors: Vectors) -> range:
    bits = max(len(vectors.lattice.shifts), 1)
    return range(0, 9 - bits, bits)
