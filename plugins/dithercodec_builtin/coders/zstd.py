from dataclasses import dataclass
from typing import Annotated

import imagecodecs
import numpy as np
from msgspec import Meta

from dithercodec import Array, Coder
from dithercodec_builtin.coders.code_range import CodeRange, damaged


def inflate(data: bytes, most: int) -> Array:
    """The bytes of a Zstandard frame that may hold no more than `most`."""
    try:
        return np.frombuffer(imagecodecs.zstd_decode(data, out=np.empty(most + 1, np.uint8).data), np.uint8)
    except (imagecodecs.ZstdError, ValueError) as cause:
        raise damaged() from cause


@dataclass(frozen=True)
class Zstd(Coder):
    """Zstandard on the byte planes of the codes. It ignores the dither, as a general compressor would."""

    level: Annotated[int, Meta(ge=1, le=22, description="Higher is smaller and slower.")] = 3

    def encode(self, codes: Array, dither: Array) -> bytes:
        span = CodeRange.of(codes)
        above = codes.ravel().view(np.uint32) - np.uint32(span.low % 2**32)
        planes = b"".join((above >> shift).astype(np.uint8).tobytes() for shift in range(0, span.width, 8))
        return bytes(span) + imagecodecs.zstd_encode(planes, level=self.level)

    def decode(self, data: bytes, dither: Array) -> Array:
        span, frame = CodeRange.split(data)
        shifts = range(0, span.width, 8)
        planes = inflate(frame, len(shifts) * dither.size)
        if len(planes) != len(shifts) * dither.size:
            raise damaged()
        codes = np.full(dither.size, span.low % 2**32, np.uint32)
        for shift, plane in zip(shifts, planes.reshape(-1, dither.size), strict=True):
            codes += plane.astype(np.uint32) << shift
        return codes.view(np.int32).reshape(dither.shape)
