from dataclasses import dataclass
from typing import Annotated

from msgspec import Meta

from dithercodec import Array, Dither


@dataclass(frozen=True)
class Rectangular(Dither):
    """Full dither, uniform over one step. Subtracted, its error is independent of the signal, short of clipping."""

    width: Annotated[float, Meta(ge=0, le=16, description="From end to end, in steps.")] = 1.0

    def quantile(self, u: Array) -> Array:
        return self.width * (u - 0.5)
