"""Signal -> chunks -> + dither -> quantizer -> coder -> container."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from dithercodec.codec.chunks import Chunk, coded, joined
from dithercodec.codec.codes import Quantized, quantized
from dithercodec.codec.output import former_codes, output_of, reconstructed
from dithercodec.codec.plan import Plan
from dithercodec.container import records
from dithercodec.container.records import Payload
from dithercodec.dithering import verbatim
from dithercodec.kernels.arrays import Array
from dithercodec.signals.signal import Signal


class _Stored(NamedTuple):
    chunk: Chunk
    payload: Payload


def encode(plan: Plan, threads: int | None) -> Iterator[bytes]:
    """The bytes of the .dith file, piece by piece."""

    def payloads(part: Plan) -> Iterator[Payload]:
        return quantized(part).then(lambda item: _stored(part, item).payload).run(threads)

    def in_its_turn(part: Plan) -> Iterator[Payload]:
        yield from payloads(part)

    chunks_of = payloads if plan.recipe.layout.plane else in_its_turn
    parts = [records.Part(part.recipe, part.metadata_for(part.signal.layout), chunks_of(part)) for part in plan.parts]
    return records.pack(parts, plan.signal.format)


def output(plan: Plan, threads: int | None) -> Signal:
    """What the file would decode to. The coder loses nothing, so it runs only where its sizes decide anything."""
    recipe = plan.recipe

    def pieces() -> Iterator[Array]:
        chunks = quantized(plan).then(lambda item: _stored(plan, item).chunk if plan.may_copy else item.chunk)
        found = output_of(recipe, plan.reconstructor, chunks, range(recipe.layout.length), threads)
        return (piece.samples for piece in found)

    others = tuple(output(other, threads) for other in plan.others)
    return Signal(recipe.layout, pieces, levels=recipe.levels if recipe.palette else None, others=others)


def _stored(plan: Plan, item: Quantized) -> _Stored:
    """The chunk with its dither, or a copy of its samples if the plan prefers that."""
    chunk = item.chunk
    code = partial(coded, plan.recipe, plan.coder)

    def copy(samples: Array) -> _Stored:
        codes = verbatim.to_codes(samples, plan.recipe.layout)
        no_dither = np.zeros(codes.shape, np.float32)
        exact = Chunk(chunk.start, codes, no_dither, chunk.alpha, copied=True, frames=chunk.frames)
        return _Stored(exact, code(exact))

    if plan.must_copy(chunk.place):
        return copy(np.concatenate(item.samples))
    if plan.recipe.bound is None and not plan.recipe.palette:
        chunk = joined([_settled(plan, band) for band in chunk.by_frame()])
    dithered = _Stored(chunk, code(chunk))
    if plan.worth_copying(item.samples, dithered.payload.size):
        return min(copy(np.concatenate(item.samples)), dithered, key=lambda stored: stored.payload.size)
    return dithered


def _settled(plan: Plan, chunk: Chunk) -> Chunk:
    """Feedback overshoots full scale, where the output cannot show it.
    These codes give the same output without that, and are the ones that a second generation finds.
    """
    recipe = plan.recipe.of_frame(chunk.frames.start)
    samples = reconstructed(recipe, plan.reconstructor, replace(chunk, literals=None))
    codes, same = former_codes(recipe, plan.reconstructor, samples, chunk.dither, chunk.kept)
    return replace(chunk, codes=np.where(same, codes, chunk.codes))
