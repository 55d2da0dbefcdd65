"""How a colour is mixed from the inks of a palette: from up to four of them, each with a weight."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from dithercodec.colour.gamut_kernel import CELL_SAMPLES, Mixer
from dithercodec.colour.light import points_of
from dithercodec.colour.palette import Palette, keys_of
from dithercodec.kernels.arrays import Array

FITTED_LIGHTNESS = 1.5
"""A fitted picture gives up colour before lightness, which keeps the shading of what is too vivid for the inks."""


@lru_cache(1)
def mixer(palette: Palette, fit: bool) -> Callable[[Array], Array]:
    """From RGB pixels to their `inks` and `weights`. `fit` makes black the darkest ink, and white the lightest."""
    ramps = points_of(np.arange(256)[:, None] * np.eye(3)[:, None])
    shares, luminance = ramps, ramps[..., :1] / ramps[:, -1, 0].sum()
    if fit:
        black, white, usual_white = palette.points[0], palette.points[-1], ramps[:, -1].sum(axis=0)
        contrast = (white - black)[0] / usual_white[0]
        shares = black / 3 + luminance * (white - black) + contrast * (ramps - luminance * usual_white)
    lows = np.arange(256) // CELL_SAMPLES * CELL_SAMPLES
    light, highs = luminance[0, :, 0], np.minimum(lows + CELL_SAMPLES, 255)
    along = (light - light[lows]) / (light[highs] - light[lows])
    unwritten = np.array(palette.device if palette.preview else palette.colours)
    exact = keys_of(np.concatenate([palette.samples, unwritten]))
    compiled = Mixer(palette.points, shares, along, exact, FITTED_LIGHTNESS if fit else 1)
    return lambda colours: compiled.mixes(np.ascontiguousarray(colours))
