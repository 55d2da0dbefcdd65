"""Quantized chunks -> coder -> container."""

import struct
from collections.abc import Iterator

import numpy as np

from dithercodec.codec.planning import Plan, make_plan
from dithercodec.codec.quantizing import Chunk, map_chunks
from dithercodec.codec.reconstructing import reconstruct_samples
from dithercodec.codec.repeat import former_codes, repeat_plan
from dithercodec.config.settings import Settings
from dithercodec.container import records
from dithercodec.dithering import verbatim
from dithercodec.registry.contracts import blaming
from dithercodec.registry.parameters import changed_values
from dithercodec.signals.layout import Array
from dithercodec.signals.signal import Signal


def plan_encoding(settings: Settings, signal: Signal) -> Plan:
    """Follow the signal's own recipe if the user chose nothing that would change the codes."""
    chosen = changed_values(settings).keys() - {"metrics"}
    return (None if chosen else repeat_plan(signal)) or make_plan(settings, signal, "encode")


def encode(plan: Plan, threads: int | None) -> Iterator[bytes]:
    """The bytes of the .dith file, piece by piece."""
    coder, signal = plan.coder, plan.signal

    def code(chunk: Chunk) -> bytes:
        codes = _settled(plan, chunk) if plan.recipe.bound is None else chunk.codes
        with blaming(coder):
            data = bytes(memoryview(coder.encode(codes, chunk.dither)))
            if chunk.alpha is None:
                return data
            alpha = verbatim.to_codes(chunk.alpha, signal.layout)
            return struct.pack("<I", len(data)) + data + coder.encode(alpha, np.zeros(alpha.shape, np.float32))

    metadata = plan.metadata_for(signal.layout)
    return records.pack(plan.recipe, signal.format, metadata, map_chunks(plan, code, threads))


def _settled(plan: Plan, chunk: Chunk) -> Array:
    """Feedback overshoots full scale and rings through silence, where the output cannot show it.
    These codes give the same output without that, and are the ones that a second generation finds.
    """
    output = reconstruct_samples(plan.recipe, plan.reconstructor, chunk.start, chunk.codes, chunk.dither)
    codes, same = former_codes(plan, chunk.start, output, chunk.dither)
    return np.where(same, codes, chunk.codes)
