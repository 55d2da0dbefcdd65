"""A chunk of codes, and its way through a coder to the payload of a record and back."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from dithercodec.codec import lattice_coding, planes
from dithercodec.container.fields import paired, unpaired
from dithercodec.container.masks import pack_literals, pack_mask, unpack_literals
from dithercodec.container.recipe import Place, Recipe
from dithercodec.container.records import Payload
from dithercodec.dithering import verbatim
from dithercodec.dithering.exact_mask import LITERAL
from dithercodec.dithering.vectors import Vectors
from dithercodec.errors.exceptions import PluginError
from dithercodec.kernels.arrays import Array
from dithercodec.registry.contracts import Coder, blaming
from dithercodec.signals import fixed_point
from dithercodec.signals.frames import ONE_FRAME
from dithercodec.signals.layout import is_ordinary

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
        if lines.indices(len(self)) == (0, len(self), 1):
            return self
        return self._cut(lines, self.start + (lines.start or 0), self.frames)

    def _cut(self, lines: slice, start: int, frames: range) -> Self:
        parts = {name: array[lines] for name, array in self.arrays()}
        return type(self)(start, copied=self.copied, frames=frames, **parts)

    def arrays(self) -> list[tuple[str, Array]]:
        return [(name, array) for name in _ARRAYS if (array := getattr(self, name)) is not None]

    @property
    def place(self) -> Place:
        return Place(self.start, self.frames)

    def by_frame(self) -> list[Self]:
        rows = len(self) // len(self.frames)
        tops = enumerate(range(0, len(self), rows))
        return [self._cut(slice(top, top + rows), self.start, self.frames[i : i + 1]) for i, top in tops]


def joined(chunks: list[Chunk]) -> Chunk:
    """Chunks that follow one another in a frame, or the same rows of frames that do, as one."""
    return gathered(chunks, sum(map(len, chunks)))


def gathered(chunks: Iterable[Chunk], length: int) -> Chunk:
    """As `joined`, but holding one at a time. Zeros stand in for what only others have."""
    wholes: dict[str, Any] = {}
    top = 0
    for chunk in chunks:
        if len(chunk) == length:
            return chunk
        if not top:
            start, first_frame, copied = chunk.start, chunk.frames.start, chunk.copied
        for name, array in chunk.arrays():
            if name not in wholes:
                wholes[name] = np.zeros((length, *array.shape[1:]), array.dtype)
            elif array.shape[-1] > wholes[name].shape[-1]:  # so far, all channels shared their mask
                wholes[name] = wholes[name].repeat(array.shape[-1], axis=-1)
            wholes[name][top : top + len(chunk)] = array
        top += len(chunk)
    return Chunk(start, copied=copied, frames=range(first_frame, chunk.frames.stop), **wholes)


def coded(recipe: Recipe, coder: Coder, chunk: Chunk) -> Payload:
    def of_picture(codes: Array, dither: Array) -> bytes:
        with blaming(coder):
            return bytes(memoryview(coder.encode(codes, dither)))

    def data_of(codes: Array, dither: Array) -> bytes:
        if is_ordinary(layout):
            return of_picture(codes, dither)
        if layout.plane and coder.takes_frames:
            return of_picture(_in_frames(codes, chunk.place), _in_frames(dither, chunk.place))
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
        if layout.plane and coder.takes_frames:
            return in_picture(part, _in_frames(dither, place)).reshape(dither.shape)
        return planes.decode(part, dither, len(place.frames), in_picture)

    place, data, _, copied = payload
    layout, shape = recipe.layout, recipe.shape_at(place)
    if len(place.frames) > 1 and not (layout.plane and coder.takes_frames):
        planes.require_bases(data, len(place.frames) * shape[-1])  # before a dither is made for each frame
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


def _in_frames(values: Array, place: Place) -> Array:
    return values.reshape(len(place.frames), -1, *values.shape[1:])


def _no_dither(shape: tuple[int, ...]) -> Array:
    return np.zeros(shape, np.float32)
