"""A pattern plugin's thresholds as the tile of numbers that a file stores."""

import math
from typing import NamedTuple

import numpy as np

from dithercodec.dithering.dither_table import ONE
from dithercodec.dithering.patterns import Shape, repeated
from dithercodec.errors.exceptions import PluginError
from dithercodec.kernels.arrays import Array
from dithercodec.registry import discovery
from dithercodec.registry.contracts import Pattern, blaming
from dithercodec.registry.parameters import changed_values
from dithercodec.signals.layout import Layout

MOST_NUMBERS = 1 << 20
_SHAPES = {"image": "(rows, columns)", "audio": "(frames,)"}


class Tile(NamedTuple):
    """`data` holds 16-bit numbers in `shape`: rows, columns and channels. Sound has a frame in each row."""

    name: str
    shape: tuple[int, int, int]
    data: bytes

    def numbers(self, seed: int, start: int, shape: Shape) -> Array:
        """The seed moves the tile. With 0, its corner is that of the picture."""
        tile = np.frombuffer(self.data, "<u2").reshape(self.shape).astype(np.uint16, copy=False)
        shift = divmod(seed % math.prod(self.shape[:2]), self.shape[1])
        planes = [(tile[..., channel % self.shape[2]], *shift) for channel in range(shape[-1])]
        return repeated(planes, start, shape[0], math.prod(shape[1:-1])).reshape(shape)

    def __str__(self) -> str:
        return self.name


def tile_of(pattern: Pattern, layout: Layout) -> Tile:
    """A pattern's tile. Only the order of its thresholds is kept, so that any thresholds make a uniform dither."""
    name, axes = discovery.name_of(pattern), len(layout.line)
    with blaming(pattern):
        thresholds = np.asarray(pattern.thresholds(), float)
    what = f"the pattern {changed_values(pattern).get('file', name)!r}"
    if thresholds.ndim not in (axes, axes + 1) or not thresholds.size or not np.isfinite(thresholds).all():
        raise PluginError(
            f"{what} must give finite thresholds, shaped {_SHAPES[layout.medium]} or with channels as well"
        )
    planes = thresholds.reshape(len(thresholds), math.prod(thresholds.shape[1:axes]), -1)
    planes = planes[..., : 1 if (planes == planes[..., :1]).all() else layout.dithered_channels]
    if planes.size > MOST_NUMBERS:
        raise PluginError(
            f"{what} has {planes.size:,} thresholds, and a file holds {MOST_NUMBERS:,}. Use a smaller tile"
        )
    if not np.ptp(planes, axis=(0, 1)).all():
        raise PluginError(f"{what} has the same threshold everywhere in a channel, so it cannot dither")
    numbers = np.dstack([_by_rank(plane) for plane in np.moveaxis(planes, -1, 0)])
    rows, columns, channels = numbers.shape
    return Tile(name, (rows, columns, channels), numbers.astype("<u2").tobytes())


def _by_rank(thresholds: Array) -> Array:
    """The lowest threshold gets the highest dither. Equal ones share the middle of their ranks."""
    _, which, counts = np.unique(-thresholds.ravel(), return_inverse=True, return_counts=True)
    middles = (2 * counts.cumsum() - counts) * ONE // (2 * thresholds.size)
    return np.asarray(middles[which].reshape(thresholds.shape))
