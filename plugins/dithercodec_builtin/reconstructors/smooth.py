import math
from dataclasses import dataclass

import numpy as np

from dithercodec import Array, Layout, Levels, Reconstructor
from dithercodec_builtin.reconstructors.denoising import dct, denoise

NOISE = 1 / 12
"""The power of the subtractive error, in steps."""
_POINTS = np.linspace(-6, 6, 2401)
_NORMAL_BELOW = np.array([math.erfc(-point / math.sqrt(2)) / 2 for point in _POINTS])


@dataclass(frozen=True)
class Smooth(Reconstructor):
    """Denoises, within the interval that each code and its dither allow. Slow, and with full dither much closer."""

    def reconstruct(self, codes: Array, dither: Array, levels: Levels, layout: Layout) -> Array:
        centres = codes - dither
        noisy = centres.astype(np.float32 if np.abs(centres).max() < 256 else np.float64)
        first, second = ((8,), (4, 16)) if layout.medium == "image" else ((256,), (32, 512))
        guess, variance = _guess_from_others(noisy, NOISE, first)
        estimate, narrowing = _within_interval(guess, variance, noisy)
        # An interval's edges say more than its middle. A second pass takes half of what they added.
        gain = np.clip(_local_mean(narrowing), 0.02, 1)
        sharper = (noisy + guess + (estimate - guess) / gain) / 2
        estimate, _ = _within_interval(*_guess_from_others(sharper, 0.85 * NOISE, second), noisy)
        # Staying half a unit inside the interval, the rounded sample still has the same code.
        room = np.maximum(0.499 - layout.unit / 2 / _narrowest_cell(levels, centres), 0)
        return np.asarray(centres + np.clip(estimate - noisy, -room, room))

    def spread(self, reach: float) -> float:
        return 1.0


def _narrowest_cell(levels: Levels, centres: Array) -> Array:
    """Of the one or two cells that each interval lies in."""
    if not levels.codebook:
        return levels.cells
    below, above = (levels.cells.take(np.floor(centres + edge).astype(np.intp), mode="clip") for edge in (-0.5, 0.5))
    return np.asarray(np.minimum(below, above))


def _guess_from_others(noisy: Array, power: float, sizes: tuple[int, ...]) -> tuple[Array, Array]:
    """What its neighbours say about each sample, and how unsure they are."""
    channels = noisy.shape[-1]
    mixing = dct(channels, noisy.dtype) if channels <= 3 else np.eye(channels, dtype=noisy.dtype)
    planes = [denoise(plane, power, sizes) for plane in np.moveaxis(noisy @ mixing.T, -1, 0)]
    estimate, own_share = (np.stack(parts, axis=-1) for parts in zip(*planes, strict=True))
    estimate, own_share = estimate @ mixing, np.minimum(1.25 * own_share @ mixing**2, 0.95)
    return (estimate - own_share * noisy) / (1 - own_share), power * own_share / (1 - own_share)


def _within_interval(guess: Array, variance: Array, centres: Array) -> tuple[Array, Array]:
    """The mean of a normal guess cut off half a step around `centres`, and the share of its variance that goes."""
    deviation = np.sqrt(variance)
    # A guess far outside is moved up to the interval, where the tails can still be told apart.
    guess = np.clip(guess, centres - 0.5 - 4 * deviation, centres + 0.5 + 4 * deviation)
    low, high = ((centres + edge - guess) / deviation for edge in (-0.5, 0.5))
    mass = np.interp(high, _POINTS, _NORMAL_BELOW) - np.interp(low, _POINTS, _NORMAL_BELOW)
    at_low, at_high = (
        np.exp(-(edge**2) / 2) / (math.sqrt(2 * math.pi) * mass).astype(guess.dtype) for edge in (low, high)
    )
    shift = at_low - at_high
    return guess + deviation * shift, shift**2 + high * at_high - low * at_low


def _local_mean(values: Array, reach: int = 4) -> Array:
    for axis in range(values.ndim - 1):
        lines = np.moveaxis(values, axis, 0)
        padded = np.pad(lines, [(reach, reach)] + [(0, 0)] * (values.ndim - 1), "edge")
        mean = np.mean([padded[shift : shift + len(lines)] for shift in range(2 * reach + 1)], axis=0)
        values = np.moveaxis(mean, 0, axis)
    return values
