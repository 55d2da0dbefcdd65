"""White Gaussian noise, such as weights or gradients often are, as its mean and its deviation."""

import math
import struct

import numpy as np

from dithercodec import Array
from dithercodec_builtin.coders import gaussian_kernel
from dithercodec_builtin.coders.code_range import CodeRange

MOST_BYTES = 1 << 16
"""The other models are quicker, and in more data than this their tables cost about 1% at most."""
_BELL = struct.Struct("<II")
"""The mean above the lowest code, and the deviation; in 256ths of a step."""
_SHARES = 32
"""Outputs are counted to this fraction of a step, for the likelihood."""


def compress(codes: Array, dither: Array, span: CodeRange) -> bytes | None:
    """The data, or None if it would be longer than the packed codes."""
    if span.width > gaussian_kernel.CODE_BITS:
        return None
    mean, deviation = (max(round(256 * each), 1) for each in _likeliest((codes - span.low - dither).ravel()))
    data = np.empty(span.packed_size(codes.size), np.uint8)
    size = gaussian_kernel.run(False, data, codes.ravel(), dither.ravel(), span, mean, deviation)
    return _BELL.pack(mean, deviation) + data[:size].tobytes() if size <= len(data) else None


def expand(data: bytes, dither: Array, span: CodeRange) -> Array | None:
    codes, rest = np.empty(dither.shape, np.int32), data[_BELL.size :]
    if not rest or span.width > gaussian_kernel.CODE_BITS or not (bell := _BELL.unpack_from(data))[1]:
        return None
    return codes if gaussian_kernel.run(True, rest, codes.ravel(), dither.ravel(), span, *bell) == len(rest) else None


def _likeliest(outputs: Array) -> tuple[float, float]:
    """The mean and the deviation of the source. Rounding adds a twelfth to its variance, unless the step is wide."""
    mean, variance = float(outputs.mean()), float(outputs.var())
    deviation = math.sqrt(max(variance - 1 / 12, variance / 2, 1e-4))
    if deviation > 0.5:
        return mean, deviation
    shares, counts = np.unique(np.rint(outputs * _SHARES), return_counts=True)
    histogram = list(zip((shares / _SHARES).tolist(), counts.tolist(), strict=True))

    def cost(bell: tuple[float, float]) -> float:
        centre, width = bell[0], bell[1] * math.sqrt(2)
        distances = ((abs(output - centre), count) for output, count in histogram)
        areas = ((math.erfc((far - 0.5) / width) - math.erfc((far + 0.5) / width), n) for far, n in distances)
        return -sum(count * math.log(area + 1e-12) for area, count in areas)

    for move in (0.4, 0.4, 0.2, 0.2, 0.1, 0.05, 0.025, 0.0125):
        mean, deviation = min(((mean, deviation * (1 + move) ** way) for way in (0, -1, 1)), key=cost)
        mean, deviation = min(((mean + deviation * move * way, deviation) for way in (0, -1, 1)), key=cost)
    return mean, deviation
