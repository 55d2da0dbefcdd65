"""Signal -> chunks -> + dither -> quantizer -> an ordinary signal, of the smallest depth that holds the levels."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dithercodec.codec.chunks import Chunk
from dithercodec.codec.codes import quantized
from dithercodec.codec.plan import Plan
from dithercodec.container.recipe import Recipe
from dithercodec.errors.notices import warn
from dithercodec.kernels.arrays import Array
from dithercodec.metadata.change import Change
from dithercodec.metadata.dependencies import Aspect
from dithercodec.registry.contracts import promises_bound
from dithercodec.signals.levels import Levels, rounded
from dithercodec.signals.signal import MEASURED, Signal, cargo_of, carrying, together


class _Piece(NamedTuple):
    samples: Array
    clipped: int
    is_alpha_rounded: bool


def reduced(plan: Plan, threads: int | None) -> Signal:
    """The plan's signal on its levels, computed as it is read."""
    parts = (_reduced(part, threads) if part.recipe.scheme.dithers else _as_it_is(part) for part in plan.parts)
    return carrying(together(parts), cargo_of(plan.signal))


def _reduced(plan: Plan, threads: int | None) -> Signal:
    recipe = plan.recipe
    layout = recipe.scheme.reduced_layout(plan.source, promises_bound(plan.quantizer))
    output = replace(recipe, layout=layout, levels=recipe.scheme.rescaled(layout))

    def pieces() -> Iterator[Array]:
        count, clipped, is_alpha_rounded = 0, 0, False
        for piece in quantized(plan).then(lambda item: _piece(recipe, output, item.chunk)).run(threads):
            count += piece.samples.size
            clipped += piece.clipped
            is_alpha_rounded |= piece.is_alpha_rounded
            yield piece.samples
        if clipped:
            warn(f"{clipped:,} of {count:,} samples clipped{_advice_on_peak(plan)}")
        if is_alpha_rounded:
            warn("the 16-bit alpha is rounded to 8 bits, the depth of the colours")

    tags = tuple(tag for tag in plan.metadata_for(layout) if tag.name != MEASURED)
    tags = tags if recipe.lossless or recipe.material.keeps_no_data(plan.job) else Change(Aspect.GAPS).applied(tags)
    return Signal(layout, pieces, tags, plan.signal.format, output.scheme.stated_levels)


def _piece(recipe: Recipe, output: Recipe, chunk: Chunk) -> _Piece:
    """The samples that a chunk's codes stand for. `output` is the recipe in the sample values of the reduced type."""
    scheme, codes, clipped, is_alpha_rounded = output.scheme.of_frame(chunk.frames.start), chunk.codes, 0, False
    if (valid := scheme.codes_in_range) and (codes.min() < valid.start or codes.max() >= valid.stop):
        clipped = int(np.count_nonzero((codes < valid.start) | (codes >= valid.stop)))
        if recipe.material.clips_to_levels(recipe.scheme.steps):
            codes = codes.clip(valid.start, valid.stop - 1)
    samples = output.exact_mask.restore(scheme.samples(codes), chunk.kept, chunk.literals)
    if chunk.alpha is not None:
        scale = recipe.material.scale_to(output.layout)
        is_alpha_rounded = scale != 1 and bool((chunk.alpha % round(1 / scale)).any())
        samples = np.concatenate([samples, rounded(chunk.alpha, output.layout, step=scale)], axis=-1)
    return _Piece(samples, clipped, is_alpha_rounded)


def _advice_on_peak(plan: Plan) -> str:
    peak = max(-plan.brief.low, plan.brief.high) / plan.recipe.layout.full_scale
    return f". Its peak is {20 * math.log10(peak):.2f} dB over full scale: lower it with --gain" if peak > 1 else ""


def _as_it_is(plan: Plan) -> Signal:
    """A signal that has no more bits than were asked for.

    A picture of 1 bit lies on the levels of 4 bits too. If those were asked for, a device has to get their numbers.
    """
    signal, bits = plan.signal, plan.quantizer.asked_for().get("bits")
    levels = Levels(255 / (2**bits - 1)) if signal.layout.depth < 8 and bits in (2, 4, 8) else None
    return Signal(signal.layout, signal.blocks, plan.metadata_for(signal.layout), signal.format, levels)
