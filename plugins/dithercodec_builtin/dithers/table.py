from dataclasses import dataclass
from typing import Annotated

import numpy as np
from msgspec import Meta

from dithercodec import Array, ConfigError, Dither

MOST = 4096
Offset = Annotated[float, Meta(ge=-64, le=64)]
Weight = Annotated[float, Meta(ge=0, le=1e15)]


@dataclass(frozen=True)
class Table(Dither):
    """Any offsets, each as likely as its weight says. `design` writes one."""

    offsets: Annotated[tuple[Offset, ...], Meta(min_length=1, max_length=MOST, description="In steps.")] = (-0.25, 0.25)
    weights: (
        Annotated[tuple[Weight, ...], Meta(max_length=MOST, description="One for each offset; equal if not given.")]
        | None
    ) = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.weights is not None and len(self.weights) != len(self.offsets):
            raise ConfigError(
                f"there are {len(self.offsets)} offsets, but {len(self.weights)} weights. Give one for each"
            )
        if self.weights and not any(self.weights):
            raise ConfigError("the weights are all 0. At least one offset must occur")

    def quantile(self, u: Array) -> Array:
        order = np.argsort(self.offsets)
        below = np.cumsum(np.take(self.weights, order) if self.weights else np.ones(len(order)))
        return np.take(self.offsets, order[np.searchsorted(below / below[-1], u)])
