"""Recompression: a decoded signal carries its recipe, which gives the same codes again."""

import io
from dataclasses import replace

import numpy as np

from dithercodec.codec.planning import (
    Plan,
    checked,
    estimates,
    even_chunk_length,
    left_alone,
    make_brief,
    with_feedback,
)
from dithercodec.codec.reconstructing import reconstruct_samples
from dithercodec.codec.survey import lies_on, survey
from dithercodec.container import records
from dithercodec.container.recipe import Recipe
from dithercodec.dithering.dither_table import NO_DITHER
from dithercodec.dithering.silence import RunFinder, Silence
from dithercodec.registry.contracts import Coder, Quantizer, Reconstructor
from dithercodec.signals.errors import Error, InputError
from dithercodec.signals.layout import Array, Layout
from dithercodec.signals.levels import nearest_codes, to_samples
from dithercodec.signals.limits import DEFAULT_LIMITS
from dithercodec.signals.notices import warn
from dithercodec.signals.signal import RECIPE, Signal, Tag


def recipe_tag(recipe: Recipe) -> Tag:
    """A recipe is stored as a .dith file without chunks, so it has a version and checksums."""
    return Tag(RECIPE, b"".join(records.pack(recipe, None, (), ())))


def repeat_plan(signal: Signal) -> Plan | None:
    """The plan that follows the recipe in `signal`, if it has one that still fits."""
    stored = next((tag.data for tag in signal.metadata if tag.name == RECIPE), None)
    if stored is None:
        return None
    try:
        recipe = records.Container(io.BytesIO(stored), DEFAULT_LIMITS, chunks=False).recipe
        quantizer, coder = recipe.quantizer.create(Quantizer), recipe.coder.create(Coder)
        reconstructor = recipe.reconstructor.create(Reconstructor)
        recipe = _fitted(recipe, signal.layout, coder)
    except Error as error:
        warn(f"the recipe in the file is not used: {error}")
        return None
    # `decode --reconstruct` may have chosen a reconstructor that neither linear light nor feedback was meant for.
    # Its output lies within half a step of the codes, so plain rounding finds them again.
    if estimates(reconstructor) or (reconstructor.subtracts and recipe.reach):
        recipe = replace(recipe, linear=False)
    if recipe.exact and recipe.levels and not lies_on(recipe.levels, signal):  # edited since, and still to be exact
        recipe = replace(recipe, levels=None, table=NO_DITHER)
    found = survey(signal, recipe.keep_silence and recipe.levels is not None)
    brief = make_brief("encode", signal.layout, found, recipe.table, reconstructor, recipe.linear)
    plan = Plan(signal, recipe, brief, quantizer, coder, reconstructor, repeating=True)
    if recipe.exact and recipe.levels:
        return left_alone(plan)
    plan = checked(plan if estimates(reconstructor) else with_feedback(plan))
    if np.array_equal(found.silence.runs, recipe.silence.runs) or _untouched(plan):
        return plan
    return replace(plan, recipe=replace(plan.recipe, silence=_still_silent(signal, recipe.silence, found.silence)))


def former_codes(plan: Plan, start: int, samples: Array, dither: Array) -> tuple[Array, Array]:
    """The codes from which `samples` would have been decoded, and where they do give them back."""
    recipe, levels = plan.recipe, plan.recipe.levels
    assert levels
    offsets = dither if plan.reconstructor.subtracts else np.zeros_like(dither)

    def gives_back(codes: Array) -> Array:
        again = recipe.silence.erase(to_samples(levels, codes - offsets, recipe.layout), start)
        return np.asarray(again == samples)

    codes = nearest_codes(levels, samples, offsets)
    if recipe.bound is None or not plan.reconstructor.subtracts:
        # A sample at full scale may have been clipped from further out than its nearest code.
        low, high = recipe.layout.range
        outwards = (samples == high).astype(np.int32) - (samples == low)
        codes += outwards * ~gives_back(codes)
    return codes, gives_back(codes)


def _fitted(recipe: Recipe, layout: Layout, coder: Coder) -> Recipe:
    """The recipe for a signal that may have been cropped, or have gained or lost alpha."""
    old, new = ((each.dtype, each.full_scale, each.dithered_channels) for each in (recipe.layout, layout))
    if old != new:
        raise InputError(f"it was made for another depth or other channels ({recipe.layout})")
    if (recipe.layout.length, recipe.layout.line) == (layout.length, layout.line):
        return replace(recipe, layout=layout)
    return replace(recipe, layout=layout, chunk_length=even_chunk_length(layout, coder.chunk_samples))


def _untouched(plan: Plan) -> bool:
    """Whether zeros that differ from the recipe's silences are only what decoding happened to give."""
    recipe = plan.recipe
    if (recipe.silence.runs[:, 2] > recipe.layout.length).any():
        return False
    blocks = zip(recipe.starts, plan.signal.blocks(recipe.chunk_length), strict=True)
    return all(_decodes_to_itself(plan, start, block) for start, block in blocks)


def _decodes_to_itself(plan: Plan, start: int, block: Array) -> bool:
    dither = plan.recipe.dither_at(start)
    codes, given_back = former_codes(plan, start, block, dither)
    if not estimates(plan.reconstructor):
        return bool(given_back.all())
    return np.array_equal(reconstruct_samples(plan.recipe, plan.reconstructor, start, codes, dither), block)


def _still_silent(signal: Signal, old: Silence, new: Silence) -> Silence:
    """The new silences, and all that an edit has left of the old ones, however short."""
    finder, start = RunFinder(signal.layout.channels, shortest=1), 0
    for block in signal.blocks():
        sounding = new.erase(old.erase(np.ones(block.shape, bool), start), start)
        finder.feed(~sounding & (block == 0))
        start += len(block)
    return finder.finish()
