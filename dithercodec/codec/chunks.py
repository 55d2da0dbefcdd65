"""A chunk: the codes of a stretch of sound or of a band of rows, with all else that decoding them needs."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from dithercodec.container.recipe import Place
from dithercodec.kernels.arrays import Array
from dithercodec.signals.frames import ONE_FRAME

_ARRAYS = ("codes", "dither", "alpha", "kept", "literals", "steps")


@dataclass(frozen=True, eq=False)
class Chunk:
    """Some lines of a signal as codes. In a stack, it has the same rows of several frames, one below the other."""

    start: int
    """Its first line: a row of a picture, or an instant of a sound."""
    codes: Array
    dither: Array
    alpha: Array | None = None
    """The alpha samples, which are never dithered."""
    kept: Array | None = None
    """The exact mask."""
    copied: bool = False
    """Whether the codes are the samples themselves, though the file has levels."""
    literals: Array | None = None
    """Samples, of which only those count that the mask calls literal."""
    frames: range = ONE_FRAME
    steps: Array | None = None
    """The step of each sample, if it follows a track."""

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, lines: slice) -> Self:
        if lines.indices(len(self)) == (0, len(self), 1):
            return self
        return self._cut(lines, self.start + (lines.start or 0), self.frames)

    def _cut(self, lines: slice, start: int, frames: range) -> Self:
        parts = {name: array[lines] for name, array in self.arrays()}
        return type(self)(start, copied=self.copied, frames=frames, **parts)

    def arrays(self) -> list[tuple[str, Array]]:
        return [(name, array) for name in _ARRAYS if (array := getattr(self, name)) is not None]

    @property
    def place(self) -> Place:
        return Place(self.start, self.frames)

    def by_frame(self) -> list[Self]:
        rows = len(self) // len(self.frames)
        tops = enumerate(range(0, len(self), rows))
        return [self._cut(slice(top, top + rows), self.start, self.frames[i : i + 1]) for i, top in tops]


def joined(chunks: list[Chunk]) -> Chunk:
    """One chunk made of several that follow one another: within a frame, or from frame to frame."""
    return gathered(chunks, sum(map(len, chunks)))


def gathered(chunks: Iterable[Chunk], length: int) -> Chunk:
    """Like `joined`, but it holds only one of the chunks at a time. Zeros stand in for an array that a chunk lacks."""
    wholes: dict[str, Any] = {}
    top = 0
    for chunk in chunks:
        if len(chunk) == length:
            return chunk
        if not top:
            start, first_frame, copied = chunk.start, chunk.frames.start, chunk.copied
        for name, array in chunk.arrays():
            if name not in wholes:
                wholes[name] = np.zeros((length, *array.shape[1:]), array.dtype)
            elif array.shape[-1] > wholes[name].shape[-1]:  # so far, all channels shared their mask
                wholes[name] = wholes[name].repeat(array.shape[-1], axis=-1)
            wholes[name][top : top + len(chunk)] = array
        top += len(chunk)
    return Chunk(start, copied=copied, frames=range(first_frame, chunk.frames.stop), **wholes)
