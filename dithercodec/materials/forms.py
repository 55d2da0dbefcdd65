"""The forms in which the samples of an array can lie, and which of them are worth a trial.

Weights and gradients do best as one line. Blocks of a transform have a variance for each place in the block, so each
place becomes a subband. And samples that are like those a row earlier do best as pictures, whatever their shape says.
"""

import math
from typing import NamedTuple

import numpy as np

from dithercodec.kernels.arrays import Array
from dithercodec.signals.layout import Medium

MOST_SUBBANDS, NARROWEST, SMALLEST_PLANE = 256, 8, 64
PROBED_SAMPLES, STRETCH = 1 << 15, 32
"""A guess looks at about so many samples. A coder follows a variance over about so many."""
CLEARLY, ALIKE = 0.03, 0.8
"""Subbands must save so many bits to a sample. Samples a row apart may differ this much of those at half of it."""


class Form(NamedTuple):
    """Sample i of the flattened array goes to subband `i % subbands`.

    With a `width`, each subband is cut into planes of so many columns and `rows`, where 0 rows are all that it has.
    Without one, the subbands follow one another in a line.
    """

    subbands: int
    width: int = 0
    rows: int = 0

    def fits(self, count: int) -> bool:
        if not self.subbands or count % self.subbands or self.width > count // self.subbands:
            return False
        return not self.rows or (self.width > 0 and not count // self.subbands % (self.rows * self.width))

    def arranged(self, flat: Array) -> Array:
        """A row for each plane, or for each subband. The last sample of a subband is repeated to fill its last row."""
        subbands = np.ascontiguousarray(flat.reshape(-1, self.subbands).T)
        if self.rows:
            return subbands.reshape(-1, self.rows * self.width)
        missing = -subbands.shape[1] % max(self.width, 1)
        return np.pad(subbands, [(0, 0), (0, missing)], "edge") if missing else subbands

    def restored(self, arranged: Array, count: int) -> Array:
        return arranged.reshape(self.subbands, -1)[:, : count // self.subbands].T.ravel()


def promising(codes: Array, media: tuple[Medium, ...]) -> list[Form]:
    """The forms that are worth a trial by a coder for those `media`. `codes` have no axis of length 1."""
    moved = _axes_to_move(codes)
    subbands = math.prod(codes.shape[codes.ndim - moved :])
    pictures = [_by_shape(codes.shape, moved), _by_shape(codes.shape, 0)]
    found = _by_content(codes, subbands)
    pictures += [found] if found and found[:2] not in [form[:2] for form in pictures if form] else []
    forms = [Form(subbands)] * ("audio" in media) + [form for form in pictures if form and "image" in media]
    return list(dict.fromkeys(forms)) or [Form(subbands, codes.size // subbands)]


def _axes_to_move(codes: Array) -> int:
    """How many of the last axes make the subbands."""
    best, least = 0, math.inf
    for moved in range(codes.ndim):
        if (subbands := math.prod(codes.shape[codes.ndim - moved :])) > MOST_SUBBANDS:
            break
        if (blocks := codes.size // subbands // STRETCH) and (moved or codes.shape[-1] <= MOST_SUBBANDS):
            grid = codes.ravel()[: blocks * STRETCH * subbands].reshape(blocks, STRETCH, subbands)
            stretches = grid[:: codes.size // (4 * PROBED_SAMPLES) | 1].astype(np.float32)
            if (bits := _bits(stretches)) < least - CLEARLY:
                best, least = moved, bits
    return best


def _bits(stretches: Array) -> float:
    """About what a sample costs, but for a constant: as it is, or as the change from the one before."""
    sizes = np.abs(stretches - stretches.mean(axis=1, keepdims=True)), np.abs(np.diff(stretches, axis=1))
    return float(np.log2(np.minimum(*(each.mean(axis=1) for each in sizes)) + 0.25).mean())


def _by_shape(shape: tuple[int, ...], moved: int) -> Form | None:
    """The last two axes that stay, as the pictures."""
    *others, rows, width = 1, 1, *shape[: len(shape) - moved]
    if rows * width < SMALLEST_PLANE or (math.prod(others) == 1 and min(rows, width) < NARROWEST):
        return None
    return Form(math.prod(shape[len(shape) - moved :]), width, rows * (math.prod(others) > 1))


def _by_content(codes: Array, subbands: int) -> Form | None:
    """The rows that show in the liveliest stretch of any subband: the distance at which samples differ least."""
    length = min(codes.size // subbands, PROBED_SAMPLES)
    if length < 16 * SMALLEST_PLANE:
        return None
    grid = codes.ravel()[: codes.size - codes.size % (length * subbands)].reshape(-1, length, subbands)
    stretch, subband = divmod(int(grid[:, :: length // 256 | 1].std(axis=1).argmax()), subbands)
    line = grid[stretch, :, subband] - grid[stretch, :, subband].mean().round()
    distances, powers = np.arange(length // NARROWEST), np.append(0, np.cumsum(line**2))
    products = np.fft.irfft(np.abs(np.fft.rfft(line, 1 << (length + len(distances)).bit_length())) ** 2)[distances]
    changes = np.rint(powers[length - distances] + powers[-1] - powers[distances] - 2 * products) / (length - distances)
    width = NARROWEST + int(changes[NARROWEST:].argmin())
    if not changes[width] < ALIKE * changes[width // 2]:
        return None
    # Slanting lines make a neighbour of the true width look best.
    near = (each for each in (width, width - 1, width + 1) if not codes.size // subbands % each)
    return Form(subbands, next(near, width))
