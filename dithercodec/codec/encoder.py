"""Signal -> chunks -> + dither -> quantizer -> coder -> container."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import starmap
from typing import NamedTuple

import numpy as np

from dithercodec.codec import stillness
from dithercodec.codec.chunks import Chunk, joined
from dithercodec.codec.codes import Quantized, quantized, quantized_again
from dithercodec.codec.output import output_of
from dithercodec.codec.payloads import coded
from dithercodec.codec.plan import Plan
from dithercodec.container import records
from dithercodec.container.records import Payload
from dithercodec.kernels.arrays import Array
from dithercodec.schemes.scheme import no_dither
from dithercodec.signals.cargo import ALL_TIME
from dithercodec.signals.signal import Signal, cargo_of


class _Stored(NamedTuple):
    chunk: Chunk
    payload: Payload


def encode(plan: Plan, threads: int | None) -> Iterator[bytes]:
    """The bytes of the .dith file, piece by piece."""
    costs = {part: stillness.FreshCost() for part in plan.parts}

    def payloads(part: Plan) -> Iterator[Payload]:
        def stored(item: Quantized) -> tuple[Payload, Callable[[], int] | None]:
            is_quiet = part.may_be_still and part.recipe.material.hardly_moves(item.samples)
            return _stored(part, item).payload, partial(_size_if_still, part, item) if is_quiet else None

        return starmap(costs[part].add, quantized(part).then(stored).run(threads))

    def once_it_is_needed(part: Plan) -> Iterator[Payload]:
        yield from payloads(part)

    start = payloads if plan.recipe.material.parts_take_turns else once_it_is_needed
    parts = [records.Part(part.recipe, part.metadata_for(part.signal.layout), start(part)) for part in plan.parts]
    cargo = cargo_of(plan.signal)
    yield from records.pack(parts, plan.signal.format, iter(cargo(ALL_TIME)) if cargo else None)
    stillness.warn_of(list(costs.values()))


def output(plan: Plan, threads: int | None) -> Signal:
    """What the file would decode to. The coder loses nothing, so it runs only where its sizes decide anything."""
    recipe = plan.recipe

    def pieces() -> Iterator[Array]:
        chunks = quantized(plan).then(lambda item: _stored(plan, item).chunk if plan.may_copy else item.chunk)
        found = output_of(recipe, plan.reconstructor, chunks, range(recipe.layout.length), threads)
        return (piece.samples for piece in found)

    others = tuple(output(other, threads) for other in plan.others)
    return Signal(recipe.layout, pieces, levels=recipe.scheme.output_levels, others=others)


def _stored(plan: Plan, item: Quantized) -> _Stored:
    """The chunk through the coder: with its dither, or as a copy of its samples if that is smaller."""
    if plan.must_copy(item.chunk.place):
        return _copied(plan, item)
    chunk = _settled(plan, item.chunk) if plan.recipe.bound is None else item.chunk
    dithered = _Stored(chunk, coded(plan.recipe, plan.coder, chunk))
    if plan.is_worth_copying(item.samples, dithered.payload.size):
        return min(_copied(plan, item), dithered, key=lambda stored: stored.payload.size)
    return dithered


def _size_if_still(plan: Plan, item: Quantized) -> int:
    still = replace(plan, recipe=replace(plan.recipe, still=True))
    return _stored(still, quantized_again(still, item)).payload.size


def _copied(plan: Plan, item: Quantized) -> _Stored:
    chunk, codes = item.chunk, plan.recipe.verbatim.nearest(np.concatenate(item.samples))
    copy = Chunk(chunk.start, codes, no_dither(codes.shape), chunk.alpha, copied=True, frames=chunk.frames)
    return _Stored(copy, coded(plan.recipe, plan.coder, copy))


def _settled(plan: Plan, chunk: Chunk) -> Chunk:
    """The chunk with the codes that a second generation will find.

    Without a bound, other codes may give the same output.
    """
    scheme, back = plan.recipe.scheme, plan.recipe.way_back(plan.reconstructor)

    def settle(band: Chunk) -> Chunk:
        return replace(band, codes=scheme.of_frame(band.frames.start).settled(band.codes, band.dither, band.kept, back))

    return joined(list(map(settle, chunk.by_frame())))
