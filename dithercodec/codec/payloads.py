"""A chunk's way through the coder to the payload of a record, and back."""

from collections.abc import Iterator

import numpy as np

from dithercodec.codec.chunks import Chunk
from dithercodec.container.masks import pack_literals, pack_mask, unpack_literals
from dithercodec.container.recipe import Recipe
from dithercodec.container.records import Payload
from dithercodec.dithering.exact_mask import LITERAL
from dithercodec.kernels.arrays import Array
from dithercodec.materials.arrangement import Decode, Encode, Piece
from dithercodec.registry.coding import decoded_by, encoded_by
from dithercodec.registry.contracts import Coder
from dithercodec.schemes.scheme import no_dither
from dithercodec.signals.layout import MEDIA
from dithercodec.system.pairs import paired, unpaired


def coded(recipe: Recipe, coder: Coder, chunk: Chunk) -> Payload:
    encode = _encoder(recipe, coder.with_new_models() if recipe.needs_release_3 else coder, len(chunk.frames))
    scheme = recipe.verbatim if chunk.copied else recipe.scheme
    data = scheme.pack(chunk.codes, chunk.dither, chunk.kept, encode)
    if chunk.kept is not None and chunk.literals is not None:
        data = paired(data, pack_literals(chunk.literals, chunk.kept))
    if chunk.alpha is not None:
        data = paired(data, encode(recipe.verbatim.nearest(chunk.alpha), no_dither(chunk.alpha.shape)))
    return Payload(chunk.place, data, pack_mask(chunk.kept), chunk.copied, recipe.track_at(chunk.place))


def uncoded(recipe: Recipe, coder: Coder, payload: Payload) -> Chunk:
    place, data, _, copied, track = payload
    shape, frames = recipe.shape_at(place), len(place.frames)
    if frames > 1:
        recipe.arrangement(coder).check_size(data, frames, min(shape[-1], recipe.scheme.code_shape(shape)[-1]))
    decode, kept, alpha, literals = _decoder(recipe, coder, frames), payload.kept(recipe), None, None
    if recipe.layout.has_alpha:
        data, of_alpha = unpaired(data)
        alpha = recipe.verbatim.samples(decode(of_alpha, no_dither((*shape[:-1], 1))))
    if kept is not None and kept.max() == LITERAL:
        data, of_literals = unpaired(data)
        literals = unpack_literals(of_literals, kept, shape, recipe.layout.dtype)
    steps = recipe.scheme.steps_in(track, recipe.lines_at(place))
    dither = no_dither(shape) if copied else recipe.dither_at(place, shape, kept, steps)
    codes = (recipe.verbatim if copied else recipe.scheme).unpack(data, dither, kept, decode)
    return Chunk(place.start, codes, dither, alpha, kept, copied, literals, place.frames, steps)


def coder_pieces(recipe: Recipe, payload: Payload) -> Iterator[Piece]:
    """Each piece of data that `uncoded` would hand to a built-in coder."""
    place, data, kept = payload.place, payload.data, payload.kept(recipe)
    shape, frames, arrangement = recipe.shape_at(place), len(place.frames), recipe.arrangement_for(MEDIA, False)
    if recipe.layout.has_alpha:
        data, of_alpha = unpaired(data)
        yield from arrangement.pieces(of_alpha, (*shape[:-1], 1), frames)
    if kept is not None and kept.max() == LITERAL:
        data, _ = unpaired(data)
    scheme = recipe.verbatim if payload.copied else recipe.scheme
    yield from arrangement.pieces(*scheme.for_coder(data, shape), frames)


def _for_coder(dither: Array, recipe: Recipe, coder: Coder) -> Array:
    """To a coder that knows nothing of gaps, they are samples without dither."""
    if coder.skips_gaps or not (recipe.scheme.leaves_gaps and np.isnan(dither.max())):
        return dither
    return np.asarray(dither.view(np.int32) * ~np.isnan(dither)).view(np.float32)  # np.where would take thrice as long


def _encoder(recipe: Recipe, coder: Coder, frames: int) -> Encode:
    """The coder's `encode`, for codes whose `frames` lie one below the other."""

    def encode(codes: Array, dither: Array) -> bytes:
        return encoded_by(coder, codes, _for_coder(dither, recipe, coder))

    return lambda codes, dither: recipe.arrangement(coder).encode(codes, dither, frames, coder.most_channels, encode)


def _decoder(recipe: Recipe, coder: Coder, frames: int) -> Decode:
    def decode(data: bytes, dither: Array) -> Array:
        return decoded_by(coder, data, _for_coder(dither, recipe, coder))

    return lambda data, dither: recipe.arrangement(coder).decode(data, dither, frames, decode)
