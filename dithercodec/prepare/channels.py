"""A picture with other channels: without its alpha, or in RGB."""

from dataclasses import replace

import numpy as np

from dithercodec.kernels.arrays import Array
from dithercodec.metadata import colour_space
from dithercodec.signals.signal import Signal


def with_samples(picture: Signal, samples: Array) -> Signal:
    """The picture with new samples, at the full depth of their type. Those of a stack come as one tall picture."""
    old = picture.layout
    samples = samples.reshape(*old.shape[: old.frame_axes], len(samples) // old.frame_count, *samples.shape[1:])
    layout = replace(old, shape=samples.shape, depth=8 * samples.itemsize)
    return Signal(layout, samples, picture.metadata, picture.format)


def without_opaque_alpha(signal: Signal) -> Signal:
    if not signal.layout.has_alpha or signal.samples[..., -1].min() < signal.layout.full_scale:
        return signal
    return replace(with_samples(signal, np.ascontiguousarray(signal.lines[..., :-1])), levels=signal.levels)


def as_shown(signal: Signal) -> Signal:
    """A picture on a palette in the colours that its inks show, rather than the device's."""
    if not (signal.levels and (palette := signal.levels.palette)):
        return signal
    shown = np.array(palette.colours, np.uint8)[palette.codes_of(signal.lines)]
    return with_samples(signal, np.dstack([shown, signal.lines[..., 3:]]))


def in_rgb(picture: Signal) -> Signal:
    """A grey picture as a colour one with the same alpha."""
    if picture.layout.dithered_channels == 3:
        return picture
    samples = picture.lines.take([0, 0, *range(picture.layout.channels)], axis=-1)
    return replace(with_samples(picture, samples), metadata=colour_space.without_profile(picture.metadata, "colour"))
