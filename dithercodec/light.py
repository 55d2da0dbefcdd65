"""Pictures as light: the sRGB curve, and conversion to grey."""

from dataclasses import replace
from functools import cache

import numpy as np

from dithercodec.levels import Levels
from dithercodec.notices import warn
from dithercodec.signal import Array, Signal, loaded

LUMA = (0.298936021293775, 0.587043074451121, 0.114020904255103)
"""BT.601 weights, for encoded values."""
LUMINANCE = (0.2126, 0.7152, 0.0722)
"""BT.709 weights, for linear light."""


def to_linear(encoded: Array) -> Array:
    """sRGB values in 0..1 as shares of white's light."""
    return np.where(encoded <= 0.04045, encoded / 12.92, ((np.maximum(encoded, 0) + 0.055) / 1.055) ** 2.4)


def from_linear(light: Array) -> Array:
    return np.where(light <= 0.0031308, light * 12.92, 1.055 * light ** (1 / 2.4) - 0.055)


@cache
def _light_of_samples(white: float) -> Array:
    return to_linear(np.arange(white + 1) / white)


def linear_positions(levels: Levels, white: float) -> Array:
    """For every sample value, the position at which a mix of the two levels around it gives the same light."""
    below = np.floor(levels.positions(np.arange(white + 1)) + 1e-9)
    dark, bright = (to_linear(levels.values(codes).clip(0, white) / white) for codes in (below, below + 1))
    share = (_light_of_samples(white) - dark) / np.maximum(bright - dark, 1e-12)
    return np.asarray(below + np.where(bright > dark, share.clip(0, 1), 0))


def to_grey(signal: Signal, linear: bool) -> Signal:
    """A colour picture as a grey one with the same alpha."""
    layout, white = signal.layout, signal.layout.full_scale
    if layout.dithered_channels == 1:
        return signal

    def convert(block: Array) -> Array:
        colours = _light_of_samples(white)[block[..., :3]] if linear else block
        red, green, blue = LUMINANCE if linear else LUMA
        grey = red * colours[..., 0:1] + green * colours[..., 1:2] + blue * colours[..., 2:3]
        grey = np.floor((white * from_linear(grey) if linear else grey) + 0.5)
        return np.concatenate([grey.astype(layout.dtype), block[..., 3:]], axis=-1)

    metadata = tuple(tag for tag in signal.metadata if tag.name != "png:iCCP")
    if metadata != signal.metadata:
        warn("the colour profile (iCCP) is left out: it does not describe a grey picture")
    grey_layout = replace(layout, shape=(*layout.shape[:2], layout.channels - 2))
    return loaded(Signal(grey_layout, lambda: map(convert, signal.blocks()), metadata, signal.format))
