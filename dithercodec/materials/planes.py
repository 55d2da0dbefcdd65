"""The frames and bands of a chunk, as pictures that any coder takes.

A *plane* is one channel of one frame. Coders predict a channel from those before it, so planes that are alike become
the channels of one picture. Runs of them lie one below the other, which lets a coder learn from many small frames.
"""

import math
import struct
from collections.abc import Iterator, Sequence

import numpy as np

from dithercodec.errors.exceptions import InputError
from dithercodec.kernels.arrays import Array
from dithercodec.materials.arrangement import Arrangement, Decode, Encode, Piece, by_frame
from dithercodec.system.pairs import paired, unpaired

_HEAD = struct.Struct("<B?")
"""How many planes make a run, and whether they go through all frames before the next channel."""
ALIKE = 0.1
"""Planes whose fine detail agrees less than this, as a correlation, tell each other too little."""
PROBE_SAMPLES = 1 << 15


class InPlanes(Arrangement):
    """The coder gets one or two pictures, made of the chunk's planes."""

    def encode(self, codes: Array, dither: Array, frames: int, most_channels: int, encode: Encode) -> bytes:
        run, by_channel = _best_runs(by_frame(codes, frames), most_channels)
        planes, offsets = (_planes(each, frames, by_channel) for each in (codes, dither))
        # Planes on different levels would widen the range of the codes, and make an edge where they meet.
        few = planes[:, :: 1 + planes.shape[1] // 8, :: 1 + planes.shape[2] // 8].reshape(len(planes), -1)
        bases = np.sort(few)[:, few.shape[1] // 2]
        planes = planes - bases[:, None, None]
        first, *rest = (
            encode(_picture(planes[part], n), _picture(offsets[part], n)) for part, n in _runs(len(planes), run)
        )
        return _HEAD.pack(run, by_channel) + bases.astype("<i4").tobytes() + (paired(first, *rest) if rest else first)

    def decode(self, data: bytes, dither: Array, frames: int, decode: Decode) -> Array:
        rows, width, channels = len(dither) // frames, *dither.shape[1:]
        run, by_channel, bases, pictures = self._fields(data, frames, channels)
        offsets = _planes(dither, frames, by_channel)
        planes = np.empty(offsets.shape, np.int32)
        for (part, n), its_data in zip(_runs(len(bases), run), pictures, strict=True):
            runs = decode(its_data, _picture(offsets[part], n)).reshape(-1, rows, width, n).transpose(0, 3, 1, 2)
            np.add(runs, bases[part].reshape(-1, n, 1, 1), out=planes[part].reshape(runs.shape))
        grid = planes.reshape(channels, frames, rows, width).swapaxes(0, 1) if by_channel else planes
        return np.ascontiguousarray(np.moveaxis(grid.reshape(frames, channels, rows, width), 1, -1)).reshape(
            dither.shape
        )

    def pieces(self, data: bytes, shape: tuple[int, ...], frames: int) -> Iterator[Piece]:
        run, _, bases, pictures = self._fields(data, frames, shape[-1])
        for (part, _), its_data in zip(_runs(len(bases), run), pictures, strict=True):
            yield its_data, len(bases[part]) * math.prod(shape) // len(bases)

    def _fields(self, data: bytes, frames: int, channels: int) -> tuple[int, bool, Array, Sequence[bytes]]:
        """The length of a run, whether planes go channel by channel, their bases, and the data of each picture."""
        count = frames * channels
        self.check_size(data, frames, channels)
        if not 0 < data[0] <= count:
            raise InputError("a chunk is damaged: its planes cannot be told apart")
        (run, by_channel), bases = _HEAD.unpack_from(data), np.frombuffer(data, "<i4", count, _HEAD.size)
        data = data[_HEAD.size + bases.nbytes :]
        return run, by_channel, bases, unpaired(data) if count % run else [data]

    def check_size(self, data: bytes, frames: int, channels: int) -> None:
        """Each plane takes at least the four bytes of its base."""
        if len(data) < _HEAD.size + 4 * (count := frames * channels):
            raise InputError(
                f"a chunk is damaged: its {len(data):,} bytes cannot hold the {count:,} planes that are stated"
            )


def _planes(values: Array, frames: int, by_channel: bool) -> Array:
    grid = np.moveaxis(by_frame(values, frames), -1, 0 if by_channel else 1)
    return grid.reshape(-1, *grid.shape[2:])


def _runs(count: int, run: int) -> list[tuple[slice, int]]:
    """The planes of the whole runs, and any that are left over; each with the length of its runs."""
    left = count % run
    return [(slice(count - left), run), *[(slice(-left, None), left)] * bool(left)]


def _picture(planes: Array, run: int) -> Array:
    _, rows, width = planes.shape
    return np.ascontiguousarray(planes.reshape(-1, run, rows, width).transpose(0, 2, 3, 1)).reshape(-1, width, run)


def _best_runs(codes: Array, most: int) -> tuple[int, bool]:
    """How many planes make a run, and whether runs go through time, for codes with an axis of frames."""
    frames, rows, _, channels = codes.shape
    if frames * channels == 1:
        return 1, False
    few = codes[:, :: min(rows, 1 + codes.size // PROBE_SAMPLES)].astype(np.float32)
    detail = np.sign(np.diff(few, 2, axis=2))  # only signs, so that a few stars do not decide
    in_time, across = _agreement(detail[1:], detail[:-1]), _agreement(detail[..., 1:], detail[..., :-1])
    if max(in_time, across) < ALIKE:
        return 1, False
    alike = frames if in_time > across else channels
    runs = math.ceil(alike / min(most, 255))
    return math.ceil(alike / runs), in_time > across


def _agreement(signs: Array, others: Array) -> float:
    return abs(float((signs * others).sum())) / max(int(np.count_nonzero(signs)), int(np.count_nonzero(others)), 1)
