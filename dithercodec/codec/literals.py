"""The samples of a picture that are stored as they are, because a code would be wrong for them, or too dear."""

import math
from collections.abc import Iterator

import numpy as np

from dithercodec.codec.checking import LARGEST_CODE, largest_bounded
from dithercodec.codec.plan import Plan
from dithercodec.container.recipe import Place, Recipe
from dithercodec.dithering.exact_mask import LITERAL
from dithercodec.kernels.arrays import Array
from dithercodec.signals.layout import is_measured

FREE_BITS = 15
"""Coders take codes that lie within so many bits of the middle one at no cost."""
LITERAL_BITS, WIDENING_BITS = 48, 0.25
"""About what a literal costs; and what every sample pays for each further bit in the range of the codes."""
LARGEST_WHOLE = 2**36
"""Up to this, arithmetic in doubles decides every tie between whole numbers rightly."""


def marked(plan: Plan, place: Place, samples: Array, kept: Array | None) -> Array | None:
    """The mask `kept` of some rows of one frame, with their literals."""
    recipe = plan.recipe.of_frame(place.frames.start)
    reasons = list(_mistakable(plan, samples))
    if is_measured(recipe.layout):
        reasons += _out_of_reach(plan, recipe, samples, kept)
    if recipe.layout.floating and (exact := plan.recipe.exact_channels(place.frames.start)):
        reasons.append(np.isin(np.arange(samples.shape[-1]), exact))
    if not reasons:
        return kept
    mask = np.zeros(samples.shape, np.uint8)
    for found in reasons:
        mask |= found * np.uint8(LITERAL)
    mask = mask if kept is None else np.where(kept, kept, mask)
    return mask if mask.any() else None


def plugged(samples: Array, kept: Array) -> Array:
    """With what is cheapest to code in place of kept samples: the neighbour for a speck, one value for areas."""
    holes = np.broadcast_to(kept, samples.shape) != 0
    result = np.where(holes, _middles(samples, holes), samples)
    specks = holes[:, 1:] & ~holes[:, :-1]
    specks[:, :-1] &= ~holes[:, 2:]
    np.copyto(result[:, 1:], samples[:, :-1], where=specks)
    return result


def _mistakable(plan: Plan, samples: Array) -> Iterator[Array]:
    """Samples that might decode to the mark of a missing one. At an end of the range, clipping sees to that."""
    layout, reach = plan.recipe.layout, (plan.recipe.bound or 0) * (1 + 2**-20)
    for value in plan.all_marks if reach else ():
        is_clipped = not layout.floating and value in layout.range and value in plan.recipe.keep
        if not is_clipped and plan.brief.low - reach <= value <= plan.brief.high + reach:
            yield _within(samples, value - reach, value + reach)


def _out_of_reach(plan: Plan, recipe: Recipe, samples: Array, kept: Array | None) -> Iterator[Array]:
    """NaN and infinity; samples whose code or bound would not hold; and outliers that would widen the range."""
    low, high = _codable(plan, recipe)
    least, most = float(samples.min()), float(samples.max())  # NaN if any is
    uncodable = None if low <= least and most <= high else ~_within(samples, low, high)
    if uncodable is not None:
        yield uncodable
    levels = recipe.levels
    if levels.codebook if levels else recipe.layout.floating:
        return
    steps = levels.cells if levels else np.ones(1)
    if not most - least < 2**FREE_BITS * steps.min():
        holes = np.zeros(samples.shape, bool) if uncodable is None else uncodable
        yield from _outliers(samples, holes if kept is None else holes | (kept != 0), steps)


def _codable(plan: Plan, recipe: Recipe) -> tuple[float, float]:
    layout, levels = recipe.layout, recipe.levels
    if levels is None and not layout.floating:
        return (0, 2**32 - 1) if layout.dtype == np.uint32 else (-(2**31), 2**31 - 1)
    if levels is None or levels.codebook:
        largest = math.inf if layout.floating else LARGEST_WHOLE
        return max(plan.brief.low, -largest), min(plan.brief.high, largest)
    largest = largest_bounded(plan) if layout.floating else LARGEST_WHOLE
    reach = LARGEST_CODE / 8 * float(levels.cells.min())  # with room for a lattice's half sides
    return max(levels.origin - reach, -largest), min(levels.origin + reach, largest)


def _outliers(samples: Array, holes: Array, steps: Array) -> Iterator[Array]:
    middles = _middles(samples, holes).astype(float)
    far = ~(holes | _within(samples, middles - 2**FREE_BITS * steps, middles + 2**FREE_BITS * steps))
    if not far.any():
        return
    channels = far.nonzero()[-1]
    distances = np.abs(samples[far] - middles[channels]) / np.broadcast_to(steps, middles.shape)[channels]
    excess = np.maximum(np.frexp(distances)[1] - FREE_BITS, 0)
    beyond = len(excess) - np.bincount(excess).cumsum()
    widening = np.argmin(LITERAL_BITS * beyond + WIDENING_BITS * samples.size * np.arange(len(beyond)))
    far[far] = excess > widening
    yield far


def _within(samples: Array, low: float | Array, high: float | Array) -> Array:
    """Compared as doubles, which NumPy would not do with plain numbers."""
    with np.errstate(invalid="ignore"):  # a signalling NaN
        return np.asarray((samples >= np.asarray(low, float)) & (samples <= np.asarray(high, float)))


def _middles(samples: Array, holes: Array) -> Array:
    """For each channel, about the median of what is no hole; or 0."""
    apart = len(samples) // 16 + 1
    middles = np.zeros(samples.shape[-1], samples.dtype)
    for channel in range(len(middles)):
        plane, there = samples[..., channel], ~holes[..., channel]
        if (values := plane[::apart][there[::apart]]).size or (values := plane[there]).size:
            middles[channel] = np.partition(values, len(values) // 2)[len(values) // 2]
    return middles
