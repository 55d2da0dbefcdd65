"""Recompression: a decoded signal carries its recipe, which gives the same codes again."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from itertools import starmap

import numpy as np

from dithercodec.codec import encoder
from dithercodec.codec.brief import brief_for, offered_levels
from dithercodec.codec.plan import Plan
from dithercodec.codec.planner import of_parts, plan_part
from dithercodec.codec.recipes import in_whole_vectors
from dithercodec.codec.request import Request
from dithercodec.codec.survey import survey_of
from dithercodec.config.settings import IMPLIED_NAMES, Settings
from dithercodec.container.portability import refuse_unportable, unportable_coder, unportable_in
from dithercodec.container.recipe import Place, Recipe
from dithercodec.container.recipe_tag import recipe_in
from dithercodec.container.records import Container, Payload
from dithercodec.dithering.dither_table import NO_DITHER
from dithercodec.errors.exceptions import Error, InputError
from dithercodec.errors.notices import warn, watching
from dithercodec.kernels.arrays import Array
from dithercodec.materials.choice import material_of
from dithercodec.registry.choice import Choice
from dithercodec.registry.contracts import Coder, Quantizer, Reconstructor, estimates
from dithercodec.registry.parameters import changed_values
from dithercodec.schemes.scheme import Rule
from dithercodec.signals.layout import Layout, has_one_axis
from dithercodec.signals.signal import RECIPE, Signal, Tag
from dithercodec.system.limits import DEFAULT_LIMITS, Limits


@dataclass(frozen=True, kw_only=True, eq=False)
class Repeat(Plan):
    """The plan for a signal that was decoded from a file, whose recipe is the `former` one."""

    former: Recipe
    outlines: Mapping[int, Payload] = field(repr=False)
    """What that file's chunks had besides their codes, keyed by their numbers."""
    edited: bool = False

    def rule(self, frame: int, steps: Array | None = None) -> Rule:
        """A sample keeps its former code, unless it has been edited since."""
        back = self.recipe.way_back(self.reconstructor)
        return self.recipe.scheme.of_frame(frame).with_steps(steps).repeating(super().rule(frame, steps), back)

    @cached_property
    def _former_mask(self) -> Callable[[int], Array | None]:
        """The former exact mask by the number of its chunk. It is cached, because each frame of a chunk asks for it."""
        outlines, former = self.outlines, self.former
        return lru_cache(8)(lambda number: outlines[number].kept(former) if number in outlines else None)

    def kept(self, place: Place, window: Array, own: slice) -> Array | None:
        """What was kept before and is still there stays kept. New areas count only if an edit can have made them."""
        new = super().kept(place, window, own) if self.edited else None
        if (old := self._former_mask(number := self.recipe.number_at(place))) is None:
            return new
        frames = self.former.place_of(number).frames
        rows, first = len(old) // len(frames), frames.index(place.frames.start)
        old = old[first * rows :][: len(place.frames) * rows]
        samples = window[own]
        mask = np.zeros((*samples.shape[:-1], old.shape[-1]), np.uint8)
        common = tuple(map(slice, np.minimum(mask.shape, old.shape)))
        mask[common] = old[common]
        mask = self.recipe.exact_mask.still_true(mask, samples)
        return mask if new is None else np.maximum(mask, new)

    def must_copy(self, place: Place) -> bool:
        outline = self.outlines.get(self.recipe.number_at(place))
        return self.may_copy and outline is not None and outline.copied

    def is_worth_copying(self, frames: list[Array], size: int) -> bool:
        return False

    def metadata_for(self, layout: Layout) -> tuple[Tag, ...]:
        """The tags were made true of these samples when they were first encoded."""
        return self.tags


def plan_encoding(settings: Settings, signal: Signal, limits: Limits = DEFAULT_LIMITS) -> Plan:
    """The plan for `encode`. It follows the signal's own recipe if the user chose nothing that changes the codes."""
    request = Request(settings, signal, "encode", limits)
    is_open = changed_values(settings).keys() <= {"metrics", "portable"}

    def of_part(number: int, part: Signal) -> Plan:
        stored = next((tag for tag in part.metadata if tag.name == RECIPE), None)
        followed = _repeat_plan(stored, part, settings.portable) if stored and is_open else None
        return followed or plan_part(request, number)

    return of_parts(request, starmap(of_part, enumerate(request.parts)))


