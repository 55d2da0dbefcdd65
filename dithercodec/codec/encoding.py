"""Signal -> chunks -> + dither -> quantizer -> coder -> container."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from dithercodec.codec.chunks import Chunk, coded
from dithercodec.codec.plan import Plan
from dithercodec.codec.quantizing import quantized
from dithercodec.codec.reconstructing import former_codes, reconstructed
from dithercodec.container import records


def encode(plan: Plan, threads: int | None) -> Iterator[bytes]:
    """The bytes of the .dith file, piece by piece."""
    recipe, metadata = plan.recipe, plan.metadata_for(plan.signal.layout)
    chunks = quantized(plan)
    if recipe.bound is None:
        chunks = chunks.then(partial(_settled, plan))
    payloads = chunks.then(partial(coded, recipe, plan.coder))
    return records.pack(recipe, plan.signal.format, metadata, payloads.run(threads))


def _settled(plan: Plan, chunk: Chunk) -> Chunk:
    """Feedback overshoots full scale and rings through silence, where the output cannot show it.
    These codes give the same output without that, and are the ones that a second generation finds.
    """
    output = reconstructed(plan.recipe, plan.reconstructor, chunk._replace(alpha=None))
    codes, same = former_codes(plan.recipe, plan.reconstructor, chunk.start, output, chunk.dither)
    return chunk._replace(codes=np.where(same, codes, chunk.codes))
