"""PIQUE (Venkatanath et al., 2015), step for step as MATLAB's `piqe` computes it."""

from dataclasses import dataclass

import numpy as np

from dithercodec import Array, Metric, Signal
from dithercodec_builtin.metrics import pique_kernel
from dithercodec_builtin.metrics.blur_kernel import blur
from dithercodec_builtin.metrics.windows import gaussian_taps, require_white, tiles

BLOCK = 16
REACH = 3
TAPS = gaussian_taps(REACH, 7 / 6)


@dataclass(frozen=True)
class Pique(Metric):
    """Blind picture quality at close range: it looks for noisy blocks and for blocks with flat edges."""

    media = ("image",)
    unit = "0 is best, 100 worst"
    needs_reference = False

    def measure(self, signal: Signal, reference: Signal) -> float:
        return _score(_grey(signal))


@dataclass(frozen=True)
class PiqueFar(Pique):
    """PIQUE as from a distance: after a blur with a disk of radius 1."""

    def measure(self, signal: Signal, reference: Signal) -> float:
        return _score(pique_kernel.disk(np.pad(_grey(signal), 1, "edge")))


def _grey(signal: Signal) -> Array:
    require_white(signal)
    samples = signal.lines.astype(np.uint16, copy=False)
    return samples[..., 0] if samples.shape[2] < 3 else pique_kernel.luma(samples)


def _score(grey: Array) -> float:
    grey = np.pad(grey, [(0, -side % BLOCK) for side in grey.shape], "symmetric")
    brightest = max(1, int(grey.max()))
    distortion, active = 0.0, 0
    for tile in tiles(np.pad(grey, REACH, "edge"), REACH):
        if brightest != 255:
            tile = np.floor(255 * (tile / brightest) + 0.5)
        mean, mean_square = blur(tile, TAPS), blur(tile * tile, TAPS)
        found = pique_kernel.judge_blocks(*(part[REACH:-REACH, REACH:-REACH] for part in (tile, mean, mean_square)))
        distortion, active = distortion + found[0], active + found[1]
    return 100 * (1 + distortion) / (1 + active)
