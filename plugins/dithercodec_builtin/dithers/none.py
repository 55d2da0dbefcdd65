from dataclasses import dataclass

import numpy as np

from dithercodec import Array, Dither


@dataclass(frozen=True)
class NoDither(Dither):
    """No dither: the least noise and the smallest file, with bands and spurs."""

    def quantile(self, u: Array) -> Array:
        return np.zeros_like(u)
