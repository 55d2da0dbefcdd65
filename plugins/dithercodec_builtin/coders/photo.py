"""The `context` model for large photos: when it pays, and its data. photo_model.h says how it works."""

import numpy as np

from dithercodec import Array
from dithercodec_builtin.coders import photo_kernel, streams
from dithercodec_builtin.coders.code_range import CodeRange

FEWEST_SAMPLES, NARROWEST = 1 << 18, 64
"""A smaller chunk would not pay for its tables, and a narrower one would leave most lanes idle."""
FEWEST_CODES = 8
"""With fewer, the codes around a sample tell much that only the adaptive model looks at."""
FULL_POWER = 0.9 / 12
"""Nearly that of full dither, in squared steps. Under a weaker dither, too, the codes around a sample tell more."""
SURE_BYTES, TOLERANCE = 40_000, 1.008
"""A chunk of fewer bytes is tried by the adaptive model too, and keeps this one if it is not that much larger."""


def suits(dither: Array, span: CodeRange) -> bool:
    """For a chunk of a picture that has no gaps."""
    if dither.size < FEWEST_SAMPLES or dither.shape[1] < NARROWEST or span.high - span.low < FEWEST_CODES:
        return False
    probed = dither.ravel()[:: dither.size >> 12 | 1]
    return bool(np.square(probed, dtype=float).sum() > FULL_POWER * np.count_nonzero(probed))


def compress(codes: Array, dither: Array, span: CodeRange) -> bytes | None:
    return streams.written(photo_kernel.wavefront, codes, dither, span)


def expand(data: bytes, dither: Array, span: CodeRange) -> Array | None:
    return streams.read(photo_kernel.wavefront, data, dither, span)
