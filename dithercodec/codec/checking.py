"""Whether a plan can work, and the error bound that it then keeps."""

import math
from dataclasses import replace
from typing import TypeVar

import numpy as np

from dithercodec.codec.output import estimates
from dithercodec.codec.plan import Plan
from dithercodec.config.defaults import Job
from dithercodec.config.settings import promises_bound
from dithercodec.dithering import dither_table
from dithercodec.errors.exceptions import ConfigError
from dithercodec.registry.contracts import Brief
from dithercodec.signals.lattice import sides_of
from dithercodec.signals.layout import Layout, is_measured
from dithercodec.signals.levels import Levels

P = TypeVar("P", bound=Plan)

LARGEST_CODE = 2**31 - 2**16
"""What an int32 holds, less room for the dither and for feedback."""


def checked(plan: P) -> P:
    """`plan` with its error bound, once it is known that its codes fit 32 bits."""
    recipe, brief = plan.recipe, plan.brief
    levels, layout = recipe.levels, recipe.layout
    if levels is None:
        return replace(plan, recipe=replace(recipe, bound=0.0))
    peak = max(-brief.low, brief.high)
    between_codes = levels.cells.min() * (sides_of(levels.lattice).min() / 2 if levels.lattice else 1)
    # What a measured picture has beyond the codes is stored as it is.
    if not (levels.codebook or is_measured(layout)) and (peak + abs(levels.origin)) / between_codes > LARGEST_CODE:
        raise ConfigError(
            f"a sample of {peak:g} needs a code of over 32 bits. Ask for fewer bits, or for "
            f"{layout.depth} to keep the samples exactly"
        )
    if recipe.linear and brief.subtracted:
        raise ConfigError(
            "linear light is for the reconstructor 'plain': subtracting the dither keeps the brightness "
            "already, and after linear light it would darken the picture"
        )
    if plan.feeds_back and estimates(plan.reconstructor):
        raise ConfigError(
            f"the reconstructor {recipe.reconstructor.name!r} looks for the source within half a step, "
            f"where the quantizer {recipe.quantizer.name!r} does not keep it"
        )
    unbounded = plan.feeds_back or recipe.palette or (recipe.linear and not promises_bound(plan.quantizer))
    bound = None if unbounded else _bound(levels, layout, brief)
    return replace(plan, recipe=replace(recipe, bound=bound))


def check_for_lattice(plan: Plan, job: Job) -> None:
    recipe = plan.recipe
    objections = {
        "an ordinary file cannot hold in fewer bits. Use encode": job == "reduce",
        "cannot be mixed in linear light": recipe.linear,
        "leaves no room for feedback": plan.feeds_back,
        "needs the independent numbers of the pattern 'white'": recipe.pattern != "white",
        f"needs a symmetric dither, and {recipe.dither} is not": not dither_table.is_symmetric(recipe.table),
    }
    for objection in filter(objections.get, objections):
        raise ConfigError(f"the quantizer {recipe.quantizer.name!r} rounds to a lattice, which {objection}")


def largest_bounded(plan: Plan) -> float:
    """The size up to which a floating-point sample keeps the plan's bound once its output is rounded."""
    recipe = plan.recipe
    assert recipe.levels
    unrounded, largest = _before_rounding(recipe.levels, plan.brief), recipe.layout.range[1]
    if not recipe.bound or recipe.bound >= _at_any_size(unrounded, recipe.layout):
        return largest
    return min((recipe.bound - unrounded) / recipe.layout.precision - unrounded, largest)


def _before_rounding(levels: Levels, brief: Brief) -> float:
    bound = brief.spread * float(levels.cells.max()) * (levels.lattice.width if levels.lattice else 1)
    beyond = max(0.0, levels.codebook[0] - brief.low, brief.high - levels.codebook[-1]) if levels.codebook else 0
    return bound + beyond


def _at_any_size(error: float, layout: Layout) -> float:
    """The source is itself a number of the type, so rounding at most doubles an error. That needs finer arithmetic."""
    return 2 * error * (1 + 2**-21) if layout.depth < 64 else math.inf


def _bound(levels: Levels, layout: Layout, brief: Brief) -> float:
    """The largest error in sample values, the rounding of the output included."""
    bound, peak = _before_rounding(levels, brief), max(-brief.low, brief.high)
    if layout.floating and layout.medium == "audio":
        return bound + (peak + bound) * float(np.finfo(layout.dtype).eps)
    if layout.floating:
        rounded = bound + (max(peak, float(np.finfo(layout.dtype).tiny)) + bound) * layout.precision
        return min(math.nextafter(rounded, math.inf), _at_any_size(bound, layout))
    # Errors lie in [-bound, bound) and are rounded half up, so an exact half does not count.
    return math.ceil(bound / layout.unit - 0.5) * layout.unit
