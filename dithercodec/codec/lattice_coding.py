"""A lattice's codes, through a coder that knows only plain rounding.

Once the grid of each vector is known, its point is the plain rounding of its samples with a shifted dither. So the
grids are stored apart, and the coder gets whole sides.
"""

from collections.abc import Callable

import numpy as np

from dithercodec.container.grids import pack_grids, unpack_grids
from dithercodec.dithering.vectors import Vectors, to_half_sides
from dithercodec.kernels.arrays import Array
from dithercodec.signals.lattice import period_of


def encode(vectors: Vectors, codes: Array, dither: Array, code: Callable[[Array, Array], bytes]) -> tuple[bytes, bytes]:
    """The coder's data, and the grids."""
    offsets = _less_shifts(dither, codes.astype(np.uint8) & 1)
    data = code(_sorted(vectors, codes >> 1), _sorted(vectors, offsets))
    return data, pack_grids(vectors, vectors.grids(codes))


def decode(
    vectors: Vectors, data: bytes, grids: bytes, dither: Array, uncode: Callable[[bytes, Array], Array]
) -> Array:
    shifts = vectors.shifts(unpack_grids(vectors, grids))
    whole_sides = uncode(data, _sorted(vectors, _less_shifts(dither, shifts)))
    return to_half_sides(_unsorted(vectors, whole_sides), shifts)


def _less_shifts(dither: Array, shifts: Array) -> Array:
    offsets: Array = shifts * np.float32(-0.5)
    offsets += dither
    return offsets


def _period(vectors: Vectors) -> int:
    """After how many columns or frames each channel has the same side again."""
    return period_of(vectors.lattice, vectors.shape[-1]) if vectors.sides.ndim else 1


def _sorted(vectors: Vectors, samples: Array) -> Array:
    """A neighbour on another scale predicts badly, so like columns go together, and frames become channels."""
    (*rows, length, channels), period = vectors.shape, _period(vectors)
    if period == 1:
        return samples
    padded = samples.take(np.arange(length + -length % period), axis=-2, mode="clip")
    if not rows:
        return padded.reshape(-1, period * channels)
    return np.ascontiguousarray(padded.reshape(*rows, -1, period, channels).swapaxes(1, 2).reshape(padded.shape))


def _unsorted(vectors: Vectors, samples: Array) -> Array:
    (*rows, length, channels), period = vectors.shape, _period(vectors)
    in_order = samples.reshape(*rows, period, -1, channels).swapaxes(1, 2) if rows else samples
    return in_order.reshape(*rows, -1, channels)[..., :length, :]
