"""How a colour is mixed from the inks of a palette: from up to four of them, each with a weight."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from dithercodec.colour.gamut_kernel import CELL_SAMPLES, Mixer
from dithercodec.colour.light import lab_of, points_of
from dithercodec.colour.palette import Palette, keys_of
from dithercodec.kernels.arrays import Array

FITTED_LIGHTNESS = 1.5
"""A fitted picture gives up colour before lightness, which keeps the shading of what is too vivid for the inks."""
NEAR_A_LINE = 0.45
"""Inks are shades of one colour if they stray from a line by less than this share of their span in lightness."""
FAINT = 0.1
"""But not if two have opposite hues, with more than this chroma, in CIELAB's hundreds."""


@lru_cache(1)
def mixer(palette: Palette, fit: bool, calm: bool = False) -> Callable[[Array], Array]:
    """From RGB pixels to their `inks` and `weights`. `fit` makes black the darkest ink, and white the lightest.

    `calm` lets a mix of many inks miss its colour a little, to do without an ink that looks far from it.
    """
    ramps = points_of(np.arange(256)[:, None] * np.eye(3)[:, None])
    inks, shares, luminance = palette.points, ramps, ramps[..., :1] / ramps[:, -1, 0].sum()
    if fit and _are_shades(inks):
        inks, ramps = inks * (1, 0, 0), ramps * (1, 0, 0)
    if fit:
        black, white, usual_white = inks[0], inks[-1], ramps[:, -1].sum(axis=0)
        contrast = (white - black)[0] / usual_white[0]
        shares = black / 3 + luminance * (white - black) + contrast * (ramps - luminance * usual_white)
    lows = np.arange(256) // CELL_SAMPLES * CELL_SAMPLES
    light, highs = luminance[0, :, 0], np.minimum(lows + CELL_SAMPLES, 255)
    along = (light - light[lows]) / (light[highs] - light[lows])
    unwritten = np.array(palette.device if palette.preview else palette.colours)
    exact = keys_of(np.concatenate([palette.samples, unwritten]))
    compiled = Mixer(inks, shares, along, exact, FITTED_LIGHTNESS if fit else 1, calm)
    return lambda colours: compiled.mixes(np.ascontiguousarray(colours))


def _are_shades(inks: Array) -> bool:
    """Such inks can show no hue but their own. To match it would cost the tones, so only light counts for them."""
    darkest, lightest, seen = inks[0], inks[-1], lab_of(inks)
    along = (inks[:, :1] - darkest[0]) / max(lightest[0] - darkest[0], 1e-9)
    strays = np.square(seen - lab_of(darkest + along * (lightest - darkest))).sum(axis=1)
    is_near = np.sqrt(strays.max()) < NEAR_A_LINE * (seen[-1, 0] - seen[0, 0])
    return bool(is_near and (seen[:, None, 1:] * seen[:, 1:]).sum(axis=-1).min() > -(FAINT**2))
