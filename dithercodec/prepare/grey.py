"""Conversion to grey, of the values as they are coded or of their light."""

import struct
from dataclasses import replace

import numpy as np

from dithercodec.kernels.arrays import Array
from dithercodec.metadata import colour_space
from dithercodec.signals.signal import Signal, Tag, loaded

LUMA = (0.298936021293775, 0.587043074451121, 0.114020904255103)
"""BT.601 weights, for encoded values."""
LUMINANCE = (0.2126, 0.7152, 0.0722)
"""BT.709 weights, for linear light."""


def to_grey(signal: Signal, linear: bool) -> Signal:
    """A colour picture as a grey one with the same alpha."""
    layout, white = signal.layout, signal.layout.full_scale
    if layout.dithered_channels == 1:
        return signal
    metadata = tuple(map(_grey_background, colour_space.without_profile(signal.metadata, "grey")))
    if linear:
        light = colour_space.light_of(signal)
        from_light = colour_space.curve_of(metadata).from_light

    def convert(block: Array) -> Array:
        colours = block[..., :3]
        grey = white * from_light(_weighted(light[colours], LUMINANCE)) if linear else _weighted(colours, LUMA)
        return np.concatenate([np.floor(grey + 0.5).astype(layout.dtype), block[..., 3:]], axis=-1)

    grey_layout = replace(layout, shape=(*layout.shape[: layout.frame_axes + 2], layout.channels - 2))
    return loaded(Signal(grey_layout, lambda: map(convert, signal.blocks()), metadata, signal.format))


def _weighted(colours: Array, weights: tuple[float, float, float]) -> Array:
    red, green, blue = weights
    return red * colours[..., 0:1] + green * colours[..., 1:2] + blue * colours[..., 2:3]


def _grey_background(tag: Tag) -> Tag:
    if tag.name != "png:bKGD" or len(tag.data) != 6:
        return tag
    return tag._replace(data=3 * round(float(np.dot(struct.unpack(">3H", tag.data), LUMA))).to_bytes(2))
