"""A chunk of codes, and its way through a coder to the payload of a record and back."""

from typing import NamedTuple

import numpy as np

from dithercodec.container.recipe import Recipe
from dithercodec.container.records import Payload
from dithercodec.dithering import verbatim
from dithercodec.registry.contracts import Coder, blaming
from dithercodec.signals.errors import PluginError
from dithercodec.signals.layout import Array

_LENGTH_BYTES = 4
"""With alpha, a payload is the length of the colours' data, that data, and the data of alpha."""


class Chunk(NamedTuple):
    """`start` is its first row or frame. `alpha` is the untouched alpha samples, or None."""

    start: int
    codes: Array
    dither: Array
    alpha: Array | None


def coded(recipe: Recipe, coder: Coder, chunk: Chunk) -> bytes:
    with blaming(coder):
        colours = bytes(memoryview(coder.encode(chunk.codes, chunk.dither)))
        if chunk.alpha is None:
            return colours
        alpha = coder.encode(verbatim.to_codes(chunk.alpha, recipe.layout), _alpha_dither(chunk.dither))
        return len(colours).to_bytes(_LENGTH_BYTES, "little") + colours + alpha


def uncoded(recipe: Recipe, coder: Coder, payload: Payload) -> Chunk:
    def codes_in(part: bytes, dither: Array) -> Array:
        with blaming(coder):
            codes = np.asarray(coder.decode(part, dither), np.int32)
        if codes.shape != dither.shape:
            raise PluginError(f"the coder {recipe.coder.name!r} gave codes shaped {codes.shape}, not {dither.shape}")
        return codes

    start, data = payload
    dither = recipe.dither_at(start)
    if not recipe.layout.has_alpha:
        return Chunk(start, codes_in(data, dither), dither, None)
    split = _LENGTH_BYTES + int.from_bytes(data[:_LENGTH_BYTES], "little")
    alpha = verbatim.from_codes(codes_in(data[split:], _alpha_dither(dither)), recipe.layout)
    return Chunk(start, codes_in(data[_LENGTH_BYTES:split], dither), dither, alpha)


def _alpha_dither(dither: Array) -> Array:
    return np.zeros((*dither.shape[:-1], 1), np.float32)
