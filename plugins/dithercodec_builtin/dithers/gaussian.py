from dataclasses import dataclass
from statistics import NormalDist
from typing import Annotated

import numpy as np
from msgspec import Meta

from dithercodec import Array, Dither


@dataclass(frozen=True)
class Gaussian(Dither):
    """Normal dither, like analogue noise. Choose it to model a converter; it is never exact."""

    sigma: Annotated[float, Meta(ge=0, le=8, description="The standard deviation, in steps.")] = 0.5

    def quantile(self, u: Array) -> Array:
        return np.asarray(self.sigma * np.vectorize(NormalDist().inv_cdf, otypes=[float])(u))
