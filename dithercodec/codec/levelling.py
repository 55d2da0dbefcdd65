"""Asks a quantizer for its levels, and checks that a file can hold them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dithercodec.config.defaults import Job
from dithercodec.container.recipe import Choice
from dithercodec.registry.contracts import Brief, Quantizer, blaming
from dithercodec.signals.errors import ConfigError, PluginError
from dithercodec.signals.frames import as_one_picture
from dithercodec.signals.layout import Array, Layout, is_measured, is_ordinary
from dithercodec.signals.levels import Levels, is_rgb
from dithercodec.signals.limits import Limits
from dithercodec.signals.notices import warn
from dithercodec.signals.signal import Signal

SMALL_SHARE, FAR_ABOVE = 0.26, 4
"""Of the range, which 14 bits of 16 still are; and a step, in deviations of the noise."""


def levels_for(quantizer: Quantizer, signal: Signal, brief: Brief, job: Job, limits: Limits) -> Levels | None:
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
    limits.check("header_bytes", 4 * steps.size + 1024)
    stored = (steps.view(np.uint64) >> 32 << 32).view(float)  # a file holds the upper half of each
    return replace(levels, frame_steps=tuple(map(tuple, stored.tolist())))


def warn_of_coarse_default(levels: Levels | None, layout: Layout, brief: Brief, picks: Array) -> None:
    """A camera's 16 bits often hold a faint picture, which 8 bits of the whole range would drown."""
    if not (levels and brief.noise and layout.has_white and picks.size) or levels.codebook:
        return
    low, high = np.sort(picks)[[len(picks) // 1000, -1 - len(picks) // 1000]]
    is_faint = high - low < SMALL_SHARE * layout.full_scale
    if is_faint and 0 < (noise := np.median(brief.noise())) < levels.step / FAR_ABOVE:
        warn(
            f"its samples use only {low:.0f} to {high:.0f} of 16 bits, and the default step of {levels.step:.0f} "
            f"is far above their noise of {noise:.3g}. To keep faint detail, give --per-sigma 4 or --max-error"
        )


def _as_offered(signal: Signal, brief: Brief) -> Signal:
    """One picture, whose samples all lie in the range that the brief states."""
    picture = as_one_picture(signal)

    def pieces() -> Iterator[Array]:
        for block in picture.blocks():
            values = block.astype(float)
            yield np.where((values >= brief.low) & (values <= brief.high), block, block.dtype.type(brief.low))

    return replace(picture, _source=pieces) if is_measured(signal.layout) else picture
