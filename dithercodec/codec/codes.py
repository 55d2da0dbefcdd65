"""Signal -> chunks -> + dither -> quantizer: the half of the way that `encode` and `reduce` share."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dithercodec.codec import literals
from dithercodec.codec.chunks import Chunk, gathered
from dithercodec.codec.plan import Plan
from dithercodec.codec.rounding import Rule
from dithercodec.container.recipe import Place
from dithercodec.dithering.exact_mask import LITERAL, filled
from dithercodec.dithering.nearest import nearest_codes
from dithercodec.kernels.arrays import Array
from dithercodec.signals.frames import side_by_side
from dithercodec.signals.layout import is_measured
from dithercodec.signals.levels import Levels
from dithercodec.signals.overlap import overlapping
from dithercodec.system.parallel import Flow


class Quantized(NamedTuple):
    """`samples` are those that the codes stand for: the source's, without alpha. There is one array for each frame."""

    chunk: Chunk
    samples: list[Array]


class _Band(NamedTuple):
    """The `own` lines of a `window`, which lie at `place` in one frame."""

    place: Place
    window: Array
    own: slice
    rule: Rule


def quantized(plan: Plan) -> Flow[Quantized]:
    """The chunks of the plan's signal, for one pass."""

    def quantize(bands: list[_Band]) -> Quantized:
        samples = [band.window[band.own, ..., : plan.recipe.layout.dithered_channels] for band in bands]
        return Quantized(gathered((_quantized(plan, band) for band in bands), sum(map(len, samples))), samples)

    return Flow[list[_Band]](_bands(plan), plan.recipe.chunk_count).then(quantize, in_order=plan.feeds_back)


def _bands(plan: Plan) -> Iterator[list[_Band]]:
    """For each chunk, those of its frames."""
    recipe, places = plan.recipe, plan.recipe.places
    for pieces in side_by_side(plan.signal, recipe.chunk_frames):
        for window, own in overlapping(pieces, recipe.chunk_length, recipe.exact_mask.margin, np.concatenate):
            start, frames = next(places)
            if not start:
                rules = list(map(plan.rule, frames))
            yield [_Band(Place(start, frames[i : i + 1]), window[:, i], own, rule) for i, rule in enumerate(rules)]


def _quantized(plan: Plan, band: _Band) -> Chunk:
    place, window, own, rule = band
    recipe = plan.recipe.of_frame(place.frames.start)
    layout, colours = recipe.layout, window[..., : recipe.layout.dithered_channels]
    samples = colours[own]
    kept = literals.marked(plan, place, samples, plan.kept(place, colours, own))
    dither = plan.recipe.dither_at(place, kept)
    has_literals = kept is not None and kept.max() == LITERAL
    has_holes = has_literals or is_measured(layout)
    codes = rule(literals.plugged(samples, kept) if kept is not None and has_holes else samples, dither, kept)
    # The codes of kept samples must follow from the others alone, for a second generation to find them again.
    # Feedback or linear light would also make them vary, to no purpose. A lattice has neither.
    if recipe.levels and kept is not None and not recipe.lattice:
        values = recipe.exact_mask.values
        codes = literals.plugged(codes, kept) if has_holes else _undithered(recipe.levels, codes, kept, values)
    alpha = window[own, ..., -1:] if layout.has_alpha else None
    return Chunk(place.start, codes, dither, alpha, kept, False, samples if has_literals else None, place.frames)


def _undithered(levels: Levels, codes: Array, kept: Array, values: Array) -> Array:
    if levels.channel_steps:
        masks, channels = np.broadcast_to(kept, codes.shape), range(codes.shape[-1])
        return np.dstack([_undithered(levels.of_channel(c), codes[..., c], masks[..., c], values) for c in channels])
    return filled(codes, kept, nearest_codes(levels, values, np.zeros(values.shape, np.float32)))
