"""A chunk of codes, and its way through a coder to the payload of a record and back."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from dithercodec.codec import lattice_coding
from dithercodec.container.masks import pack_mask
from dithercodec.container.recipe import Recipe
from dithercodec.container.records import Payload
from dithercodec.dithering import fixed_point, verbatim
from dithercodec.registry.contracts import Coder, blaming
from dithercodec.signals.errors import PluginError
from dithercodec.signals.layout import Array
from dithercodec.signals.vectors import Vectors

_LENGTH_BYTES = 4
_ARRAYS = ("codes", "dither", "alpha", "kept")


@dataclass(frozen=True, eq=False)
class Chunk:
    """`start` is its first row or frame. `alpha` is the untouched alpha samples, and `kept` a mask.

    If it is `copied`, its codes are the samples themselves, though the file has levels.
    """

    start: int
    codes: Array
    dither: Array
    alpha: Array | None = None
    kept: Array | None = None
    copied: bool = False

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, lines: slice) -> Self:
        parts = {name: array[lines] for name in _ARRAYS if (array := getattr(self, name)) is not None}
        return replace(self, start=self.start + (lines.start or 0), **parts)


def joined(chunks: list[Chunk]) -> Chunk:
    """Chunks that follow one another, as one."""
    if any(chunk.kept is not None for chunk in chunks):
        masks = (np.broadcast_to(np.uint8(0) if each.kept is None else each.kept, each.codes.shape) for each in chunks)
        chunks = [replace(chunk, kept=mask) for chunk, mask in zip(chunks, masks, strict=True)]
    names = (name for name in _ARRAYS if getattr(chunks[0], name) is not None)
    arrays: dict[str, Any] = {name: np.concatenate([getattr(each, name) for each in chunks]) for name in names}
    return replace(chunks[0], **arrays)


def coded(recipe: Recipe, coder: Coder, chunk: Chunk) -> Payload:
    def data_of(codes: Array, dither: Array) -> bytes:
        with blaming(coder):
            return bytes(memoryview(coder.encode(codes, dither)))

    layout = recipe.layout
    if layout.floating and recipe.levels is None:
        codes, remainder = fixed_point.split(verbatim.from_codes(chunk.codes, layout))
        data = _paired(data_of(codes, _no_dither(codes.shape)), remainder)
    elif recipe.lattice and not chunk.copied:
        vectors = Vectors(recipe.lattice, chunk.codes.shape, chunk.kept)
        data = _paired(*lattice_coding.encode(vectors, chunk.codes, chunk.dither, data_of))
    else:
        data = data_of(chunk.codes, chunk.dither)
    if chunk.alpha is not None:
        data = _paired(data, data_of(verbatim.to_codes(chunk.alpha, layout), _no_dither(chunk.alpha.shape)))
    return Payload(chunk.start, data, pack_mask(chunk.kept), chunk.copied)


def uncoded(recipe: Recipe, coder: Coder, payload: Payload) -> Chunk:
    def codes_in(part: bytes, dither: Array) -> Array:
        with blaming(coder):
            codes = np.asarray(coder.decode(part, dither), np.int32)
        if codes.shape != dither.shape:
            raise PluginError(f"the coder {recipe.coder.name!r} gave codes shaped {codes.shape}, not {dither.shape}")
        return codes

    layout, shape = recipe.layout, recipe.shape_at(payload.start)
    start, data, _, copied = payload
    kept = payload.kept(recipe) if recipe.levels and not recipe.palette else None
    copied &= layout.medium == "image" and not recipe.palette
    dither, alpha = _no_dither(shape) if copied else recipe.dither_at(start, kept), None
    if layout.has_alpha:
        data, of_alpha = _unpaired(data)
        alpha = verbatim.from_codes(codes_in(of_alpha, _no_dither((*shape[:-1], 1))), layout)
    if layout.floating and recipe.levels is None and recipe.splits_floats:
        data, remainder = _unpaired(data)
        codes = verbatim.to_codes(fixed_point.join(codes_in(data, _no_dither(shape)), remainder, layout.dtype), layout)
    elif recipe.lattice and not copied:
        codes = lattice_coding.decode(Vectors(recipe.lattice, shape, kept), *_unpaired(data), dither, codes_in)
    else:
        codes = codes_in(data, dither)
    return Chunk(start, codes, dither, alpha, kept, copied)


def _no_dither(shape: tuple[int, ...]) -> Array:
    return np.zeros(shape, np.float32)


def _paired(first: bytes, second: bytes) -> bytes:
    return b"".join([len(first).to_bytes(_LENGTH_BYTES, "little"), first, second])


def _unpaired(data: bytes) -> tuple[bytes, bytes]:
    split = _LENGTH_BYTES + int.from_bytes(data[:_LENGTH_BYTES], "little")
    return data[_LENGTH_BYTES:split], data[split:]
