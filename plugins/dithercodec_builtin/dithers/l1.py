import math
from dataclasses import dataclass

import numpy as np

from dithercodec import Array
from dithercodec_builtin.dithers.controlled import Controlled


@dataclass(frozen=True)
class L1(Controlled):
    """Partial dither with most of its mass at its two ends: few output values, so it recompresses well."""

    def best_alpha(self, weight: float) -> float:
        return weight / (2 - weight) if self.norm == 2 else weight / (1 + math.sqrt(1 - weight**2))

    def quantile(self, u: Array) -> Array:
        return np.clip(u - 0.5, -self.span / 2, self.span / 2)
