"""Quantized chunks -> an ordinary signal of the smallest depth that holds their levels."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dithercodec.codec.codes import Quantized, quantized
from dithercodec.codec.plan import Plan
from dithercodec.config.settings import promises_bound
from dithercodec.dithering.exact_mask import filled
from dithercodec.errors.notices import warn
from dithercodec.kernels.arrays import Array
from dithercodec.metadata.change import Change
from dithercodec.metadata.dependencies import Aspect
from dithercodec.signals.layout import Layout
from dithercodec.signals.levels import Levels, codes_in_range, scaled, to_samples
from dithercodec.signals.signal import MEASURED, Signal, together

VIDEO_DEPTHS = (8, 9, 10, 12, 14, 16)
"""Those that FFmpeg reads."""


class _Placed(NamedTuple):
    samples: Array
    clipped: int
    alpha_rounded: bool


def reduced(plan: Plan, threads: int | None) -> Signal:
    """The plan's signal on its levels, computed as it is read."""
    return together(_reduced(part, threads) for part in plan.parts)


def _reduced(plan: Plan, threads: int | None) -> Signal:
    recipe, signal, old = plan.recipe, plan.signal, plan.recipe.levels
    if old is None:
        tags = plan.metadata_for(signal.layout)
        return Signal(signal.layout, signal.blocks, tags, signal.format, _finer_levels(plan))
    pcm_bits = _pcm_bits(old, recipe.layout)
    if recipe.layout.plane:
        layout = _smallest_video(old, recipe.layout, promises_bound(plan.quantizer))
    elif recipe.layout.medium == "image":
        layout = _smallest_picture(old, recipe.layout, promises_bound(plan.quantizer))
    elif pcm_bits:
        layout = replace(recipe.layout, depth=8 * math.ceil(pcm_bits / 8), floating=False)
    else:
        layout = replace(recipe.layout, depth=plan.source.depth, floating=plan.source.floating)
    scale = 1 / recipe.layout.step_of(layout.depth) if layout.limited else layout.full_scale / recipe.layout.full_scale
    levels = scaled(old, scale)
    if layout.plane and not levels.codebook:  # neutral chroma is not in proportion to full scale
        levels = replace(levels, origin=round(levels.origin + layout.black - scale * recipe.layout.black, 9))
    valid = codes_in_range(levels, layout)

    def place(item: Quantized) -> _Placed:
        chunk = item.chunk
        codes, clipped, alpha_rounded = chunk.codes, 0, False
        if not layout.floating and (codes.min() < valid.start or codes.max() >= valid.stop):
            clipped = int(np.count_nonzero((codes < valid.start) | (codes >= valid.stop)))
            # PCM clips to its highest level, to leave the low bits zero. Other levels clip to full scale,
            # which keeps the error smaller.
            codes = codes.clip(valid.start, valid.stop - 1) if pcm_bits else codes
        samples = filled(to_samples(levels, codes, layout), chunk.kept, np.zeros(1, layout.dtype))  # only silence
        if chunk.alpha is not None:
            alpha = to_samples(Levels(scale), chunk.alpha, layout)
            alpha_rounded = scale != 1 and bool((chunk.alpha % round(1 / scale)).any())
            samples = np.concatenate([samples, alpha], axis=-1)
        return _Placed(samples, clipped, alpha_rounded)

    def pieces() -> Iterator[Array]:
        clipped, alpha_rounded = 0, False
        for placed in quantized(plan).then(place).run(threads):
            clipped += placed.clipped
            alpha_rounded |= placed.alpha_rounded
            yield placed.samples
        if clipped:
            warn(f"{clipped:,} of {layout.size:,} samples clipped{_excess(plan)}")
        if alpha_rounded:
            warn("the 16-bit alpha is rounded to 8 bits, the depth of the colours")

    stated = levels if layout.dtype == np.uint8 and not layout.plane else None
    tags = tuple(tag for tag in plan.metadata_for(layout) if tag.name != MEASURED)
    if not recipe.lossless:
        tags = Change(Aspect.GAPS).applied(tags)
    return Signal(layout, pieces, tags, signal.format, stated)


def _excess(plan: Plan) -> str:
    peak = max(-plan.brief.low, plan.brief.high) / plan.recipe.layout.full_scale
    return f". Its peak is {20 * math.log10(peak):.2f} dB over full scale: lower it with --gain" if peak > 1 else ""


def _finer_levels(plan: Plan) -> Levels | None:
    """A picture of 1 bit lies on the levels of 4 bits too, and a device that is to get those must get their numbers."""
    layout, bits = plan.recipe.layout, plan.recipe.quantizer.values.get("bits")
    return Levels(255 / (2**bits - 1)) if layout.depth < 8 and bits in (2, 4, 8) else None


def _pcm_bits(levels: Levels, layout: Layout) -> int | None:
    """For a sound whose levels are those of PCM, or lie between them: the bits of the PCM that holds them."""
    spacing = abs(levels.origin or levels.step)
    if layout.medium != "audio" or levels.codebook or levels.step % spacing:
        return None
    bits_by_step = {layout.full_scale / 2 ** (bits - 1): bits for bits in range(1, 33)}
    return bits_by_step.get(spacing)


def _smallest_video(levels: Levels, layout: Layout, bounded: bool) -> Layout:
    if levels.codebook or bounded:
        return layout
    fitting = (depth for depth in VIDEO_DEPTHS if layout.step_of(depth) <= levels.step * (1 + 1e-9))
    return replace(layout, depth=min(next(fitting, layout.depth), layout.depth))


def _smallest_picture(levels: Levels, layout: Layout, bounded: bool) -> Layout:
    if levels.codebook or levels.origin or levels.palette:
        return layout
    bits_by_cells = {2**bits - 1.0: bits for bits in range(1, 9)}
    bits = bits_by_cells.get(round(layout.full_scale / levels.cells.min(), 9))
    if bits in (1, 2, 4) and layout.channels == 1:
        return replace(layout, depth=bits)
    # The levels of 3, 5, 6 and 7 bits lie between 8-bit values. Rounding them would add to a promised error.
    fits_a_byte = bits in (1, 2, 4, 8) if bounded else bits is not None
    return replace(layout, depth=8) if fits_a_byte else layout
