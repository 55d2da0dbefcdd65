"""Signal -> chunks -> + dither -> quantizer: the half of the pipeline that `encode` and `reduce` share."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from dithercodec.codec.planning import Plan
from dithercodec.codec.repeat import former_codes
from dithercodec.dithering import verbatim
from dithercodec.prepare.grey import linear_positions
from dithercodec.registry.contracts import blaming
from dithercodec.signals.errors import PluginError
from dithercodec.signals.layout import Array
from dithercodec.signals.levels import Levels, nearest_codes
from dithercodec.system.parallel import ordered_map

R = TypeVar("R")


class Chunk(NamedTuple):
    """`alpha` is the untouched alpha samples, or None."""

    start: int
    codes: Array
    dither: Array
    alpha: Array | None


def map_chunks(plan: Plan, finish: Callable[[Chunk], R], threads: int | None) -> Iterator[R]:
    """Quantize each chunk and pass it to `finish`, on as many threads as the quantizer allows."""
    recipe, layout = plan.recipe, plan.recipe.layout
    round_chunk, in_order = _rounding(plan)

    def quantize(item: tuple[int, Array]) -> Chunk:
        start, block = item
        samples = block[..., : layout.dithered_channels]
        dither = recipe.dither_at(start)
        codes = round_chunk(samples, dither)
        if plan.repeating and recipe.levels:
            former, untouched = former_codes(plan, start, samples, dither)
            codes = np.where(untouched, former, codes)
        return Chunk(start, codes, dither, block[..., -1:] if layout.has_alpha else None)

    blocks = zip(recipe.starts, plan.signal.blocks(recipe.chunk_length), strict=True)
    if in_order:
        return ordered_map(finish, map(quantize, blocks), len(recipe.starts), threads)
    return ordered_map(lambda item: finish(quantize(item)), blocks, len(recipe.starts), threads)


def _rounding(plan: Plan) -> tuple[Callable[[Array, Array], Array], bool]:
    """The function from samples and dither to codes, and whether it must see the chunks in order."""
    layout, levels, quantizer = plan.recipe.layout, plan.recipe.levels, plan.quantizer
    if levels is None:
        return lambda samples, _: verbatim.to_codes(samples, layout), False
    by_light = linear_positions(levels, plan.signal) if plan.recipe.linear else None
    with blaming(quantizer):
        feedback = quantizer.feedback(layout, plan.brief) if plan.feeds_back else None

    def round_chunk(samples: Array, dither: Array) -> Array:
        grid, values = (levels, samples) if by_light is None else (Levels(), by_light[samples])
        if feedback is None:
            return nearest_codes(grid, values, dither)
        with blaming(quantizer):
            codes = np.asarray(feedback(grid.positions(values), dither))
        if codes.shape != dither.shape or codes.dtype.kind not in "iu":
            raise PluginError(
                f"the feedback of the quantizer {type(quantizer).__name__} must return integer codes "
                "shaped like its positions"
            )
        return np.ascontiguousarray(codes, np.int32)

    return round_chunk, feedback is not None
