"""Signal -> chunks -> + dither -> quantizer -> coder -> container."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from dithercodec.codec.chunks import Chunk, coded
from dithercodec.codec.plan import Plan
from dithercodec.codec.quantizing import Quantized, quantized
from dithercodec.codec.reconstructing import former_codes, output_of, reconstructed
from dithercodec.container import records
from dithercodec.container.records import Payload
from dithercodec.dithering import verbatim
from dithercodec.signals.layout import Array
from dithercodec.signals.signal import Signal


class _Stored(NamedTuple):
    chunk: Chunk
    payload: Payload


def encode(plan: Plan, threads: int | None) -> Iterator[bytes]:
    """The bytes of the .dith file, piece by piece."""
    payloads = quantized(plan).then(lambda item: _stored(plan, item).payload)
    return records.pack(plan.recipe, plan.signal.format, plan.metadata_for(plan.signal.layout), payloads.run(threads))


def output(plan: Plan, threads: int | None) -> Signal:
    """What the file would decode to. The coder loses nothing, so it runs only where its sizes decide anything."""

    def pieces() -> Iterator[Array]:
        chunks = quantized(plan).then(lambda item: _stored(plan, item).chunk if plan.may_copy else item.chunk)
        return (piece.samples for piece in output_of(plan.recipe, plan.reconstructor, chunks, threads))

    return Signal(plan.recipe.layout, pieces, levels=plan.recipe.levels if plan.recipe.palette else None)


def _stored(plan: Plan, item: Quantized) -> _Stored:
    """The chunk with its dither, or a copy of its samples if the plan prefers that."""
    chunk, samples = item
    code = partial(coded, plan.recipe, plan.coder)

    def copy() -> _Stored:
        codes = verbatim.to_codes(samples, plan.recipe.layout)
        exact = replace(chunk, codes=codes, dither=np.zeros(codes.shape, np.float32), kept=None, copied=True)
        return _Stored(exact, code(exact))

    if plan.must_copy(chunk.start):
        return copy()
    if plan.recipe.bound is None and not plan.recipe.palette:
        chunk = _settled(plan, chunk)
    dithered = _Stored(chunk, code(chunk))
    if plan.worth_copying(samples, dithered.payload.size):
        return min(copy(), dithered, key=lambda stored: stored.payload.size)
    return dithered


def _settled(plan: Plan, chunk: Chunk) -> Chunk:
    """Feedback overshoots full scale, where the output cannot show it.
    These codes give the same output without that, and are the ones that a second generation finds.
    """
    samples = reconstructed(plan.recipe, plan.reconstructor, chunk)
    codes, same = former_codes(plan.recipe, plan.reconstructor, samples, chunk.dither, chunk.kept)
    return replace(chunk, codes=np.where(same, codes, chunk.codes))
