"""Asks a quantizer for its levels, and checks that a file can hold them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dithercodec.config.defaults import Job
from dithercodec.container.recipe import Choice
from dithercodec.errors.exceptions import ConfigError, PluginError
from dithercodec.errors.notices import warn
from dithercodec.kernels.arrays import Array
from dithercodec.registry.contracts import Brief, Quantizer, blaming
from dithercodec.signals.frames import as_one_picture
from dithercodec.signals.layout import is_measured, is_ordinary
from dithercodec.signals.levels import Levels, is_rgb
from dithercodec.signals.signal import Signal

_REST_OF_A_HEADER = 1 << 16


def levels_for(quantizer: Quantizer, signal: Signal, brief: Brief, job: Job, room: int) -> Levels | None:
    """`room` is the bytes of a header that the part may take."""
    layout, name = signal.layout, type(quantizer).__name__
    with blaming(quantizer):
        levels = quantizer.levels(_as_offered(signal, brief), brief)
    if not isinstance(levels, Levels | None):
        raise PluginError(f"the quantizer {name} must return Levels or None from levels()")
    if brief.palette and not (levels and levels.palette):
        raise ConfigError(f"the quantizer {Choice.of(quantizer)} has levels of its own, so it cannot use a palette")
    if levels and levels.channel_steps and (len(levels.channel_steps) != 3 or levels.origin):
        raise PluginError(f"the quantizer {name} must give three channel_steps, and no origin with them")
    if is_rgb(levels) and not is_ordinary(layout):
        raise ConfigError(f"levels for each colour are for a single picture of 8 or 16 bits, not for {layout}")
    if not (levels and levels.frame_steps):
        return levels
    if job == "reduce":
        raise ConfigError("an ordinary file has no step for each frame and channel. Give bits or max-error")
    steps = np.array(levels.frame_steps, float)
    if steps.shape != (layout.frame_count, layout.dithered_channels) or layout.medium != "image":
        raise PluginError(f"the quantizer {name} must give frame_steps in the shape of brief.noise()")
    if 4 * steps.size > max(room - _REST_OF_A_HEADER, room // 2) and steps.any():
        warn(f"a header has no room for {steps.size:,} steps, so all frames get the finest of them")
        return replace(levels, step=float(steps[steps > 0].min()), frame_steps=())
    stored = (steps.view(np.uint64) >> 32 << 32).view(float)  # a file holds the upper half of each
    return replace(levels, frame_steps=tuple(map(tuple, stored.tolist())))


def _as_offered(signal: Signal, brief: Brief) -> Signal:
    """One picture, whose samples all lie in the range that the brief states."""
    picture = as_one_picture(signal)

    def pieces() -> Iterator[Array]:
        for block in picture.blocks():
            values = block.astype(float)
            yield np.where((values >= brief.low) & (values <= brief.high), block, block.dtype.type(brief.low))

    return replace(picture, _source=pieces) if is_measured(signal.layout) else picture
