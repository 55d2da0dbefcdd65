"""Chunks of codes -> reconstructor (- dither) -> samples, in the order of their lines."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, groupby
from operator import attrgetter
from typing import NamedTuple, TypeVar

import numpy as np

from dithercodec.codec.chunks import Chunk, joined
from dithercodec.container.recipe import Recipe
from dithercodec.kernels.arrays import Array
from dithercodec.registry.contracts import Reconstructor, only_subtracts
from dithercodec.signals.overlap import overlapping
from dithercodec.system.parallel import Flow

T = TypeVar("T")

WINDOW_MARGINS, WINDOW_SAMPLES = 17, (3 << 19, 1 << 22)
"""A window is so many margins long, so that little work is done twice, if it then has between so many samples."""
_WHOLE = slice(0, None)


class Piece(NamedTuple):
    """Some decoded lines. In a stack, `start` counts the rows on from frame to frame."""

    start: int
    samples: Array


def lines_needed(recipe: Recipe, reconstructor: Reconstructor, lines: range) -> range:
    """The lines to decode so that `lines` come out as they do from the whole signal. Frames are independent."""
    length, margin = _window(recipe, reconstructor)
    if not margin or recipe.layout.frame_count > 1:
        return lines
    first, last = lines.start // length, (lines.stop - 1) // length
    return range(max(first - 1, 0) * length, min((last + 1) * length + margin, recipe.layout.length))


def output_of(
    recipe: Recipe, reconstructor: Reconstructor, chunks: Flow[Chunk], lines: range, threads: int | None
) -> Iterator[Piece]:
    """The samples of `chunks` that are among `lines`, and perhaps some beside them, in order.

    A reconstructor with a margin gets windows that do not depend on the chunks' length.
    """

    def wanted(chunk: Chunk) -> list[Chunk]:
        bands = [chunk] if recipe.joins_frames and not margin else chunk.by_frame()
        return [band for band in bands if -len(band) < _line_of(recipe, band) - lines.start < len(lines)]

    length, margin = _window(recipe, reconstructor)
    if not margin:
        pieces = chunks.then(lambda chunk: [_piece(recipe, reconstructor, band) for band in wanted(chunk)])
        return _in_order(recipe, pieces.run(threads), attrgetter("start"))
    bands = _in_order(recipe, chunks.then(wanted).run(threads), partial(_line_of, recipe))
    trimmed = (band[max(lines.start - _line_of(recipe, band), 0) :] for band in bands)
    count = math.ceil(len(lines) / recipe.layout.height) * math.ceil(min(len(lines), recipe.layout.height) / length)
    windows = Flow[tuple[Chunk, slice]](_windows(trimmed, length, margin), count)
    return windows.then(lambda window: _piece(recipe, reconstructor, *window)).run(threads)


def _in_order(recipe: Recipe, by_chunk: Iterable[list[T]], line_of: Callable[[T], int]) -> Iterator[T]:
    """The bands of chunks that reach through several frames, sorted frame by frame."""
    bands = chain.from_iterable(by_chunk)
    if recipe.chunk_frames == 1:
        return bands
    groups = groupby(bands, lambda band: line_of(band) // (recipe.chunk_frames * recipe.layout.height))
    return chain.from_iterable(sorted(group, key=line_of) for _, group in groups)


def _line_of(recipe: Recipe, chunk: Chunk) -> int:
    return chunk.frames.start * recipe.layout.height + chunk.start


def _window(recipe: Recipe, reconstructor: Reconstructor) -> tuple[int, int]:
    """The length and the margin of the reconstructor's windows. Both are 0 if it can work chunk by chunk."""
    margin = recipe.scheme.margin(reconstructor)
    if margin <= 0 or not recipe.layout.size:
        return 0, 0
    fewest, most = (recipe.layout.lines_in(samples) // margin for samples in WINDOW_SAMPLES)
    return margin * max(2, fewest, min(WINDOW_MARGINS, most)), margin


def _windows(chunks: Iterable[Chunk], length: int, margin: int) -> Iterator[tuple[Chunk, slice]]:
    """The chunks cut into windows. No window reaches into another frame, or across a chunk that is lost or copied."""
    covered = 0

    def stretch_of(chunk: Chunk) -> tuple[range, int, bool]:
        nonlocal covered
        missing, covered = chunk.start - covered, covered + len(chunk)
        return chunk.frames, missing, chunk.copied

    for (*_, copied), stretch in groupby(chunks, stretch_of):
        yield from overlapping(stretch, length, 0 if copied else margin, joined)


def _piece(recipe: Recipe, reconstructor: Reconstructor, window: Chunk, own: slice = _WHOLE) -> Piece:
    """The samples of the `own` lines of a window, which lies within one frame or joins several."""
    chunk = window[own]
    samples = _of_copy(recipe, reconstructor, chunk) if chunk.copied else _of_codes(recipe, reconstructor, window, own)
    if chunk.alpha is not None:
        samples = np.concatenate([samples, chunk.alpha], axis=-1)
    return Piece(_line_of(recipe, chunk), samples)


def _of_codes(recipe: Recipe, reconstructor: Reconstructor, window: Chunk, own: slice = _WHOLE) -> Array:
    """Codes -> reconstructor (- dither) -> samples, with those that were kept exact put back."""
    scheme, chunk = recipe.scheme.of_frame(window.frames.start), window[own]
    back = recipe.way_back(reconstructor)
    if only_subtracts(reconstructor):
        samples = scheme.with_steps(chunk.steps).subtracted_samples(chunk.codes, chunk.dither, chunk.kept, back)
    else:
        positions = scheme.with_steps(window.steps).positions(window.codes, window.dither, window.kept, back)
        samples = scheme.with_steps(chunk.steps).samples(positions[own])
    return recipe.exact_mask.restore(samples, chunk.kept, chunk.literals)


def _of_copy(recipe: Recipe, reconstructor: Reconstructor, chunk: Chunk) -> Array:
    """A reconstructor that does not subtract promises an output on the levels, so for it the copy is dithered now."""
    samples = recipe.verbatim.samples(chunk.codes)
    if reconstructor.subtracts:
        return samples
    kept = recipe.exact_mask.find(samples, _WHOLE)
    dither = recipe.dither_at(chunk.place, samples.shape, kept)
    codes = recipe.scheme.of_frame(chunk.frames.start).nearest(samples, dither, kept)
    return _of_codes(recipe, reconstructor, Chunk(chunk.start, codes, dither, kept=kept, frames=chunk.frames))
