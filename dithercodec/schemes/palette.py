"""Levels that are whole colours: each pixel has one code, which stands for an ink."""

from collections.abc import Iterator

import numpy as np

from dithercodec.dithering import dither_table
from dithercodec.errors.exceptions import ConfigError
from dithercodec.kernels.arrays import Array
from dithercodec.materials.material import Material
from dithercodec.registry.contracts import Brief, Feedback, Quantizer, Reconstructor
from dithercodec.schemes.scheme import Rule, Scheme, Use, refuse_without_colours
from dithercodec.signals.levels import Levels
from dithercodec.signals.signal import Signal


class OnPalette(Scheme):
    """Nothing lies between two inks. So the decoder never subtracts the dither, and no error bound holds."""

    levels: Levels

    def __init__(self, material: Material, levels: Levels) -> None:
        super().__init__(material, levels)
        assert levels.palette
        self.palette = levels.palette

    def in_words(self) -> Iterator[str]:
        yield f"{len(self.palette.colours)} inks"

    @property
    def needs_rgb(self) -> bool:
        return True

    def accepted(self, quantizer: Quantizer, brief: Brief, room: int) -> Levels:
        refuse_without_colours(self.material)
        return self.levels

    def check_reconstructor(self, reconstructor: Reconstructor) -> None:
        refuse_subtracting(reconstructor)

    def flaw(self, chunk_length: int, keeps_samples: bool, linear: bool) -> str | None:
        if flaw := super().flaw(chunk_length, keeps_samples, linear):
            return flaw
        if self.layout.depth != 8 or keeps_samples or linear:
            return "a palette is for 8 bits, and goes with no kept samples"
        return None

    def code_shape(self, samples: tuple[int, ...]) -> tuple[int, ...]:
        return (*samples[:-1], 1)

    def dither(self, numbers: Array, table: dither_table.Table, kept: Array | None, frames: range) -> Array:
        """It stays uniform, because the inks of a pixel have to share out the pattern's numbers."""
        return dither_table.to_uniform(numbers)

    def nearest(self, samples: Array, dither: Array | None = None, kept: Array | None = None) -> Array:
        """This is right only for pixels that are inks. All others need `rule`, which knows the gamut."""
        return self.palette.codes_of(samples)[..., None].astype(np.int32)

    def rule(self, use: Use, feedback: Feedback | None) -> Rule:
        """Each colour becomes a mix of up to four inks, and the dither or the feedback picks one of those."""
        from dithercodec.colour.gamut import mixer
        from dithercodec.dithering.ink_choice import picker

        mixes_of = mixer(self.palette, use.fits_gamut, calm=feedback is None)
        if feedback is None:
            pick = picker(self.palette, use.table)
            return lambda samples, uniform, _kept: pick(mixes_of(samples), uniform)
        offsets = dither_table.to_offsets(use.table)
        return lambda samples, uniform, _kept: feedback(mixes_of(samples), offsets(dither_table.from_uniform(uniform)))

    def holds(self, signal: Signal) -> bool:
        colours = (block[..., :3] for block in signal.blocks())
        return all(np.array_equal(self.samples(self.nearest(block)), block) for block in colours)

    def bound(self, use: Use) -> None:
        return None

    def samples(self, positions: Array) -> Array:
        return np.asarray(self.palette.samples.take(positions[..., 0], axis=0, mode="clip"))

    @property
    def output_levels(self) -> Levels:
        return self.levels


def refuse_subtracting(reconstructor: Reconstructor | None) -> None:
    if reconstructor and reconstructor.subtracts:
        raise ConfigError("a palette has nothing between its inks, so it needs the reconstructor 'plain'")
