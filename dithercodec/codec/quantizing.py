"""Signal -> chunks -> + dither -> quantizer: the half of the way that `encode` and `reduce` share."""

from dithercodec.codec.chunks import Chunk
from dithercodec.codec.plan import Plan
from dithercodec.signals.layout import Array
from dithercodec.system.parallel import Flow


def quantized(plan: Plan) -> Flow[Chunk]:
    """The chunks of the plan's signal, for one pass."""
    recipe, layout, rule = plan.recipe, plan.recipe.layout, plan.rule()

    def quantize(item: tuple[int, Array]) -> Chunk:
        start, block = item
        samples = block[..., : layout.dithered_channels]
        alpha = block[..., -1:] if layout.has_alpha else None
        dither = recipe.dither_at(start)
        return Chunk(start, rule(start, samples, dither), dither, alpha)

    blocks = zip(recipe.starts, plan.signal.blocks(recipe.chunk_length), strict=True)
    return Flow[tuple[int, Array]](blocks, len(recipe.starts)).then(quantize, in_order=plan.feeds_back)
