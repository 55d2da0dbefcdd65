from dataclasses import dataclass
from typing import Annotated

import numpy as np
from msgspec import Meta

from dithercodec import Array, ConfigError, Dither
from dithercodec_builtin.dithers.controlled import DEFAULT_LAMBDA, Alpha, Lambda


@dataclass(frozen=True)
class Points(Dither):
    """A few equally likely offsets: the fewest output values, so it recompresses best. It leaves finer bands."""

    count: Annotated[int, Meta(ge=1, le=256, description="How many offsets. With many, it becomes l2.")] = 2
    lambda_: Lambda | None = None
    alpha: Alpha | None = None

    alternatives = (("lambda",), ("alpha",))

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.alpha is not None and self.lambda_ is not None:
            raise ConfigError("give alpha or lambda, not both")

    @property
    def span(self) -> float:
        """Alpha. The one that is best under norm 2 is lambda itself, whatever the count."""
        return next(value for value in (self.alpha, self.lambda_, DEFAULT_LAMBDA) if value is not None)

    def quantile(self, u: Array) -> Array:
        return np.asarray(self.span * ((np.floor(u * self.count) + 0.5) / self.count - 0.5))

    def facts(self) -> dict[str, float]:
        return {"alpha": self.span}
