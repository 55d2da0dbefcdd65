"""Codes -> reconstructor (- dither) -> samples."""

import numpy as np

from dithercodec.container.recipe import Recipe
from dithercodec.dithering import verbatim
from dithercodec.registry.contracts import Reconstructor, blaming
from dithercodec.signals.errors import PluginError
from dithercodec.signals.layout import Array
from dithercodec.signals.levels import to_samples
from dithercodec.signals.signal import check_finite


def reconstruct_samples(recipe: Recipe, reconstructor: Reconstructor, start: int, codes: Array, dither: Array) -> Array:
    """The samples of the chunk that begins at `start`, without alpha."""
    layout, levels = recipe.layout, recipe.levels
    if levels is None:
        return check_finite(verbatim.from_codes(codes, layout), start)
    with blaming(reconstructor):
        positions = np.asarray(reconstructor.reconstruct(codes, dither, levels, layout))
    if positions.shape != codes.shape:
        raise PluginError(f"the reconstructor {type(reconstructor).__name__} must return one position for each code")
    if positions.dtype not in (np.int32, np.float32):
        positions = positions.astype(float, copy=False)
    return recipe.silence.erase(to_samples(levels, positions, layout), start)
