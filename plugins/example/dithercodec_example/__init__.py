"""A dither in a package of its own. The entry point in pyproject.toml gives it the name `arcsine`."""

from dataclasses import dataclass

import numpy as np

import dithercodec


@dataclass(frozen=True)
class Arcsine(dithercodec.Dither):
    """A sine wave's amplitude distribution."""

    width: float = 1.0

    def quantile(self, u: dithercodec.Array) -> dithercodec.Array:
        return self.width / 2 * np.sin(np.pi * (u - 0.5))
