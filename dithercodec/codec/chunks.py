"""A chunk of codes, and its way through a coder to the payload of a record and back."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from dithercodec.codec import lattice_coding, planes
from dithercodec.container.fields import paired, unpaired
from dithercodec.container.masks import pack_literals, pack_mask, unpack_literals
from dithercodec.container.recipe import Place, Recipe
from dithercodec.container.records import Payload
from dithercodec.dithering import fixed_point, verbatim
from dithercodec.dithering.keeping import LITERAL
from dithercodec.registry.contracts import Coder, blaming
from dithercodec.signals.errors import PluginError
from dithercodec.signals.frames import ONE_FRAME
from dithercodec.signals.layout import Array, is_ordinary
from dithercodec.signals.vectors import Vectors

_ARRAYS = ("codes", "dither", "alpha", "kept", "literals")


@dataclass(frozen=True, eq=False)
class Chunk:
    """`start` is its first row or frame of sound. In a stack it has those rows of some `frames`, one below the other.

    `alpha` is the untouched alpha samples, and `kept` a mask. `literals` has the samples where that says literal.
    If it is `copied`, its codes are the samples themselves, though the file has levels.
    """

    start: int
    codes: Array
    dither: Array
    alpha: Array | None = None
    kept: Array | None = None
    copied: bool = False
    literals: Array | None = None
    frames: range = ONE_FRAME

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, lines: slice) -> Self:
        parts = {name: array[lines] for name in _ARRAYS if (array := getattr(self, name)) is not None}
        return replace(self, start=self.start + (lines.start or 0), **parts)

    @property
    def place(self) -> Place:
        return Place(self.start, self.frames)

    def by_frame(self) -> list[Self]:
        rows = len(self) // len(self.frames)
        bands = (self[top : top + rows] for top in range(0, len(self), rows))
        return [replace(band, start=self.start, frames=self.frames[i : i + 1]) for i, band in enumerate(bands)]


def joined(chunks: list[Chunk]) -> Chunk:
    """Chunks that follow one another in a frame, or the same rows of frames that do, as one."""
    if len(chunks) == 1:
        return chunks[0]
    arrays: dict[str, Any] = {name: _below_one_another(chunks, name) for name in _ARRAYS}
    return replace(chunks[0], frames=range(chunks[0].frames.start, chunks[-1].frames.stop), **arrays)


def _below_one_another(chunks: list[Chunk], name: str) -> Array | None:
    """Zeros stand in for what only others have. A mask for all channels is spread over them if another is."""
    arrays = [getattr(chunk, name) for chunk in chunks]
    widest = max((each for each in arrays if each is not None), key=lambda each: each.shape[-1], default=None)
    if widest is None:
        return None
    filled = (np.zeros((), widest.dtype) if each is None else each for each in arrays)
    shapes = ((len(chunk), *widest.shape[1:]) for chunk in chunks)
    return np.concatenate(list(map(np.broadcast_to, filled, shapes)))


def coded(recipe: Recipe, coder: Coder, chunk: Chunk) -> Payload:
    def of_picture(codes: Array, dither: Array) -> bytes:
        with blaming(coder):
            return bytes(memoryview(coder.encode(codes, dither)))

    def data_of(codes: Array, dither: Array) -> bytes:
        if is_ordinary(layout):
            return of_picture(codes, dither)
        return planes.encode(codes, dither, len(chunk.frames), coder.most_channels, of_picture)

    layout = recipe.layout
    if layout.floating and recipe.levels is None:
        codes, remainder = fixed_point.split(verbatim.from_codes(chunk.codes, layout))
        data = paired(data_of(codes, _no_dither(codes.shape)), remainder)
    elif recipe.lattice and not chunk.copied:
        vectors = Vectors(recipe.lattice, chunk.codes.shape, chunk.kept)
        data = paired(*lattice_coding.encode(vectors, chunk.codes, chunk.dither, data_of))
    else:
        data = data_of(chunk.codes, chunk.dither)
    if chunk.kept is not None and chunk.literals is not None:
        data = paired(data, pack_literals(chunk.literals, chunk.kept))
    if chunk.alpha is not None:
        data = paired(data, data_of(verbatim.to_codes(chunk.alpha, layout), _no_dither(chunk.alpha.shape)))
    return Payload(chunk.place, data, pack_mask(chunk.kept), chunk.copied)


def uncoded(recipe: Recipe, coder: Coder, payload: Payload) -> Chunk:
    def in_picture(part: bytes, dither: Array) -> Array:
        with blaming(coder):
            codes = np.asarray(coder.decode(part, dither), np.int32)
        if codes.shape != dither.shape:
            raise PluginError(f"the coder {recipe.coder.name!r} gave codes shaped {codes.shape}, not {dither.shape}")
        return codes

    def codes_in(part: bytes, dither: Array) -> Array:
        if is_ordinary(layout):
            return in_picture(part, dither)
        return planes.decode(part, dither, len(place.frames), in_picture)

    place, data, _, copied = payload
    layout, shape = recipe.layout, recipe.shape_at(place)
    kept = None if recipe.palette else payload.kept(recipe)
    copied &= layout.has_white and not recipe.palette
    dither, alpha, literals = _no_dither(shape) if copied else recipe.dither_at(place, kept), None, None
    if layout.has_alpha:
        data, of_alpha = unpaired(data)
        alpha = verbatim.from_codes(codes_in(of_alpha, _no_dither((*shape[:-1], 1))), layout)
    if kept is not None and kept.max() == LITERAL:
        data, of_literals = unpaired(data)
        literals = unpack_literals(of_literals, kept, shape, layout.dtype)
    if layout.floating and recipe.levels is None and recipe.splits_floats:
        data, remainder = unpaired(data)
        codes = verbatim.to_codes(fixed_point.join(codes_in(data, _no_dither(shape)), remainder, layout.dtype), layout)
    elif recipe.lattice and not copied:
        codes = lattice_coding.decode(Vectors(recipe.lattice, shape, kept), *unpaired(data), dither, codes_in)
    else:
        codes = codes_in(data, dither)
    return Chunk(place.start, codes, dither, alpha, kept, copied, literals, place.frames)


def _no_dither(shape: tuple[int, ...]) -> Array:
    return np.zeros(shape, np.float32)
