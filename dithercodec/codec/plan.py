"""A job that is ready to run. All that decides a code is settled here."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from dithercodec.config.defaults import UNDITHERED_RECONSTRUCTOR
from dithercodec.config.settings import plugin_from
from dithercodec.container.recipe import Place, Recipe
from dithercodec.dithering.dither_table import NO_DITHER
from dithercodec.errors.exceptions import PluginError
from dithercodec.kernels.arrays import Array
from dithercodec.materials.material import Job
from dithercodec.metadata.sample_tags import restated, stating_bound
from dithercodec.metadata.tiff_pages import no_data_values
from dithercodec.registry.choice import Choice
from dithercodec.registry.contracts import Brief, Coder, Feedback, Quantizer, Reconstructor, blaming
from dithercodec.schemes.scheme import Rule, Use
from dithercodec.signals.layout import Layout
from dithercodec.signals.signal import RECIPE, Signal, Tag


@dataclass(frozen=True, eq=False)
class Plan:
    """A prepared signal, its recipe, and the plugins that follow it."""

    signal: Signal
    recipe: Recipe
    job: Job
    brief: Brief
    quantizer: Quantizer
    coder: Coder
    reconstructor: Reconstructor
    source: Layout
    """The layout before the signal was prepared."""
    feeds_back: bool = False
    """Whether the quantizer does the rounding itself, so that chunks must be quantized in order."""
    is_drawn: bool = False
    may_copy: bool = False
    """Whether a chunk is stored exactly if that is smaller."""
    may_be_still: bool = False
    """Whether the dither is fresh in each frame only by default, so that its cost is worth measuring."""
    others: tuple["Plan", ...] = ()
    """The plans for the further parts of the file."""
    marks: tuple[float, ...] = ()
    """Values that stand for a missing sample, besides those that the signal's metadata declares."""

    @property
    def parts(self) -> tuple["Plan", ...]:
        return (self, *self.others)

    @cached_property
    def all_marks(self) -> tuple[float, ...]:
        """Every value that stands for a missing sample. No other sample may decode to one."""
        return (*self.marks, *no_data_values(self.signal)) if self.recipe.material.keeps_no_data(self.job) else ()

    @cached_property
    def use(self) -> Use:
        recipe = self.recipe
        return Use(
            job=self.job,
            brief=self.brief,
            quantizer=self.quantizer,
            reconstructor=self.reconstructor,
            dither=recipe.dither,
            table=recipe.table,
            pattern=recipe.pattern,
            linear=recipe.linear,
            fits_gamut=recipe.fits_gamut,
            feeds_back=self.feeds_back,
            metadata=self.signal.metadata,
        )

    def with_feedback(self) -> Self:
        """The same plan, knowing whether the quantizer has a rounding rule of its own."""
        return replace(self, feeds_back=self.recipe.scheme.dithers and self._feedback() is not None)

    def checked(self) -> Self:
        """The same plan with its error bound, provided that the scheme can work with the rest of it."""
        scheme = self.recipe.scheme
        scheme.check(self.use)
        recipe = replace(
            self.recipe,
            bound=scheme.bound(self.use),
            relative_bound=scheme.relative_bound(self.use),
            bound_in_steps=scheme.bound_in_steps(self.use),
        )
        return replace(self, recipe=recipe)

    def without_dither(self) -> Self:
        """The plan for samples that lie on the levels already. Plain rounding keeps them exactly."""
        plain, levels = plugin_from(Reconstructor, UNDITHERED_RECONSTRUCTOR), self.recipe.scheme.without_dither()
        recipe = replace(
            self.recipe, levels=levels, table=NO_DITHER, linear=False, reconstructor=Choice.of(plain), bound=0.0
        )
        return replace(self, recipe=replace(recipe, new_models=False), reconstructor=plain, feeds_back=False)

    def rule(self, frame: int, steps: Array | None = None) -> Rule:
        """A fresh rule by which samples become codes, for one pass over a sound or over one picture."""
        scheme = self.recipe.scheme.of_frame(frame).with_steps(steps)
        return scheme.rule(self.use, self._feedback() if self.feeds_back else None)

    def _feedback(self) -> Feedback | None:
        """The quantizer's own rounding, with a check of what it returns."""
        with blaming(self.quantizer):
            feedback = self.quantizer.feedback(self.recipe.material.frame, self.brief)
        if feedback is None:
            return None

        def checked(positions: Array, dither: Array) -> Array:
            with blaming(self.quantizer):
                codes = np.asarray(feedback(positions, dither))
            if codes.shape != dither.shape or codes.dtype.kind not in "iu":
                raise PluginError(
                    f"the feedback of the quantizer {type(self.quantizer).__name__} must return integer codes "
                    "shaped like its positions"
                )
            return np.array(codes, np.int32, order="C")

        return checked

    def kept(self, place: Place, window: Array, own: slice) -> Array | None:
        """The exact mask at `place`, whose samples are the `own` lines of `window`."""
        return self.recipe.exact_mask.find(window, own, self.is_drawn, padded=self.brief.measured)

    def must_copy(self, place: Place) -> bool:
        """Whether a chunk is to be stored exactly, whatever its size."""
        return False

    def is_worth_copying(self, frames: list[Array], size: int) -> bool:
        """Whether to see if a chunk takes less than `size` bytes when it is stored exactly."""
        return self.may_copy and self.recipe.material.is_worth_copying(frames, size, self.is_drawn)

    @property
    def tags(self) -> tuple[Tag, ...]:
        """The signal's metadata, less any recipe, which was for another file."""
        return tuple(tag for tag in self.signal.metadata if tag.name != RECIPE)

    def metadata_for(self, layout: Layout) -> tuple[Tag, ...]:
        """The tags, made true of an output with `layout`."""
        recipe = self.recipe
        if not self.tags or (recipe.lossless and layout == recipe.layout):
            return self.tags
        dither = "no dither" if recipe.table == NO_DITHER else f"dither {recipe.dither}"
        how = "; ".join([*recipe.changes, dither, f"quantizer {recipe.quantizer}"])
        tags = restated(self.tags, self.source, layout, how, exact=recipe.lossless)
        # A bound counts in the source's values, from the source's samples.
        return stating_bound(tags, recipe.bound if layout == self.source and not recipe.preparation else None)
