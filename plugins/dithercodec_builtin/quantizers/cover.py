"""How well a sound covers white noise, from moment to moment.

The *cover* is a mean of the short-time spectrum, given as the deviation of white noise with the same density.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dithercodec import Array, Signal

WINDOW_SECONDS, HOPS_TO_A_WINDOW = 0.023, 4
BANDS, LOWEST, HIGHEST = 28, 20, 20_000
KEEN_FROM, KEEN_TO = 50, 12_500
"""In hertz. Hearing counts for half at these."""
SHARE_OF_THE_WEAK = 0.4
"""How much the weak bands count, against the whole spectrum."""
OVER_THE_WEAK = 6
"""The cover is at most so many times that of the weak bands, so that the noise never stands bare in an empty one."""
BEFORE_AN_ATTACK = 2**1.5
"""It is also at most so many times what it was just before, so that no noise comes ahead of an attack."""
REACH = 4
"""The hops on each side whose spectra a point depends on."""
BLOCK_SAMPLES, FEWEST_HOPS = 1 << 17, 16


class Cover:
    """Measures the cover of sound at one rate."""

    def __init__(self, rate: int) -> None:
        length = 1 << min(max(round(math.log2(WINDOW_SECONDS * rate)), 5), 16)
        window = np.hanning(length + 1)[:-1]
        self.hop = length // HOPS_TO_A_WINDOW
        self._window = (window / np.sqrt(np.mean(window**2))).astype(np.float32)
        self._edges = _band_edges(rate, length)
        self._widths = np.diff(self._edges)
        self._weights = _band_weights((self._edges - 0.5) * rate / length)

    def along(self, sound: Signal, scale: float) -> Iterator[Array]:
        """Its cover at each hop, as a share of `scale`, in pieces shaped (points, channels)."""
        for stretch in self._stretches(sound):
            channels = ((channel / np.float64(scale)).astype(np.float32) for channel in stretch.T)
            yield np.column_stack([self._of_bands(self._band_powers(channel)) for channel in channels])

    def _stretches(self, sound: Signal) -> Iterator[Array]:
        """Each has the frames that some points depend on. The sound is mirrored at its ends."""
        length = self.hop * max(sound.layout.lines_in(BLOCK_SAMPLES) // self.hop, FEWEST_HOPS)
        margin, blocks = len(self._window) // 2 + REACH * self.hop, sound.blocks(length)
        held = np.pad(next(blocks), [(margin, 0), (0, 0)], "reflect")
        for block in blocks:
            held = np.concatenate([held, block])
            if len(held) >= length + 2 * margin:
                yield held[: length + 2 * margin - self.hop]
                held = held[length:]
        yield np.pad(held, [(0, margin + self.hop), (0, 0)], "reflect")

    def _band_powers(self, samples: Array) -> Array:
        """The mean density in each band, shaped (windows, bands)."""
        windows = sliding_window_view(samples, len(self._window))[:: self.hop] * self._window
        spectra = np.fft.rfft(windows, norm="ortho").view(np.float32)  # without a norm, NumPy takes five times as long
        sums = np.add.reduceat(np.square(spectra, out=spectra)[:, : 2 * self._edges[-1]], 2 * self._edges[:-1], axis=1)
        return np.asarray(sums / self._widths + 1e-30)

    def _of_bands(self, powers: Array) -> Array:
        """The least cover nearby, smoothed. The windows 4 and 3 hops back end before a point has any effect."""
        steady = self._octaves(_around(powers, 1).mean(axis=-1))
        least = _around(_around(steady, 2).min(axis=-1), 1).mean(axis=-1)
        before = self._octaves((powers[: len(least)] + powers[1:][: len(least)]) / 2)
        return np.asarray(np.minimum(2**least, BEFORE_AN_ATTACK * 2**before))

    def _octaves(self, powers: Array) -> Array:
        """The logarithm of each window's cover. That lies between two means of its bands.

        Noise is heard where the sound is weak, which the harmonic mean over hearing's bands says. The geometric mean
        over all frequencies says what a sample costs to code.
        """
        weak = -np.log2(np.sum(self._weights / powers, axis=1)) / 2
        whole = np.sum(self._widths * np.log2(powers), axis=1) / self._widths.sum() / 2
        return np.asarray(np.minimum(whole + SHARE_OF_THE_WEAK * (weak - whole), weak + math.log2(OVER_THE_WEAK)))


def _around(values: Array, reach: int) -> Array:
    """Each row with `reach` more on each side, along a new last axis."""
    return sliding_window_view(values, 2 * reach + 1, axis=0)


def _erbs(hertz: Array | float) -> Array:
    """The ear's own bands below a frequency: Glasberg and Moore's ERB number."""
    return np.asarray(21.4 * np.log10(1 + hertz / 229))


def _band_edges(rate: int, length: int) -> Array:
    """The first bin of each band, and the bin after the last. To the ear, the bands are about equally wide."""
    erbs = np.linspace(_erbs(LOWEST), _erbs(min(HIGHEST, rate / 2)), BANDS + 1)
    bins = np.rint(229 * (10 ** (erbs / 21.4) - 1) * length / rate).astype(int)
    return np.array(sorted({1, 2, *bins.clip(1, length // 2).tolist()}))


def _band_weights(edges: Array) -> Array:
    """How much each band between these frequencies counts. The sum is 1."""
    middles = (edges[:-1] + edges[1:]) / 2
    weights = np.diff(_erbs(edges)) / (1 + (KEEN_FROM / middles) ** 2) / (1 + (middles / KEEN_TO) ** 8)
    return np.asarray(weights / weights.sum())
