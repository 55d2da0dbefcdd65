from dataclasses import dataclass

from dithercodec import Array, Layout, Levels, Reconstructor


@dataclass(frozen=True)
class Plain(Reconstructor):
    """Non-subtractive: the levels themselves, dither left in, as other tools give them."""

    subtracts = False

    def reconstruct(self, codes: Array, dither: Array, levels: Levels, layout: Layout) -> Array:
        return codes

    def spread(self, reach: float) -> float:
        return 0.5 + reach
