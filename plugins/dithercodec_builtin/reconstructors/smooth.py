from dataclasses import dataclass

import numpy as np

from dithercodec import Array, Layout, Levels, Reconstructor
from dithercodec_builtin.reconstructors.dct import matrix
from dithercodec_builtin.reconstructors.denoiser import Blocks, noise_in
from dithercodec_builtin.reconstructors.smooth_kernel import mix, within_interval

NOISE = 1 / 12
"""The power of the subtractive error, in steps."""
STRIP_SAMPLES = 1 << 21
_STAGES: dict[str, tuple[Blocks, Blocks, Blocks]] = {
    "image": (((8, 8, 8),), ((4, 4, 4), (16, 16, 8)), ((8, 8, 8),)),
    "audio": (((1, 256, 4),), ((1, 32, 4), (1, 1024, 8)), ((1, 64, 4), (1, 512, 8))),
}
"""The blocks for the first pass, for the second, and for the threshold that guides the second."""


@dataclass(frozen=True)
class Smooth(Reconstructor):
    """Denoises, within the interval that each code and its dither allow. With full dither it comes much closer."""

    def reconstruct(self, codes: Array, dither: Array, levels: Levels, layout: Layout) -> Array:
        positions, margin = codes - dither, self.lines_around(layout)
        rows = positions.reshape(-1, *positions.shape[-2:])
        # Measurements may lie so far from 0 that a float32 would have no digits left for the fraction.
        near_zero = rows - np.median(codes[0], axis=0) if layout.medium == "image" and not layout.has_white else rows
        planes = np.moveaxis(near_zero, -1, 0).astype(np.float32, order="C")
        width = margin * max(4, STRIP_SAMPLES // planes[..., :margin].size)
        for left in range(0, planes.shape[2], width):
            offsets = _offsets(planes[..., max(left - margin, 0) : left + width + margin], *_STAGES[layout.medium])
            for channel, plane in enumerate(offsets[..., min(left, margin) :][..., :width]):
                centres = rows[:, left : left + width, channel]
                # Staying half a unit inside the interval, the rounded sample still has the same code.
                own = levels.of_channel(channel)
                cell = own.cells[left : left + width, channel] if own.track else _narrowest_cell(own, centres)
                room = np.maximum(0.499 - layout.unit / 2 / cell, 0, dtype=np.float32)
                centres += plane.clip(-room, room, out=plane)
        return np.asarray(positions)

    def spread(self, reach: float) -> float:
        return 1.0

    def lines_around(self, layout: Layout) -> int:
        return 16 if layout.medium == "image" else 1024


def _offsets(centres: Array, first: Blocks, *second: Blocks) -> Array:
    """How far the source probably lies from the `centres` of its intervals."""
    offsets = np.zeros(centres.shape, np.float32)
    guess, narrowing = _estimate(centres, offsets, NOISE, first)
    # An interval's edges say more than its middle. A second pass takes about half of what they added.
    for plane, its_guess, its_narrowing in zip(offsets, guess, narrowing, strict=True):
        plane -= its_guess
        plane /= _local_mean(its_narrowing).clip(0.02, 1)
        plane += its_guess
        plane *= 0.55
    del guess, narrowing
    _estimate(centres, offsets, 0.85 * NOISE, *second)
    return offsets


def _estimate(centres: Array, offsets: Array, power: float, *stages: Blocks) -> tuple[Array, Array]:
    """Moves `offsets` to what the neighbours and the interval say. Returns the `pull` and `share` of interval.h."""
    noisy, count = centres + offsets, len(centres)
    if mixes := count in (2, 3):  # colours and stereo have much in common, which a DCT across them gathers
        mix(basis := matrix(count), noisy)
    noise, own_share = noise_in(noisy, power, *stages)
    if mixes:
        mix(basis.T, noise)
        mix(basis.T**2, own_share)
    within_interval(power, noise, own_share, offsets)
    return noise, own_share


def _narrowest_cell(levels: Levels, centres: Array) -> Array:
    """The narrower of the one or two cells that each interval lies in."""
    if levels.curve:
        return np.asarray(np.minimum(*(levels.curve.steps_at(centres + edge) for edge in (-0.5, 0.5))))
    if not levels.codebook:
        return levels.cells
    below, above = (levels.cells.take(np.floor(centres + edge).astype(np.intp), mode="clip") for edge in (-0.5, 0.5))
    return np.asarray(np.minimum(below, above))


def _local_mean(plane: Array) -> Array:
    """Over nine samples each way: three threes."""
    reach = 4 * (len(plane) > 1)
    sums = np.pad(plane, [(reach, reach), (4, 4)], "edge")
    for apart in (1, 3):
        sums = sums[:, : -2 * apart] + sums[:, apart:-apart] + sums[:, 2 * apart :]
        sums = sums[: -2 * apart] + sums[apart:-apart] + sums[2 * apart :] if reach else sums
    return np.asarray(sums / (9 * (2 * reach + 1)))
