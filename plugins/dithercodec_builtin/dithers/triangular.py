from dataclasses import dataclass
from typing import Annotated

import numpy as np
from msgspec import Meta

from dithercodec import Array, Dither


@dataclass(frozen=True)
class Triangular(Dither):
    """The usual dither for sound (TPDF). Even left in, its noise level does not follow the signal."""

    width: Annotated[float, Meta(ge=0, le=16, description="From end to end, in steps.")] = 2.0

    def quantile(self, u: Array) -> Array:
        offsets: Array = np.where(u < 0.5, np.sqrt(2 * u) - 1, 1 - np.sqrt(2 - 2 * u))
        return self.width / 2 * offsets
