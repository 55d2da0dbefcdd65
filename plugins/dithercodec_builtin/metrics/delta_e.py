from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dithercodec import Array, Metric, Signal
from dithercodec_builtin.metrics.blur_kernel import blur
from dithercodec_builtin.metrics.windows import gaussian_taps, require_white, tiles

REACH = 6
TAPS = gaussian_taps(REACH, 1.5)
TO_XYZ = np.array([[0.412456, 0.357576, 0.180437], [0.212673, 0.715152, 0.072175], [0.019334, 0.119192, 0.950304]])


@dataclass(frozen=True)
class DeltaEFar(Metric):
    """The mean distance in CIELAB once dots have blurred together: how true the colours look from afar."""

    media = ("image",)
    unit = "about 2 is just visible"

    def measure(self, signal: Signal, reference: Signal) -> float:
        require_white(signal)
        total = 0.0
        for ours, theirs in zip(_seen(signal), _seen(reference), strict=True):
            x, y, z = ours - theirs
            total += np.sqrt((116 * y) ** 2 + (500 * (x - y)) ** 2 + (200 * (y - z)) ** 2).sum()
        return total / (signal.layout.shape[0] * signal.layout.shape[1])


def _seen(picture: Signal) -> Iterator[Array]:
    """Tile by tile, the blurred X, Y and Z of sRGB samples, compressed as in CIELAB."""
    values = np.linspace(0, 1, int(picture.layout.full_scale) + 1)
    light = np.where(values <= 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4)
    mirrored = np.pad(picture.lines, [(REACH, REACH), (REACH, REACH), (0, 0)], "symmetric")
    channels = range(3) if picture.layout.dithered_channels == 3 else (0, 0, 0)
    for planes in zip(*(tiles(mirrored[..., channel], REACH) for channel in channels), strict=True):
        blurred = [blur(light[plane.astype(np.intp)], TAPS)[REACH:-REACH, REACH:-REACH] for plane in planes]
        shares = np.tensordot(TO_XYZ / TO_XYZ.sum(axis=1, keepdims=True), blurred, 1)
        yield np.where(shares > 216 / 24389, np.cbrt(shares), shares * (841 / 108) + 4 / 29)
