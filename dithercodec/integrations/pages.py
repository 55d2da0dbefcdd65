"""The pictures of a .dith file, one after another, as Pillow and imageio count them."""

from bisect import bisect_right
from itertools import accumulate
from typing import BinaryIO

import numpy as np

from dithercodec.codec.decoder import opened_part
from dithercodec.container.records import Container
from dithercodec.errors.exceptions import InputError
from dithercodec.kernels.arrays import Array
from dithercodec.signals.layout import Layout, frame_of
from dithercodec.signals.signal import Signal
from dithercodec.system.limits import DEFAULT_LIMITS


class Pages:
    """The frames of all parts. Those that share their chunks are decoded together, and held for the next call."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = Container(file, DEFAULT_LIMITS)
        if self._file.recipe.layout.medium != "image":
            raise InputError("it holds sound, not a picture")
        *self._firsts, self.count = accumulate((each.layout.frame_count for each in self._file.recipes), initial=0)
        self._held: dict[int, Array] = {}

    def part(self, number: int) -> Signal:
        return opened_part(self._file, number).signal

    def layout(self, index: int) -> Layout:
        return frame_of(self._file.recipes[self._locate(index)[0]].layout)

    def __getitem__(self, index: int) -> Array:
        """One picture, as rows with a channel axis."""
        if (index := range(self.count)[index]) not in self._held:
            number, frame = self._locate(index)
            recipe = self._file.recipes[number]
            frames = recipe.place_of(frame // recipe.chunk_frames * len(recipe.starts)).frames
            read, height = opened_part(self._file, number).read, recipe.layout.height
            lines = np.concatenate(list(read(range(frames.start * height, frames.stop * height))))
            self._held = dict(enumerate(np.split(lines, len(frames)), self._firsts[number] + frames.start))
        return self._held[index]

    def _locate(self, index: int) -> tuple[int, int]:
        number = bisect_right(self._firsts, index := range(self.count)[index]) - 1
        return number, index - self._firsts[number]
