"""A frame of video in RGB, to be looked at. Chroma is repeated rather than blended, so that its dither shows."""

from collections.abc import Sequence

import numpy as np

from dithercodec.kernels.arrays import Array
from dithercodec.signals.signal import Signal

_BT_601, _BT_709, _BT_2020 = (0.299, 0.114), (0.2126, 0.0722), (0.2627, 0.0593)
"""The weights of red and blue in luma."""
_MATRICES = {b"1": _BT_709, b"5": _BT_601, b"6": _BT_601, b"9": _BT_2020, b"10": _BT_2020}
"""By their numbers in H.273."""
_MOST_STANDARD_ROWS = 576


def in_rgb(planes: Sequence[Signal], frame: int, region: tuple[slice, slice]) -> Array:
    """A region of one frame in 8 bits, with alpha if the video has it."""
    first = planes[0].layout

    def shares(plane: Signal) -> Array:
        """From 0 for black to 1 for white, and for chroma from -1/2 to 1/2."""
        layout = plane.layout
        rows, columns = (
            np.arange(span.start, span.stop) // round(whole / own)
            for span, whole, own in zip(region, _sides(planes[0]), _sides(plane), strict=True)
        )
        samples = plane.lines[frame * layout.height :][: layout.height].take(rows, 0, mode="clip")
        limited_span = (224 if layout.plane in ("Cb", "Cr") else 219) << layout.depth - 8
        span = limited_span if layout.limited else layout.full_scale
        return np.asarray((samples.take(columns, 1, mode="clip").astype(np.float32) - layout.black) / span)

    found = {plane.layout.plane: shares(plane) for plane in planes}
    colours = found[first.plane]
    if "Cb" in found:
        of_red, of_blue = _weights(planes[0])
        red, blue = colours + 2 * (1 - of_red) * found["Cr"], colours + 2 * (1 - of_blue) * found["Cb"]
        colours = np.dstack([red, (colours - of_red * red - of_blue * blue) / (1 - of_red - of_blue), blue])
    colours = np.dstack([colours, found["A"]]) if "A" in found else colours
    return np.asarray(np.rint(255 * colours.clip(0, 1)), np.uint8)


def _sides(plane: Signal) -> tuple[int, int]:
    return plane.layout.height, plane.layout.line[0]


def _weights(luma: Signal) -> tuple[float, float]:
    """Those that the video states, or else those that players assume for its size."""
    stated = dict(luma.metadata).get("video:colour", b"").rpartition(b" ")[2]
    return _MATRICES.get(stated, _BT_601 if luma.layout.height <= _MOST_STANDARD_ROWS else _BT_709)
