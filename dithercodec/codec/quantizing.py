"""Signal -> chunks -> + dither -> quantizer: the half of the way that `encode` and `reduce` share."""

from typing import NamedTuple

import numpy as np

from dithercodec.codec.chunks import Chunk
from dithercodec.codec.plan import Plan
from dithercodec.dithering.keeping import filled
from dithercodec.signals.layout import Array
from dithercodec.signals.levels import Levels, nearest_codes
from dithercodec.signals.overlap import overlapping
from dithercodec.system.parallel import Flow


class Quantized(NamedTuple):
    """`samples` are those that the codes stand for: the source's, without alpha."""

    chunk: Chunk
    samples: Array


def quantized(plan: Plan) -> Flow[Quantized]:
    """The chunks of the plan's signal, for one pass."""
    recipe, layout, keeping, rule = plan.recipe, plan.recipe.layout, plan.recipe.keeping, plan.rule()

    def quantize(item: tuple[int, tuple[Array, slice]]) -> Quantized:
        start, (window, own) = item
        colours = window[..., : layout.dithered_channels]
        kept = plan.kept(start, colours, own)
        dither = recipe.dither_at(start, kept)
        codes = rule(colours[own], dither, kept)
        # Feedback or linear light would make the codes of kept samples vary, to no purpose. A lattice has neither.
        if recipe.levels and kept is not None and not recipe.lattice:
            codes = _undithered(recipe.levels, codes, kept, keeping.values)
        alpha = window[own, ..., -1:] if layout.has_alpha else None
        return Quantized(Chunk(start, codes, dither, alpha, kept), colours[own])

    # A picture is in memory anyway, and windows of a single block need no copying.
    blocks = plan.signal.blocks(layout.length if layout.medium == "image" else None)
    windows = overlapping(blocks, recipe.chunk_length, keeping.margin, np.concatenate)
    items = Flow[tuple[int, tuple[Array, slice]]](zip(recipe.starts, windows, strict=True), len(recipe.starts))
    return items.then(quantize, in_order=plan.feeds_back)


def _undithered(levels: Levels, codes: Array, kept: Array, values: Array) -> Array:
    if levels.channel_steps:
        masks = np.broadcast_to(kept, codes.shape)
        return np.dstack([_undithered(levels.of_channel(c), codes[..., c], masks[..., c], values) for c in range(3)])
    return filled(codes, kept, nearest_codes(levels, values, np.zeros(values.shape, np.float32)))