def _repeat_plan(stored: Tag, signal: Signal, portable: bool) -> Plan | None:
    """The plan that follows a recipe, if that still fits the signal."""
    try:
        file = recipe_in(stored)
        former = file.recipe
        quantizer = former.quantizer.create(Quantizer)
        former, coder = _made_portable(former) if portable else (former, former.coder.create(Coder))
        reconstructor = former.reconstructor.create(Reconstructor)
        recipe = _fitted(former, signal.layout, coder)
        outlines = _outlines(file, recipe.chunk_count)
        tracks = ((outline.track, former.lines_at(outline.place)) for outline in outlines.values())
        recipe = replace(recipe, levels=former.scheme.with_tracks(tracks))
    except Error as error:
        warn(f"the recipe in the file is not used: {error}")
        return None
    recipe, survey = _for_samples(recipe, reconstructor, signal), survey_of(signal, "encode")
    palette = recipe.levels.palette if recipe.levels else None
    brief = brief_for(signal, "encode", survey, recipe.table, reconstructor, recipe.linear, palette)
    plugins = quantizer, coder, reconstructor
    plan = Repeat(
        signal,
        recipe,
        "encode",
        brief,
        *plugins,
        signal.layout,
        is_drawn=survey.is_drawn,
        former=former,
        outlines=outlines,
    )
    if not recipe.scheme.dithers:
        return plan.checked()
    has_copies = recipe.material.may_be_copied and any(outline.copied for outline in outlines.values())
    plan = replace(plan, may_copy=has_copies and (reconstructor.subtracts or recipe.exact))
    if recipe.exact:
        return plan.without_dither()
    plan = (plan if estimates(reconstructor) else plan.with_feedback()).checked()
    mask = plan.recipe.exact_mask
    edits_matter = mask.flat or mask.named or recipe.scheme.has_track
    return _after_edit(plan) if edits_matter and not _decodes_to_itself(plan, survey.seed) else plan


def _made_portable(recipe: Recipe) -> tuple[Recipe, Coder]:
    """A coder changes no code, so the default one can stand in for one that is not portable."""
    if unportable_coder(recipe.coder):
        recipe = replace(recipe, coder=Choice(IMPLIED_NAMES["coder"], {}))
    refuse_unportable(unportable_in(recipe))
    return recipe, recipe.coder.create(Coder).without_libraries()


def _after_edit(plan: Repeat) -> Repeat:
    levels = plan.recipe.scheme.after_edit(partial(offered_levels, plan.quantizer, plan.signal, plan.brief))
    return replace(plan, recipe=replace(plan.recipe, levels=levels), edited=True).checked()


def _outlines(file: Container, count: int) -> dict[int, Payload]:
    """The outline of each of the first `count` chunks that has exact samples or a track, keyed by its number."""
    every = enumerate(map(file.outline, range(min(count, file.recipe.chunk_count))))
    outlines = {number: outline for number, outline in every if not outline.is_plain}
    for outline in outlines.values():
        outline.kept(file.recipe)  # a damaged mask is refused here, while the recipe can still be dropped
    return outlines


def _for_samples(recipe: Recipe, reconstructor: Reconstructor, signal: Signal) -> Recipe:
    """The recipe for samples that may come from another reconstructor, or may have been edited."""
    # `decode --reconstruct` may have chosen a reconstructor that neither linear light nor feedback was meant for.
    # Its output lies within half a step of the codes, so plain rounding finds them again.
    if estimates(reconstructor) or (reconstructor.subtracts and recipe.reach):
        recipe = replace(recipe, linear=False)
    if recipe.exact and not recipe.scheme.holds(signal):  # it has been edited since, and is still to be exact
        recipe = replace(recipe, levels=None, table=NO_DITHER)
    return recipe


def _fitted(recipe: Recipe, layout: Layout, coder: Coder) -> Recipe:
    """The recipe for a signal that may have been cropped, or have gained or lost alpha. Chunks start where they did."""
    old, new = ((each.dtype, each.full_scale, each.dithered_channels) for each in (recipe.layout, layout))
    if old != new:
        raise InputError(f"it was made for another depth or other channels ({recipe.layout})")
    is_stack = max(layout.frame_count, recipe.layout.frame_count) > 1
    if is_stack and (layout.frame_count, layout.height) != (recipe.layout.frame_count, recipe.layout.height):
        raise InputError(f"it was made for other frames ({recipe.layout})")
    if has_one_axis(recipe.layout) and layout.line != recipe.layout.line:
        raise InputError(f"it was made for an array of another shape ({recipe.layout})")
    length = recipe.chunk_length
    if len(recipe.starts) < 2 and layout.height > length:
        length = max(length, material_of(layout).chunk_lines(coder.chunk_samples))
    if recipe.chunk_frames * min(length, layout.height) * math.prod(layout.line) > DEFAULT_LIMITS.chunk_samples:
        raise InputError(f"it was made for a far narrower picture ({recipe.layout})")
    fitted = in_whole_vectors(replace(recipe, layout=layout, chunk_length=length, takes_frames=coder.takes_frames))
    fitted.exact_mask.check()
    return fitted


def _decodes_to_itself(plan: Plan, seed: int) -> bool:
    """Whether the signal is unedited. Flat areas that the file did not keep are then only what decoding gave."""
    with watching(None):  # by their hashes, because a file cannot be read in two places at once
        return survey_of(encoder.output(plan, 1), "reduce").seed == seed
