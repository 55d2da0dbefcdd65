"""The planner's warnings: of settings that have no effect, and of a step that adds more noise than is expected."""

import numpy as np

from dithercodec.codec.plan import Plan
from dithercodec.codec.request import Request
from dithercodec.config.settings import Settings
from dithercodec.dithering import dither_table
from dithercodec.errors.notices import warn
from dithercodec.kernels.arrays import Array
from dithercodec.materials.material import AddedNoise
from dithercodec.registry import discovery
from dithercodec.signals.noise import Noise
from dithercodec.signals.steps import Steps

UNEVEN = 3
"""A frame's noise is uneven if most of it has so many times the deviation of its quietest region."""
SWAMPING = 2
"""A step of so many deviations adds a third to the power of the noise."""


def warn_of_idle_settings(settings: Settings, table: dither_table.Table, request: Request, feeds_back: bool) -> None:
    if settings.still is not None and request.signal.layout.frame_count == 1:
        warn("'still' has no effect, because there is only one frame")
    if table != dither_table.NO_DITHER:
        return
    if settings.pattern and settings.pattern != "white":
        name = settings.pattern if isinstance(settings.pattern, str) else discovery.name_of(settings.pattern)
        warn(f"the pattern {name!r} has no effect, because there is no dither to arrange")
    if settings.seed is not None and request.job == "reduce":  # a .dith file at least records it
        warn("the seed has no effect, because there is no dither")
    if settings.still and not feeds_back:
        warn("'still' has no effect, because there is no dither")


def warn_of_harm(plan: Plan, picks: Array) -> None:
    """`picks` are some of the samples. The noise of levels without a step is not judged."""
    brief, steps = plan.brief, plan.recipe.scheme.steps
    if steps is None:
        return
    own = brief.noise if isinstance(brief.noise, Noise) else None
    if own and own.was_measured:
        _warn_of_uneven_noise(steps, own)
        return

    def power() -> float:
        return 1 / 12 + (0 if brief.subtracted else dither_table.power(plan.recipe.table))

    is_default = not plan.quantizer.asked_for()
    plan.recipe.material.warn_of(AddedNoise(steps.widest, power, is_default, picks, brief.low == brief.high, own))


def _warn_of_uneven_noise(steps: Steps, noise: Noise) -> None:
    deviations = noise()
    for frame, quietest in noise.quietest.items():
        of_channels = np.broadcast_to(steps.of_frame(frame), quietest.shape)
        for step, usual, least in zip(of_channels, deviations[frame], quietest, strict=True):
            if usual > UNEVEN * least and step > SWAMPING * least:
                warn(
                    f"its noise is uneven: {usual:.3g} over most of a frame, but {least:.3g} in a part, which the step "
                    f"of {step:.3g} swamps. To spare that part, give --noise photon or --max-error {least / 2:.2g}"
                )
                return
