"""The bytes of `DitheredQuantizer.pack`, as docs/specification/format.md specifies them."""

import math
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from itertools import accumulate
from typing import Annotated, NamedTuple

import msgspec
import numpy as np

from dithercodec.container import fields
from dithercodec.dithering.dither_table import Table
from dithercodec.errors.exceptions import InputError
from dithercodec.kernels.arrays import Array
from dithercodec.materials.any_shape import InAnyShape
from dithercodec.materials.material import evened
from dithercodec.registry import discovery
from dithercodec.registry.coding import decoded_by, encoded_by
from dithercodec.registry.contracts import Coder
from dithercodec.system.limits import Limits
from dithercodec.system.parallel import Flow

_CRC_BYTES = 4


class Terms(NamedTuple):
    """What both sides must share. `offsets` gives so many offsets, from a place in the flattened array on."""

    table: Table
    seed: int
    coder: Coder
    offsets: Callable[[int, int], Array]

    @property
    def fingerprint(self) -> int:
        return zlib.crc32(msgspec.msgpack.encode([self.table, self.seed, discovery.name_of(self.coder)]))


class _Packed(NamedTuple):
    fingerprint: int
    shape: Annotated[tuple[fields.Count, ...], msgspec.Meta(max_length=64)]
    chunks: list[tuple[fields.Length, bytes]]
    """For each stretch of the flattened array, its length and its data."""


def pack(codes: Array, terms: Terms, threads: int | None) -> bytes:
    coder, arrangement = terms.coder.with_new_models(), InAnyShape(terms.coder.media)

    def encoded(item: tuple[int, Array]) -> tuple[int, bytes]:
        start, chunk = item
        dither = terms.offsets(start, chunk.size).reshape(chunk.shape)
        return chunk.size, arrangement.encode(chunk, dither, 1, coder.most_channels, partial(encoded_by, coder))

    chunks = list(_chunks(codes, coder.chunk_samples))
    payloads = Flow[tuple[int, Array]](chunks, len(chunks)).then(encoded).run(threads)
    body = msgspec.msgpack.encode(_Packed(terms.fingerprint, codes.shape, list(payloads)))
    return body + zlib.crc32(body).to_bytes(_CRC_BYTES, "little")


def _chunks(codes: Array, most: int) -> Iterator[tuple[int, Array]]:
    """Each with its place in the flattened array. It has as many of the last axes whole as fit."""
    if not codes.size:
        return
    whole = next(last for first in range(codes.ndim + 1) if math.prod(last := codes.shape[first:]) <= most)
    slabs = codes.reshape(-1, *whole)
    length = evened(len(slabs), most // math.prod(whole))
    for first in range(0, len(slabs), length):
        yield first * math.prod(whole), slabs[first : first + length]


def unpack(data: bytes, terms: Terms, threads: int | None, limits: Limits) -> Array:
    packed = _checked(data, terms, limits)
    codes, arrangement = np.empty(packed.shape, np.int32), InAnyShape(terms.coder.media)

    def fill(item: tuple[tuple[int, bytes], int]) -> None:
        (count, payload), stop = item
        dither = terms.offsets(stop - count, count)
        codes.ravel()[stop - count : stop] = arrangement.decode(payload, dither, 1, partial(decoded_by, terms.coder))

    chunks = zip(packed.chunks, accumulate(count for count, _ in packed.chunks), strict=True)
    list(Flow[tuple[tuple[int, bytes], int]](chunks, len(packed.chunks)).then(fill).run(threads))
    return codes


def _checked(data: bytes, terms: Terms, limits: Limits) -> _Packed:
    body, crc = data[:-_CRC_BYTES], int.from_bytes(data[-_CRC_BYTES:], "little")
    if not body or zlib.crc32(body) != crc:
        raise InputError(
            "the packed codes are damaged or cut short, or are not what pack gave: their checksum is wrong"
        )
    packed = fields.unpack(body, _Packed, "form of the packed codes")
    if packed.fingerprint != terms.fingerprint:
        raise InputError("the codes were packed with another seed, dither or coder. Unpack them with the same three")
    limits.check("decoded_bytes", 4 * math.prod(side or 1 for side in packed.shape))
    limits.check("chunk_samples", max((count for count, _ in packed.chunks), default=0))
    if sum(count for count, _ in packed.chunks) != math.prod(packed.shape):
        raise InputError("the packed codes are not valid: their chunks do not make up their shape")
    return packed
