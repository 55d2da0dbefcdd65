"""A coder's two methods, held to their contract."""

import numpy as np

from dithercodec.errors.exceptions import PluginError
from dithercodec.kernels.arrays import Array
from dithercodec.registry import discovery
from dithercodec.registry.contracts import Coder, blaming


def encoded_by(coder: Coder, codes: Array, dither: Array) -> bytes:
    with blaming(coder):
        return bytes(memoryview(coder.encode(codes, dither)))


def decoded_by(coder: Coder, data: bytes, dither: Array) -> Array:
    with blaming(coder):
        codes = np.asarray(coder.decode(data, dither), np.int32)
    if codes.shape != dither.shape:
        raise PluginError(f"the coder {discovery.name_of(coder)!r} gave codes shaped {codes.shape}, not {dither.shape}")
    return codes
