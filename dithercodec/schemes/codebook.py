"""Levels from a list of values, spaced in any way. Mu-law and Lloyd-Max give these."""

from collections.abc import Iterator

from dithercodec.materials.literals import Codable
from dithercodec.registry.contracts import Brief
from dithercodec.schemes.scalar import Scalar
from dithercodec.signals.layout import Layout
from dithercodec.signals.levels import Levels


class Codebook(Scalar):
    """Unlike even levels, a codebook has ends. A sample beyond one gets the code of that end."""

    def in_words(self) -> Iterator[str]:
        yield f"{len(self.levels.codebook)} levels"

    def error(self, brief: Brief) -> float:
        values = self.levels.codebook
        return brief.spread * float(self.levels.cells.max()) + max(0.0, values[0] - brief.low, brief.high - values[-1])

    def codable(self, frame: int, brief: Brief, bound: float | None) -> Codable:
        """The bound counts on samples from the lowest to the highest of the brief."""
        largest = self.material.largest_bounded(0, None)
        return Codable(max(brief.low, -largest), min(brief.high, largest))

    def rescaled(self, reduced: Layout) -> Levels:
        scale = self.material.scale_to(reduced)
        return Levels(codebook=tuple(scale * value for value in self.levels.codebook))
