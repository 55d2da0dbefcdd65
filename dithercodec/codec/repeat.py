"""Recompression: a decoded signal carries its recipe, which gives the same codes again."""

from dataclasses import replace

import numpy as np

from dithercodec.codec.chunks import Chunk
from dithercodec.codec.plan import Plan
from dithercodec.codec.planning import (
    checked,
    estimates,
    even_chunk_length,
    left_alone,
    make_brief,
    make_plan,
    with_feedback,
)
from dithercodec.codec.reconstructing import former_codes, reconstructed
from dithercodec.codec.rounding import Rule
from dithercodec.codec.survey import lies_on, survey
from dithercodec.config.settings import Settings
from dithercodec.container.recipe import Recipe
from dithercodec.container.recipe_tag import recipe_in
from dithercodec.dithering.dither_table import NO_DITHER
from dithercodec.dithering.silence import RunFinder, Silence
from dithercodec.registry.contracts import Coder, Quantizer, Reconstructor
from dithercodec.registry.parameters import changed_values
from dithercodec.signals.errors import Error, InputError
from dithercodec.signals.layout import Array, Layout
from dithercodec.signals.notices import warn
from dithercodec.signals.signal import RECIPE, Signal, Tag


class Repeat(Plan):
    """The plan for a signal that was decoded from this same recipe."""

    def rule(self) -> Rule:
        """A sample keeps its former code, unless it has been edited since."""
        afresh = super().rule()

        def keep_untouched(start: int, samples: Array, dither: Array) -> Array:
            former, untouched = former_codes(self.recipe, self.reconstructor, start, samples, dither)
            return np.where(untouched, former, afresh(start, samples, dither))

        return keep_untouched if self.recipe.levels else afresh

    def metadata_for(self, layout: Layout) -> tuple[Tag, ...]:
        """The tags were made true of these samples when they were first encoded."""
        return self.tags


def plan_encoding(settings: Settings, signal: Signal) -> Plan:
    """Follow the signal's own recipe if the user chose nothing that would change the codes."""
    chosen = changed_values(settings).keys() - {"metrics"}
    repeat = None if chosen else _repeat_plan(signal)
    return repeat or make_plan(settings, signal, "encode")


def _repeat_plan(signal: Signal) -> Plan | None:
    """The plan that follows the recipe in `signal`, if it has one that still fits."""
    stored = next((tag for tag in signal.metadata if tag.name == RECIPE), None)
    if stored is None:
        return None
    try:
        recipe = recipe_in(stored)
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
    plan: Plan = Repeat(signal, recipe, brief, quantizer, coder, reconstructor)
    if recipe.exact and recipe.levels:
        return left_alone(plan)
    plan = checked(plan if estimates(reconstructor) else with_feedback(plan))
    if np.array_equal(found.silence.runs, recipe.silence.runs) or _untouched(plan):
        return plan
    silence = _still_silent(signal, recipe.silence, found.silence)
    return replace(plan, recipe=replace(plan.recipe, silence=silence))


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
    codes, given_back = former_codes(plan.recipe, plan.reconstructor, start, block, dither)
    if not estimates(plan.reconstructor):
        return bool(given_back.all())
    return np.array_equal(reconstructed(plan.recipe, plan.reconstructor, Chunk(start, codes, dither, None)), block)


def _still_silent(signal: Signal, old: Silence, new: Silence) -> Silence:
    """The new silences, and all that an edit has left of the old ones, however short."""
    finder, start = RunFinder(signal.layout.channels, shortest=1), 0
    for block in signal.blocks():
        sounding = new.erase(old.erase(np.ones(block.shape, bool), start), start)
        finder.feed(~sounding & (block == 0))
        start += len(block)
    return finder.finish()
