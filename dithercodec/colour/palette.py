"""Levels that are whole colours."""

from dataclasses import dataclass
from functools import cached_property
from itertools import count

import numpy as np

from dithercodec.colour.light import points_of
from dithercodec.errors.exceptions import InputError
from dithercodec.kernels.arrays import Array

Rgb = tuple[int, int, int]
MOST_INKS = 256


@dataclass(frozen=True)
class Palette:
    """Code k stands for an ink that shows as `colours[k]`, in sRGB. Its device knows it as the colour `device[k]`,
    or by the number `indices[k]`. A picture holds the device's colours, or with `preview` those that show.
    """

    colours: tuple[Rgb, ...]
    device: tuple[Rgb, ...]
    indices: tuple[int, ...]
    preview: bool = False

    def __post_init__(self) -> None:
        for name in ("colours", "device"):  # lists and arrays will do
            object.__setattr__(self, name, tuple(tuple(map(int, ink)) for ink in getattr(self, name)))
        object.__setattr__(self, "indices", tuple(map(int, self.indices)))
        counts = {len(kind(each)) for each in (self.colours, self.device, self.indices) for kind in (list, set)}
        if len(counts) > 1 or len(self.colours) < 2:
            raise InputError("a palette needs two or more inks, each with colours and an index of its own")
        numbers = [*self.indices, *(number for each in (*self.colours, *self.device) for number in each)]
        if len(numbers) != 7 * len(self.indices) or not all(0 <= number <= 255 for number in numbers):
            raise InputError("the colours and the indices of a palette are numbers from 0 to 255")

    @cached_property
    def samples(self) -> Array:
        """For each code, the pixel that a picture holds."""
        return np.array(self.colours if self.preview else self.device, np.uint8)

    @cached_property
    def points(self) -> Array:
        """For each code, the ink's light on the axes of CIELAB, the first of which is lightness."""
        return points_of(np.array(self.colours))

    def codes_of(self, pixels: Array) -> Array:
        """The uint8 code of each RGB pixel that is among `samples`. Any other pixel gets an arbitrary code."""
        return np.asarray(self._codes.take(keys_of(pixels) % np.uint32(len(self._codes))))

    @cached_property
    def _codes(self) -> Array:
        """A table in which each ink's key, modulo its length, has a place of its own."""
        keys = keys_of(self.samples).tolist()
        lengths = (len(keys) ** 2 + turn**3 for turn in count())  # from 2^24 on, any will do
        length = next(length for length in lengths if len({key % length for key in keys}) == len(keys))
        codes = np.zeros(length, np.uint8)
        codes[np.mod(keys, length)] = np.arange(len(keys))
        return codes


def keys_of(pixels: Array) -> Array:
    """One number for each 8-bit colour."""
    red, green, blue = (pixels[..., channel].astype(np.uint32) for channel in range(3))
    return np.asarray(red << 16 | green << 8 | blue)


def darkest_first(palette: Palette, preview: bool) -> Palette:
    """The same inks, sorted from dark to light. Codes that rise with the light suit patterns and coders."""
    inks = zip(palette.points[:, 0], palette.colours, palette.device, palette.indices, strict=True)
    _, colours, device, indices = zip(*sorted(inks), strict=True)
    return Palette(colours, device, indices, preview)
