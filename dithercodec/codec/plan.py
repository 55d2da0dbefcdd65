"""A job that is ready to run."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from dithercodec.codec import rounding
from dithercodec.container.recipe import Place, Recipe
from dithercodec.dithering.dither_table import NO_DITHER
from dithercodec.kernels.arrays import Array
from dithercodec.metadata.fits_header import HEADER, with_history
from dithercodec.metadata.sample_tags import restated
from dithercodec.metadata.tiff_pages import no_data_values
from dithercodec.registry.contracts import Brief, Coder, Quantizer, Reconstructor, blaming
from dithercodec.signals.drawn import DRAWN_BITS, packed_bits
from dithercodec.signals.layout import Layout
from dithercodec.signals.levels import Levels
from dithercodec.signals.signal import RECIPE, Signal, Tag

FEW_SAMPLES = 1 << 14
MOSTLY_STILL = 0.9
"""The share of samples that stay exactly as they were, as on a screen or in an animation."""


@dataclass(frozen=True, eq=False)
class Plan:
    """A prepared signal, its recipe, and the plugins that follow it. With `feeds_back`, the quantizer rounds.

    `source` is the layout before preparing. `drawn` is for a picture that is no photo.
    With `may_copy`, a chunk need not be dithered if it is smaller exact. `others` are for the signal's own others.
    No other sample may decode to one of the `marks`, which stand for a missing one.
    """

    signal: Signal
    recipe: Recipe
    brief: Brief
    quantizer: Quantizer
    coder: Coder
    reconstructor: Reconstructor
    source: Layout
    feeds_back: bool = False
    drawn: bool = False
    may_copy: bool = False
    others: tuple["Plan", ...] = ()
    marks: tuple[float, ...] = ()

    @property
    def parts(self) -> tuple["Plan", ...]:
        return (self, *self.others)

    @cached_property
    def all_marks(self) -> tuple[float, ...]:
        """With the signal's own no-data values."""
        return (*self.marks, *no_data_values(self.signal))

    def kept(self, place: Place, window: Array, own: slice) -> Array | None:
        """The mask at `place` in one frame, whose samples are the `own` lines of `window`."""
        return self.recipe.exact_mask.find(window, own, self.drawn, padded=self.brief.measured)

    def must_copy(self, place: Place) -> bool:
        return False

    def worth_copying(self, frames: list[Array], size: int) -> bool:
        """Whether to see if a chunk takes less than `size` bytes when it is exact. Photos and footage are spared."""
        samples = frames[0]
        if self.may_copy and self.recipe.layout.plane and len(frames) > 1:
            return bool(np.mean([a[::8] == b[::8] for a, b in pairwise(frames)]) > MOSTLY_STILL)
        if not self.may_copy or self.drawn or samples.size <= FEW_SAMPLES:
            return self.may_copy
        bits = 8 * (size // len(frames)) / samples.size
        return packed_bits(samples) < max(DRAWN_BITS, bits + min(bits, 1))

    def rule(self, frame: int) -> rounding.Rule:
        """A fresh one, for one pass over a sound or one picture."""
        recipe = self.recipe.of_frame(frame)
        layout, levels = recipe.layout, recipe.levels
        if levels is None:
            return rounding.exact(layout)
        with blaming(self.quantizer):
            feedback = self.quantizer.feedback(layout, self.brief) if self.feeds_back else None
        if levels.palette:
            return rounding.on_palette(levels.palette, self.recipe, self.quantizer, feedback)
        grid = Levels() if self.recipe.linear else levels
        rule = rounding.fed_back(grid.positions, self.quantizer, feedback) if feedback else rounding.nearest(grid)
        return rounding.in_linear_light(levels, self.signal, rule) if self.recipe.linear else rule

    @property
    def tags(self) -> tuple[Tag, ...]:
        """The signal's own. A recipe among them was for another file."""
        return tuple(tag for tag in self.signal.metadata if tag.name != RECIPE)

    def metadata_for(self, layout: Layout) -> tuple[Tag, ...]:
        """The tags, true of an output with `layout`."""
        recipe = self.recipe
        if not self.tags or (recipe.lossless and layout == recipe.layout):
            return self.tags
        dither = "no dither" if recipe.table == NO_DITHER else f"dither {recipe.dither}"
        how = "; ".join([*recipe.changes, dither, f"quantizer {recipe.quantizer}"])
        tags = restated(self.tags, self.source, layout, how, exact=recipe.lossless)
        # A bound counts in the source's values, from the source's samples.
        bound = recipe.bound if layout == self.source and not recipe.preparation else None
        return tuple(Tag(HEADER, with_history(tag.data, bound)) if tag.name == HEADER else tag for tag in tags)
