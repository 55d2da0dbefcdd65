"""From a chunk's codes to its samples, and from such samples back to their codes."""

import numpy as np

from dithercodec.codec.chunks import Chunk
from dithercodec.container.recipe import Recipe
from dithercodec.dithering import verbatim
from dithercodec.registry.contracts import Reconstructor, blaming
from dithercodec.signals.errors import PluginError
from dithercodec.signals.layout import Array
from dithercodec.signals.levels import nearest_codes, to_samples
from dithercodec.signals.signal import check_finite


def reconstructed(recipe: Recipe, reconstructor: Reconstructor, chunk: Chunk) -> Array:
    """The samples of one chunk."""
    layout, levels = recipe.layout, recipe.levels
    if levels is None:
        samples = check_finite(verbatim.from_codes(chunk.codes, layout), chunk.start)
    else:
        with blaming(reconstructor):
            positions = np.asarray(reconstructor.reconstruct(chunk.codes, chunk.dither, levels, layout))
        if positions.shape != chunk.codes.shape:
            name = type(reconstructor).__name__
            raise PluginError(f"the reconstructor {name} must return one position for each code")
        if positions.dtype not in (np.int32, np.float32):
            positions = positions.astype(float, copy=False)
        samples = recipe.silence.erase(to_samples(levels, positions, layout), chunk.start)
    return samples if chunk.alpha is None else np.concatenate([samples, chunk.alpha], axis=-1)


def former_codes(
    recipe: Recipe, reconstructor: Reconstructor, start: int, samples: Array, dither: Array
) -> tuple[Array, Array]:
    """The codes from which `samples` would have been decoded, and where they do give them back."""
    levels = recipe.levels
    assert levels
    offsets = dither if reconstructor.subtracts else np.zeros_like(dither)

    def gives_back(codes: Array) -> Array:
        again = recipe.silence.erase(to_samples(levels, codes - offsets, recipe.layout), start)
        return np.asarray(again == samples)

    codes = nearest_codes(levels, samples, offsets)
    if recipe.bound is None or not reconstructor.subtracts:
        # A sample at full scale may have been clipped from further out than its nearest code.
        low, high = recipe.layout.range
        outwards = (samples == high).astype(np.int32) - (samples == low)
        codes += outwards * ~gives_back(codes)
    return codes, gives_back(codes)
