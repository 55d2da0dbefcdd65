"""Quantized chunks -> an ordinary signal of the smallest depth that holds their levels."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dithercodec.codec.chunks import Chunk
from dithercodec.codec.plan import Plan
from dithercodec.codec.quantizing import quantized
from dithercodec.config.settings import promises_bound
from dithercodec.signals.layout import Array, Layout
from dithercodec.signals.levels import Levels, codes_in_range, to_samples
from dithercodec.signals.notices import warn
from dithercodec.signals.signal import Signal


def reduced(plan: Plan, threads: int | None) -> Signal:
    """The plan's signal on its levels, computed as it is read."""
    recipe, signal = plan.recipe, plan.signal
    if recipe.levels is None:
        return replace(signal, metadata=plan.metadata_for(signal.layout))
    layout = _smallest_layout(recipe.levels, recipe.layout, promises_bound(plan.quantizer))
    scale = layout.full_scale / recipe.layout.full_scale
    old = recipe.levels
    levels = Levels(old.step * scale, old.origin * scale, tuple(value * scale for value in old.codebook))
    valid = codes_in_range(levels, layout)
    # Sound on a binary grid clips to its highest level, to leave the low bits zero. Other levels clip
    # to full scale, which keeps the error smaller.
    clip_codes = layout.medium == "audio" and not layout.floating and _binary_depth(old, recipe.layout)

    def place(chunk: Chunk) -> tuple[Array, int, bool]:
        codes, clipped, alpha_rounded = chunk.codes, 0, False
        if not layout.floating and (codes.min() < valid.start or codes.max() >= valid.stop):
            clipped = int(np.count_nonzero((codes < valid.start) | (codes >= valid.stop)))
            codes = codes.clip(valid.start, valid.stop - 1) if clip_codes else codes
        samples = recipe.silence.erase(to_samples(levels, codes, layout), chunk.start)
        if chunk.alpha is not None:
            alpha = to_samples(Levels(scale), chunk.alpha, layout)
            alpha_rounded = scale != 1 and bool((chunk.alpha % round(1 / scale)).any())
            samples = np.concatenate([samples, alpha], axis=-1)
        return samples, clipped, alpha_rounded

    def pieces() -> Iterator[Array]:
        total, any_rounded = 0, False
        for samples, clipped, alpha_rounded in quantized(plan).then(place).run(threads):
            total, any_rounded = total + clipped, any_rounded or alpha_rounded
            yield samples
        if total:
            warn(f"{total:,} of {layout.size:,} samples clipped")
        if any_rounded:
            warn("the 16-bit alpha is rounded to 8 bits, the depth of the colours")

    stated = levels if layout.dtype == np.uint8 else None
    return Signal(layout, pieces, plan.metadata_for(layout), signal.format, stated)


def _binary_depth(levels: Levels, layout: Layout) -> int | None:
    """The number of bits whose grid holds the levels of a sound, if there is one."""
    spacing = levels.origin or levels.step
    depth = 1 + math.log2(layout.full_scale / abs(spacing))
    return int(depth) if not levels.codebook and depth % 1 == 0 and levels.step % spacing == 0 else None


def _smallest_layout(levels: Levels, layout: Layout, bounded: bool) -> Layout:
    if layout.medium == "audio":
        bits = _binary_depth(levels, layout)
        if bits is None or bits > 32:
            return layout
        return replace(layout, depth=max(8, math.ceil(bits / 8) * 8), floating=False)
    if levels.codebook or levels.origin:
        return layout
    cells = round(layout.full_scale / levels.step, 9)
    if cells in (1, 3, 15) and layout.channels == 1:
        return replace(layout, depth=int(cells).bit_length())
    # The levels of 3, 5, 6 and 7 bits lie between 8-bit values. Rounding them would add to a promised error.
    fitting = (1, 3, 15, 255) if bounded else (1, 3, 7, 15, 31, 63, 127, 255)
    return replace(layout, depth=8) if cells in fitting else layout
