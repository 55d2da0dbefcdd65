"""How noisy each frame of a picture is, and how quiet a part of it."""

import numpy as np

from dithercodec.kernels.arrays import Array
from dithercodec.signals.frames import by_frame
from dithercodec.signals.photon_noise import PhotonNoise, fitted
from dithercodec.signals.signal import Signal, no_data_in

PROBED_PIXELS = 1 << 16
"""So many pixels of a frame are probed, in evenly spaced rows. They give the deviation to about 1%."""
FEWEST_TRIPLES = 8
NARROWEST, RUN = 4, 256
"""A picture that is no wider is measured down its columns, so its probed rows come in runs of so many."""
TO_DEVIATION, MEAN_TO_DEVIATION = 0.6052697, 0.5116634
"""From the median size of 2 x[i] - x[i-2] - x[i+2], for Gaussian noise, as fpack has it; and from the mean size."""
MOST_REGIONS, SMALLEST_REGION, FRAMES_WITH_REGIONS = 8, 12, 16
"""The most regions along a frame's side; a region's least side, in probed samples; and how many frames get regions."""


class Noise:
    """The noise of a picture.

    Calling it takes a pass over the samples, and gives the standard deviation in each frame and channel but alpha. That
    is 0 where there is no noise.

    After it, `quietest` has for some frames the deviation of each channel's quietest region that has any noise.
    """

    def __init__(self, picture: Signal) -> None:
        self._picture, self._deviations = picture, list[list[float]]()
        self.quietest: dict[int, Array] = {}

    @property
    def was_measured(self) -> bool:
        return bool(self._deviations)

    def __call__(self) -> Array:
        if not self.was_measured:
            self._measure()
        return np.array(self._deviations)

    def of_photons(self, low: float, high: float) -> PhotonNoise:
        """How it grows with the brightness, for samples from `low` to `high`. This takes a pass of its own."""
        return fitted(self._picture, low, high)

    def _measure(self) -> None:
        layout, no_data = self._picture.layout, no_data_in(self._picture)
        apart = min(max(layout.height * layout.line[0] // PROBED_PIXELS, 1), layout.height)
        run = 1 if layout.line[0] > NARROWEST else RUN
        for frame, pieces in enumerate(by_frame(self._picture)):
            rows, done = [], 0
            for piece in pieces:
                probed = np.arange(done, done + len(piece)) // run % apart == apart // 2
                with np.errstate(invalid="ignore"):  # a signalling NaN
                    rows.append(piece[probed].astype(float))
                done += len(piece)
            planes = np.moveaxis(np.concatenate(rows), -1, 0)[: layout.dithered_channels]
            triples = [_triples(plane, no_data, layout.precision) for plane in planes]
            self._deviations.append([_deviation(sizes[count]) for sizes, count in triples])
            if not frame % (layout.frame_count // FRAMES_WITH_REGIONS + 1):
                self.quietest[frame] = np.array([_quietest(sizes, count) for sizes, count in triples])


def _triples(rows: Array, no_data: float | None, precision: float) -> tuple[Array, Array]:
    """The size of each second difference along the rows, and which of them count.

    Missing samples do not, nor do runs of zeros, which are padding. Rounding error is not noise.
    """
    rows = rows if rows.shape[1] > NARROWEST else rows.T
    if no_data is not None:
        rows = np.where(rows == no_data, np.nan, rows)
    left, middle, right = rows[:, :-4], rows[:, 2:-2], rows[:, 4:]
    with np.errstate(invalid="ignore", over="ignore"):
        sizes = np.abs(2 * middle - left - right)
        sizes[sizes <= 4 * precision * np.abs(middle)] = 0
    padding = np.add(left == 0, middle == 0, dtype=np.uint8) + (right == 0) > 1
    return sizes, np.isfinite(sizes) & np.isfinite(middle) & ~padding


def _deviation(sizes: Array) -> float:
    if len(sizes) < FEWEST_TRIPLES:
        return 0.0
    return TO_DEVIATION * float(np.partition(sizes, len(sizes) // 2)[len(sizes) // 2])


def _quietest(sizes: Array, count: Array) -> float:
    """The deviation in the quietest region that is at least half noisy, or infinity if there is none."""
    down, across = (min(max(side // SMALLEST_REGION, 1), MOST_REGIONS) for side in sizes.shape)
    high, wide = sizes.shape[0] // down, sizes.shape[1] // across
    noisy = np.where(count, sizes, 0)[: down * high, : across * wide].reshape(down, high, across, wide)
    counts = np.count_nonzero(noisy, axis=(1, 3))
    is_noisy = 2 * counts >= max(high * wide, SMALLEST_REGION**2)
    with np.errstate(over="ignore"):
        return MEAN_TO_DEVIATION * float(np.min(noisy.sum(axis=(1, 3))[is_noisy] / counts[is_noisy], initial=np.inf))
