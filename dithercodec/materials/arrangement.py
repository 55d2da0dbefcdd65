"""The form in which a coder gets the codes of a chunk, whose frames lie one below the other."""

import math
from collections.abc import Callable, Iterator

from dithercodec.kernels.arrays import Array

Encode = Callable[[Array, Array], bytes]
"""From codes and their dither to bytes."""
Decode = Callable[[bytes, Array], Array]
"""From bytes and the dither to the codes."""
Piece = tuple[bytes, int]
"""What a coder wrote in one call, and for how many codes."""


class Arrangement:
    """The simplest form: the coder gets a sound or a single picture as it is."""

    def encode(self, codes: Array, dither: Array, frames: int, most_channels: int, encode: Encode) -> bytes:
        return encode(codes, dither)

    def decode(self, data: bytes, dither: Array, frames: int, decode: Decode) -> Array:
        return decode(data, dither)

    def pieces(self, data: bytes, shape: tuple[int, ...], frames: int) -> Iterator[Piece]:
        """What `decode` would hand to the coder, for codes of that shape; but not what it makes into a sound."""
        yield data, math.prod(shape)

    def check_size(self, data: bytes, frames: int, channels: int) -> None:
        """Refuse data that is too short for what the header claims, before a dither is made for each frame."""


class InFrames(Arrangement):
    """The coder gets the frames of a video as an axis of their own, along which it can follow motion."""

    def encode(self, codes: Array, dither: Array, frames: int, most_channels: int, encode: Encode) -> bytes:
        return encode(by_frame(codes, frames), by_frame(dither, frames))

    def decode(self, data: bytes, dither: Array, frames: int, decode: Decode) -> Array:
        return decode(data, by_frame(dither, frames)).reshape(dither.shape)


def by_frame(values: Array, frames: int) -> Array:
    """The rows of a chunk, shaped (frames, rows, width, channels)."""
    return values.reshape(frames, -1, *values.shape[1:])
