"""The data of a tabled model: the length of its plain stream, that stream, and its ranked stream."""

from collections.abc import Callable

import numpy as np

from dithercodec import Array
from dithercodec_builtin.coders.code_range import CodeRange
from dithercodec_builtin.coders.tabled_kernel import SLACK_BYTES

Kernel = Callable[[bool, Array, Array, CodeRange, Array, Array], tuple[int, int] | None]
"""It is told whether it is decoding, and gets the codes, the dither, their range, and a buffer for each stream."""


def written(kernel: Kernel, codes: Array, dither: Array, span: CodeRange) -> bytes | None:
    """The data, or None if a stream would be longer than the packed codes."""
    plain, ranked = np.empty((2, span.packed_size(codes.size) + SLACK_BYTES), np.uint8)
    plain[0] = ranked[0] = 0
    sizes = kernel(False, np.ascontiguousarray(codes), np.ascontiguousarray(dither), span, plain, ranked)
    return sizes and b"".join([sizes[0].to_bytes(4, "little"), plain[: sizes[0]].data, ranked[: sizes[1]].data])


def read(kernel: Kernel, data: bytes | memoryview, dither: Array, span: CodeRange) -> Array | None:
    """The codes, or None if they do not use up exactly the two streams."""
    view, split = memoryview(data), 4 + int.from_bytes(data[:4], "little")
    if split > len(data):
        return None
    plain, ranked = map(_with_slack, (view[4:split], view[split:]))
    codes = np.empty(dither.shape, np.int32)
    return codes if kernel(True, codes, np.ascontiguousarray(dither), span, plain, ranked) else None


def _with_slack(stream: memoryview) -> Array:
    return np.frombuffer(bytearray().join([stream, bytes(SLACK_BYTES)]), np.uint8)
