from dataclasses import dataclass

from dithercodec import Array
from dithercodec_builtin.dithers.controlled import Controlled


@dataclass(frozen=True)
class L2(Controlled):
    """Partial dither, uniform over part of a step (Klimesh's): the least spur power for its noise."""

    def best_alpha(self, weight: float) -> float:
        return 3 * weight / (4 - weight) if self.norm == 1 else weight

    def quantile(self, u: Array) -> Array:
        return self.span * (u - 0.5)
