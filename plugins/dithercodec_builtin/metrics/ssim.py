from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta

from dithercodec import Array, Metric, NotApplicableError, Signal
from dithercodec_builtin.metrics.blur_kernel import blur
from dithercodec_builtin.metrics.windows import gaussian_taps, require_white, tiles

# The taps of each window, and the factor that turns its variance into the one that its authors use.
WINDOWS = {"uniform": (np.full(7, 1 / 7), 49 / 48), "gaussian": (gaussian_taps(5, 1.5), 1.0)}


@dataclass(frozen=True)
class Ssim(Metric):
    """Structural similarity, averaged over the colours and over the windows that lie inside the picture."""

    window: Annotated[
        Literal["uniform", "gaussian"],
        Meta(description="7 x 7, as scikit-image's default; or 11 x 11 with sigma 1.5, as Wang et al."),
    ] = "uniform"

    media = ("image",)
    unit = "1 is identical"
    better = "higher"

    def measure(self, signal: Signal, reference: Signal) -> float:
        require_white(signal)
        taps, correction = WINDOWS[self.window]
        height, (width, channels), reach = signal.layout.length, signal.layout.line, len(taps) // 2
        if min(height, width) < len(taps):
            raise NotApplicableError(f"the picture is smaller than the {len(taps)} x {len(taps)} window")
        ours, theirs = signal.lines, reference.lines
        shortfall = 0.0  # from 1, so that alpha can lower the score but not lift it
        for channel in range(channels):
            for x, y in zip(tiles(ours[..., channel], reach), tiles(theirs[..., channel], reach), strict=True):
                scores = _similarity(x / signal.layout.full_scale, y / reference.layout.full_scale, taps, correction)
                shortfall += (1 - scores[reach:-reach, reach:-reach]).sum()
        return 1 - shortfall / ((height - 2 * reach) * (width - 2 * reach) * signal.layout.dithered_channels)


def _similarity(x: Array, y: Array, taps: Array, correction: float) -> Array:
    mean_x, mean_y = blur(x, taps), blur(y, taps)
    product, squares = mean_x * mean_y, mean_x**2 + mean_y**2
    covariance, variances = blur(x * y, taps) - product, blur(x * x + y * y, taps) - squares
    c1, c2 = 0.01**2, 0.03**2 / correction
    return np.asarray((2 * product + c1) * (2 * covariance + c2) / ((squares + c1) * (variances + c2)))
