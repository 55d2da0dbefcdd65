"""Signal -> chunks -> + dither -> quantizer: the half of the way that `encode` and `reduce` share."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from dithercodec.codec.chunks import Chunk, gathered
from dithercodec.codec.plan import Plan
from dithercodec.codec.stillness import Holding
from dithercodec.container.recipe import Place
from dithercodec.dithering.exact_mask import LITERAL, with_literals
from dithercodec.kernels.arrays import Array
from dithercodec.materials.literals import plugged
from dithercodec.schemes.scheme import Rule
from dithercodec.signals.frames import side_by_side
from dithercodec.signals.overlap import overlapping
from dithercodec.system.parallel import Flow


class Quantized(NamedTuple):
    chunk: Chunk
    samples: list[Array]
    """For each frame of the chunk, the source's samples that the codes stand for. Alpha is not among them."""


class _Band(NamedTuple):
    """The part of a chunk that lies in one frame, or in frames that are joined.

    It is the `own` lines of a `window` that also shows their neighbours.
    """

    place: Place
    window: Array
    own: slice
    rule: Rule | None
    """That of its frame; None if each chunk has its own, because it has its own steps."""


def quantized(plan: Plan) -> Flow[Quantized]:
    """The chunks of the plan's signal as codes, for one pass."""

    def quantize(bands: list[_Band]) -> Quantized:
        samples = [band.window[band.own, ..., : plan.recipe.layout.dithered_channels] for band in bands]
        return Quantized(gathered((_quantized(plan, band) for band in bands), sum(map(len, samples))), samples)

    bands = _joined(plan) if plan.recipe.joins_frames and not plan.feeds_back else _bands(plan)
    return Flow[list[_Band]](bands, plan.recipe.chunk_count).then(quantize, in_order=plan.feeds_back)


def quantized_again(plan: Plan, item: Quantized) -> Quantized:
    """The same samples by another plan, which has no feedback, and is only asked how many bytes they take."""
    start, frames = item.chunk.place
    bands = (
        _Band(Place(start, frames[i : i + 1]), samples, slice(0, len(samples)), None)
        for i, samples in enumerate(item.samples)
    )
    return item._replace(chunk=gathered((_quantized(plan, band) for band in bands), sum(map(len, item.samples))))


def _joined(plan: Plan) -> Iterator[list[_Band]]:
    """Each chunk as one band. Small frames would take far longer one by one."""
    recipe, rule = plan.recipe, plan.rule(0)
    for place, lines in zip(recipe.places, plan.signal.blocks(recipe.chunk_frames * recipe.layout.height), strict=True):
        yield [_Band(place, lines, slice(0, len(lines)), rule)]


def _bands(plan: Plan) -> Iterator[list[_Band]]:
    """The signal cut into chunks, each as a list of its bands."""
    recipe, places = plan.recipe, plan.recipe.places
    has_one_scheme = recipe.scheme.of_frame(0) is recipe.scheme
    held = Holding().around if plan.feeds_back and recipe.still and has_one_scheme else lambda rule: rule
    for pieces in side_by_side(plan.signal, recipe.chunk_frames):
        for window, own in overlapping(pieces, recipe.chunk_length, recipe.exact_mask.margin, np.concatenate):
            start, frames = next(places)
            frames = frames[: window.shape[1]]  # the end of a pipe comes unannounced
            if not start:
                rules = [None if recipe.scheme.has_track else held(plan.rule(frame)) for frame in frames]
            yield [_Band(Place(start, frames[i : i + 1]), window[:, i], own, rule) for i, rule in enumerate(rules)]


def _quantized(plan: Plan, band: _Band) -> Chunk:
    """Samples -> exact mask -> + dither -> codes."""
    recipe, (place, window, own, rule) = plan.recipe, band
    channels = recipe.layout.dithered_channels
    samples = window[own, ..., :channels]
    alpha = window[own, ..., channels:] if recipe.layout.has_alpha else None
    kept = _exact_mask(plan, place, window[..., :channels], own)
    steps = recipe.scheme.steps_in(recipe.track_at(place), recipe.lines_at(place))
    rule = rule or plan.rule(place.frames.start, steps)
    dither = recipe.dither_at(place, samples.shape, kept, steps)
    if kept is None:
        return Chunk(place.start, rule(samples, dither, None), dither, alpha, frames=place.frames, steps=steps)

    literals = samples if kept.max() == LITERAL else None
    # A kept sample may be NaN, or lie far from its neighbours. It must not reach the quantizer then.
    is_plugged = literals is not None or recipe.material.has_literals
    codes = rule(plugged(samples, kept) if is_plugged else samples, dither, kept)
    scheme = recipe.scheme.of_frame(place.frames.start)
    codes = scheme.codes_under_mask(codes, kept, recipe.exact_mask.values, is_plugged)
    return Chunk(place.start, codes, dither, alpha, kept, literals=literals, frames=place.frames, steps=steps)


def _exact_mask(plan: Plan, place: Place, window: Array, own: slice) -> Array | None:
    """Which samples bypass the dither: flat areas and named values, and those that are stored as they are."""
    recipe, samples, kept = plan.recipe, window[own], plan.kept(place, window, own)
    codable = partial(recipe.scheme.codable, place.frames.start, plan.brief, recipe.bound)
    error_near = partial(recipe.scheme.error_near, brief=plan.brief, bound=recipe.bound)
    literals = [
        *recipe.exact_mask.mistakable(samples, plan.all_marks, error_near, plan.brief.low, plan.brief.high),
        *recipe.material.literals(samples, kept, codable),
        *recipe.scheme.literals(samples),
    ]
    return with_literals(kept, literals, samples.shape)
