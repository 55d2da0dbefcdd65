"""Colours as light, and as the eye sees them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dithercodec.kernels.arrays import Array


class Curve(NamedTuple):
    """From sample values in 0..1 to shares of white's light, and back."""

    to_light: Callable[[Array], Array]
    from_light: Callable[[Array], Array]


SRGB = Curve(
    lambda values: np.where(values <= 0.04045, values / 12.92, ((np.maximum(values, 0) + 0.055) / 1.055) ** 2.4),
    lambda light: np.where(light <= 0.0031308, light * 12.92, 1.055 * light ** (1 / 2.4) - 0.055),
)
_TO_XYZ = ((0.433950, 0.376210, 0.189840), (0.212673, 0.715152, 0.072175), (0.017757, 0.109468, 0.872775))
"""From the primaries of sRGB, in shares of its white."""


def points_of(colours: Array) -> Array:
    """8-bit sRGB as *points*: CIELAB without its cube root. They mix as light does, and their distances are those
    that the eye sees near grey. The first axis is lightness; greys are 0 on the others.
    """
    # Rounded, and without BLAS, so that every CPU finds the same.
    red, green, blue = np.moveaxis(np.rint(SRGB.to_light(colours / 255) * 2**30) / 2**30, -1, 0)
    x, y, z = (of_red * red + of_green * green + of_blue * blue for of_red, of_green, of_blue in _TO_XYZ)
    return _opposed(x, y, z)


def lab_of(points: Array) -> Array:
    """CIELAB, in hundreds and but for an offset."""
    lightness, a, b = np.moveaxis(points, -1, 0)
    y = lightness / 1.16
    shares = y + a / 5, y, y - b / 2
    return _opposed(*(np.where(each > 216 / 24389, np.cbrt(each), each * (841 / 108) + 4 / 29) for each in shares))


def _opposed(x: Array, y: Array, z: Array) -> Array:
    return np.stack([1.16 * y, 5 * (x - y), 2 * (y - z)], axis=-1)
