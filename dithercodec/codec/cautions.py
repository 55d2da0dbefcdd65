"""Warnings of a step that adds more noise than its user is likely to expect."""

import math

import numpy as np

from dithercodec.codec.plan import Plan
from dithercodec.config.settings import STEP_KEYS
from dithercodec.dithering import dither_table
from dithercodec.errors.notices import warn
from dithercodec.kernels.arrays import Array
from dithercodec.registry.parameters import given_values
from dithercodec.signals.noise import Noise

SMALL_SHARE, FAR_ABOVE = 0.26, 4
"""Of the range, which 14 bits of 16 still are; and a step, in deviations of the noise."""
UNEVEN, SWAMPING = 3, 2
"""A frame's noise and its step, in deviations of its quietest region. Such a step adds a third to the power there."""
LEAST_SNR, PLAINLY_COARSE = 40, 8
"""In dB; and the bits below which whoever asks for them expects to hear the noise."""


def warn_of_harm(plan: Plan, picks: Array) -> None:
    """`picks` are some of the samples."""
    levels, noise = plan.recipe.levels, plan.brief.noise
    if levels is None or levels.codebook or levels.palette:
        return
    is_default = not given_values(plan.quantizer).keys() & STEP_KEYS
    if not isinstance(noise, Noise):
        _of_quiet_sound(plan, picks, is_default)
    elif noise.was_measured:
        _of_uneven_noise(plan, noise)
    elif is_default and plan.recipe.layout.has_white and picks.size:
        _of_faint_picture(plan, noise, picks)


def _of_quiet_sound(plan: Plan, picks: Array, is_default: bool) -> None:
    """Digital silence does not count, since it gets no noise or hides none of the sound."""
    assert plan.recipe.levels
    step, sounding = plan.recipe.levels.step, picks[picks != 0]
    is_meant = not is_default and step > plan.recipe.layout.full_scale / 2 ** (PLAINLY_COARSE - 1)
    if is_meant or not sounding.size or plan.brief.low == plan.brief.high:
        return
    dither_power = 0 if plan.brief.subtracted else dither_table.power(plan.recipe.table)
    ratio = float(np.mean(np.square(sounding / step))) / (1 / 12 + dither_power)
    if 0 < ratio < 10 ** (LEAST_SNR / 10):
        warn(
            f"the sound is only {math.floor(10 * math.log10(ratio))} dB above the noise that is added. "
            "For less noise, give more --bits: each is 6 dB"
        )


def _of_uneven_noise(plan: Plan, noise: Noise) -> None:
    deviations = noise()
    for frame, quietest in noise.quietest.items():
        levels = plan.recipe.of_frame(frame).levels
        steps = np.broadcast_to(levels.cells if levels else 0, quietest.shape)
        for step, usual, least in zip(steps, deviations[frame], quietest, strict=True):
            if usual > UNEVEN * least and step > SWAMPING * least:
                warn(
                    f"its noise is uneven: {usual:.3g} over most of a frame, but {least:.3g} in a part, which the step "
                    f"of {step:.3g} swamps. To spare that part, give --max-error {least / 2:.2g}"
                )
                return


def _of_faint_picture(plan: Plan, noise: Noise, picks: Array) -> None:
    """A camera's 16 bits often hold a faint picture, which 8 bits of the whole range would drown."""
    assert plan.recipe.levels
    step, (low, high) = plan.recipe.levels.step, np.sort(picks)[[len(picks) // 1000, -1 - len(picks) // 1000]]
    is_faint = high - low < SMALL_SHARE * plan.recipe.layout.full_scale
    if is_faint and 0 < (deviation := np.median(noise())) < step / FAR_ABOVE:
        warn(
            f"its samples use only {low:.0f} to {high:.0f} of 16 bits, and the default step of {step:.0f} "
            f"is far above their noise of {deviation:.3g}. To keep faint detail, give --per-sigma 4 or --max-error"
        )
