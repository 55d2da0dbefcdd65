"""From a chunk's codes to its samples, and from such samples back to their codes."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, groupby
from operator import attrgetter, index
from typing import NamedTuple, TypeVar

import numpy as np

from dithercodec.codec.chunks import Chunk, joined
from dithercodec.container.recipe import Recipe
from dithercodec.dithering import verbatim
from dithercodec.dithering.nearest import nearest_codes
from dithercodec.dithering.vectors import Vectors
from dithercodec.errors.exceptions import PluginError
from dithercodec.kernels.arrays import Array
from dithercodec.registry.contracts import Reconstructor, blaming
from dithercodec.signals.layout import frame_of
from dithercodec.signals.levels import to_samples
from dithercodec.signals.overlap import overlapping
from dithercodec.signals.signal import check_finite
from dithercodec.system.parallel import Flow

T = TypeVar("T")

WINDOW_MARGINS, WINDOW_SAMPLES = 17, (3 << 19, 1 << 22)
"""A window is so many margins long, so that little work is done twice, if it then has between so many samples."""
_WHOLE = slice(0, None)


class Piece(NamedTuple):
    """`start` counts the rows of a stack on from frame to frame."""

    start: int
    samples: Array


def lines_needed(recipe: Recipe, reconstructor: Reconstructor, lines: range) -> range:
    """Those from which `lines` come out as they do from the whole signal. Frames do not depend on one another."""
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
        return [band for band in chunk.by_frame() if -len(band) < _line_of(recipe, band) - lines.start < len(lines)]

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
    """Its length and its margin; both 0 if chunks will do."""
    with blaming(reconstructor):
        margin = index(reconstructor.lines_around(frame_of(recipe.layout))) if recipe.levels else 0
    if margin <= 0 or not recipe.layout.size:
        return 0, 0
    margin *= recipe.lines_to_a_vector
    fewest, most = (recipe.layout.lines_in(samples) // margin for samples in WINDOW_SAMPLES)
    return margin * max(2, fewest, min(WINDOW_MARGINS, most)), margin


def _windows(chunks: Iterable[Chunk], length: int, margin: int) -> Iterator[tuple[Chunk, slice]]:
    """None reaches into another frame, or across a chunk that is lost or copied."""
    covered = 0

    def stretch_of(chunk: Chunk) -> tuple[range, int, bool]:
        nonlocal covered
        missing, covered = chunk.start - covered, covered + len(chunk)
        return chunk.frames, missing, chunk.copied

    for (*_, copied), stretch in groupby(chunks, stretch_of):
        yield from overlapping(stretch, length, 0 if copied else margin, joined)


def _piece(whole: Recipe, reconstructor: Reconstructor, window: Chunk, own: slice = _WHOLE) -> Piece:
    """Of a window within one frame."""
    recipe, chunk = whole.of_frame(window.frames.start), window[own]
    if recipe.levels is None or chunk.copied:
        samples = check_finite(verbatim.from_codes(chunk.codes, recipe.layout), chunk.start)
        if recipe.levels is None:
            samples = recipe.exact_mask.restore(samples, chunk.kept, chunk.literals)
        elif not reconstructor.subtracts:  # its output is promised to lie on the levels
            kept = recipe.exact_mask.find(samples, _WHOLE)
            dither = replace(whole, chunk_length=len(chunk)).dither_at(chunk.place, kept)
            requantized = Chunk(chunk.start, nearest_codes(recipe.levels, samples, dither, kept), dither, kept=kept)
            samples = reconstructed(recipe, reconstructor, requantized)
    else:
        samples = reconstructed(recipe, reconstructor, window, own)
    samples = samples if chunk.alpha is None else np.concatenate([samples, chunk.alpha], axis=-1)
    return Piece(_line_of(whole, chunk), samples)


def estimates(reconstructor: Reconstructor) -> bool:
    """Whether it looks for the source within half a step, rather than only taking the dither out."""
    return reconstructor.subtracts and reconstructor.spread(0) > 0.5


def reconstructed(recipe: Recipe, reconstructor: Reconstructor, window: Chunk, own: slice = _WHOLE) -> Array:
    """The samples of the `own` lines of dithered codes, without alpha. The recipe is that of their frame."""
    assert recipe.levels
    if recipe.palette:  # nothing lies between inks
        return to_samples(recipe.levels, window[own].codes, recipe.layout)
    codes, dither = _in_steps(recipe, window.codes, window.dither)
    with blaming(reconstructor):
        positions = np.asarray(reconstructor.reconstruct(codes, dither, recipe.levels, recipe.layout))
    if positions.shape != codes.shape:
        raise PluginError(f"the reconstructor {type(reconstructor).__name__} must return one position for each code")
    if positions.dtype not in (np.int32, np.float32):
        positions = positions.astype(float, copy=False)
    if recipe.lattice and estimates(reconstructor):
        positions = _within_cells(recipe, positions, codes - dither, window.kept)
    chunk = window[own]
    return recipe.exact_mask.restore(
        to_samples(recipe.levels, positions[own], recipe.layout), chunk.kept, chunk.literals
    )


def _within_cells(recipe: Recipe, positions: Array, centres: Array, kept: Array | None) -> Array:
    """An estimate that, once it is clipped and rounded, has the same codes; or else the subtractive output."""
    assert recipe.levels
    assert recipe.lattice
    low, high = (
        (-np.inf, np.inf) if recipe.layout.floating else recipe.levels.positions(np.array(recipe.exact_mask.range))
    )
    anchors, rounding = centres.clip(low, high), 0.001 + recipe.layout.unit / 2 / recipe.levels.step
    moves, spent = positions.clip(low, high) - anchors, np.abs(anchors - centres) + rounding
    return np.asarray(anchors + Vectors(recipe.lattice, centres.shape, kept).within_cell(moves, spent))


def _in_steps(recipe: Recipe, codes: Array, dither: Array) -> tuple[Array, Array]:
    if not recipe.lattice:
        return codes, dither
    sides = Vectors(recipe.lattice, codes.shape).sides
    return codes * (sides / 2), dither * sides


def former_codes(
    recipe: Recipe, reconstructor: Reconstructor, samples: Array, dither: Array, kept: Array | None
) -> tuple[Array, Array]:
    """The codes from which `samples` would have been decoded, and where they do give them back."""
    levels = recipe.levels
    assert levels
    offsets = dither if reconstructor.subtracts else np.zeros_like(dither)

    def gives_back(codes: Array) -> Array:
        output = to_samples(levels, np.subtract(*_in_steps(recipe, codes, offsets)), recipe.layout)
        return np.asarray(recipe.exact_mask.restore(output, kept) == samples)

    def unclipped(codes: Array, to_the_next: int) -> tuple[Array, Array]:
        if recipe.bound is None or not reconstructor.subtracts:
            # A sample at full scale may have been clipped from further out than its nearest code.
            low, high = recipe.exact_mask.range
            outwards = (samples == high).astype(np.int32) - (samples == low)
            codes += to_the_next * outwards * ~gives_back(codes)
        return codes, gives_back(codes)

    nearest = nearest_codes(levels, samples, offsets, kept)
    if not levels.lattice:
        return unclipped(nearest, 1)
    # Rounding and clipping may have moved a vector out of its cell, but not nearer to another point of its own grid.
    vectors, codes, found = Vectors(levels.lattice, samples.shape, kept), nearest, np.zeros(samples.shape, bool)
    positions = levels.positions(samples)
    on_each_grid = (vectors.nearest(positions, offsets, grid) for grid in range(vectors.grid_count))
    for candidate in chain([nearest.copy()], on_each_grid):
        candidate, same = unclipped(candidate, 2)
        new = vectors.wholly(same) & ~found
        codes, found = np.where(new, candidate, codes), found | new
        if found.all() or estimates(reconstructor):  # an estimate gives a point back only by chance
            break
    return codes, found
