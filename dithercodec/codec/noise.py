"""How noisy each frame of a picture is."""

import numpy as np

from dithercodec.signals.frames import by_frame
from dithercodec.signals.layout import Array
from dithercodec.signals.signal import Signal, no_data_in

PROBED_PIXELS = 1 << 16
"""Of a frame, in evenly spaced rows. They give the deviation to about 1%."""
FEWEST_TRIPLES = 8
TO_DEVIATION = 0.6052697
"""From the median size of 2 x[i] - x[i-2] - x[i+2], for Gaussian noise. fpack estimates it the same way."""


def noise_of(picture: Signal) -> Array:
    """The deviation in each frame and channel but alpha; 0 where there is none."""
    layout, no_data, found = picture.layout, no_data_in(picture), []
    apart = min(max(layout.height * layout.line[0] // PROBED_PIXELS, 1), layout.height)
    for pieces in by_frame(picture):
        rows, done = [], 0
        for piece in pieces:
            with np.errstate(invalid="ignore"):  # a signalling NaN
                rows.append(piece[(apart // 2 - done) % apart :: apart].astype(float))
            done += len(piece)
        planes = np.moveaxis(np.concatenate(rows), -1, 0)[: layout.dithered_channels]
        found.append([_deviation(plane, no_data, layout.precision) for plane in planes])
    return np.array(found)


def _deviation(rows: Array, no_data: float | None, precision: float) -> float:
    """Missing samples are left out, and so are runs of zeros, which pad many pictures. Rounding is no noise."""
    rows = rows if rows.shape[1] > 4 else rows.T
    if no_data is not None:
        rows = np.where(rows == no_data, np.nan, rows)
    left, middle, right = rows[:, :-4], rows[:, 2:-2], rows[:, 4:]
    with np.errstate(invalid="ignore", over="ignore"):
        sizes = np.abs(2 * middle - left - right)
        sizes[sizes <= 4 * precision * np.abs(middle)] = 0
    padding = np.add(left == 0, middle == 0, dtype=np.uint8) + (right == 0) > 1
    sizes = sizes[np.isfinite(sizes) & np.isfinite(middle) & ~padding]
    if len(sizes) < FEWEST_TRIPLES:
        return 0.0
    return TO_DEVIATION * float(np.partition(sizes, len(sizes) // 2)[len(sizes) // 2])
