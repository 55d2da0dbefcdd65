"""What even levels and codebooks share: each sample has a position among the levels, and is rounded to a code."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from operator import index

import numpy as np

from dithercodec.dithering import dither_table
from dithercodec.dithering.exact_mask import LITERAL, filled
from dithercodec.errors.exceptions import ConfigError, PluginError
from dithercodec.kernels import rounding_kernel
from dithercodec.kernels.arrays import Array
from dithercodec.materials.literals import plugged
from dithercodec.metadata import colour_space
from dithercodec.registry import discovery
from dithercodec.registry.contracts import Brief, Feedback, Reconstructor, blaming, estimates, promises_bound
from dithercodec.schemes.scheme import Rule, Scheme, Use, WayBack, no_dither
from dithercodec.signals.levels import Levels, codes_in_range, to_samples
from dithercodec.signals.signal import Signal


class Scalar(Scheme):
    """The dither is added to positions, so it needs no knowledge of how the levels are spaced."""

    levels: Levels

    @abstractmethod
    def error(self, brief: Brief) -> float:
        """The largest error in sample values, before the output is rounded to its type."""

    def check(self, use: Use) -> None:
        if use.linear and use.brief.subtracted:
            raise ConfigError(
                "linear light is for the reconstructor 'plain': subtracting the dither keeps the brightness "
                "already, and after linear light it would darken the picture"
            )
        if use.feeds_back and estimates(use.reconstructor):
            raise ConfigError(
                f"the reconstructor {discovery.name_of(use.reconstructor)!r} looks for the source within half a step, "
                f"where the quantizer {discovery.name_of(use.quantizer)!r} does not keep it"
            )

    def dither(self, numbers: Array, table: dither_table.Table, kept: Array | None, frames: range) -> Array:
        return filled(dither_table.to_offsets(table)(numbers), kept, np.zeros(LITERAL))

    def nearest(self, samples: Array, dither: Array, kept: Array | None = None) -> Array:
        return _nearest_whole(self.levels.positions(samples), dither)

    def rule(self, use: Use, feedback: Feedback | None) -> Rule:
        if not (use.linear or feedback):
            return self.nearest
        positions_of = self._positions_by_light(use) if use.linear else self.levels.positions
        to_codes = feedback or _nearest_whole
        return lambda samples, dither, _kept: to_codes(positions_of(samples), dither)

    def _positions_by_light(self, use: Use) -> Callable[[Array], Array]:
        """Each sample is put where a mix of the two levels around it gives the same light."""
        levels, white = self.levels, self.layout.full_scale
        to_light = colour_space.curve_of(use.metadata).to_light
        values = np.arange(white + 1)[:, None].repeat(self._columns, axis=1)
        below = np.floor(levels.positions(values) + 1e-9)
        dark, bright = (to_light(levels.values(codes).clip(0, white) / white) for codes in (below, below + 1))
        share = (to_light(values / white) - dark) / np.maximum(bright - dark, 1e-12)
        table = below + np.where(bright > dark, share.clip(0, 1), 0)
        if self._columns == 1:
            return lambda samples: table[:, 0][samples]
        return lambda samples: table[samples, np.arange(self._columns)]

    @property
    def _columns(self) -> int:
        """How many channels have levels of their own; 1 if they all share theirs."""
        return 1

    def codes_under_mask(self, codes: Array, kept: Array, values: Array, is_plugged: bool) -> Array:
        """They must follow from the other samples alone, for a second generation to find them again.

        Feedback or linear light would also make them vary, to no purpose.
        """
        if is_plugged:
            return plugged(codes, kept)
        columns = values[:, None].repeat(self._columns, axis=1)
        undithered = self.nearest(columns, no_dither(columns.shape))
        if self._columns == 1:
            return filled(codes, kept, undithered[:, 0])
        masks = np.broadcast_to(kept, codes.shape)
        return np.dstack([filled(codes[..., c], masks[..., c], undithered[:, c]) for c in range(self._columns)])

    def holds(self, signal: Signal) -> bool:
        """A sample counts if it is as near to a level as its type allows. Most signals fail in their first line."""
        for lines in (part for block in signal.blocks() for part in (block[:1], block[1:]) if len(part)):
            samples = lines[..., : self.layout.dithered_channels]
            if self.layout.floating and not np.isfinite(samples).all():
                return False
            if not np.array_equal(self.samples(self.nearest(samples, no_dither(samples.shape))), samples):
                return False
        return True

    def bound(self, use: Use) -> float | None:
        if use.feeds_back or (use.linear and not promises_bound(use.quantizer)):
            return None
        return self.material.bound(self.error(use.brief), max(-use.brief.low, use.brief.high))

    def samples(self, positions: Array) -> Array:
        return to_samples(self.levels, positions, self.layout)

    def positions(self, codes: Array, dither: Array, kept: Array | None, back: WayBack) -> Array:
        with blaming(back.reconstructor):
            positions = np.asarray(back.reconstructor.reconstruct(codes, dither, self.levels, self.layout))
        if positions.shape != codes.shape:
            name = type(back.reconstructor).__name__
            raise PluginError(f"the reconstructor {name} must return one position for each code")
        return positions if positions.dtype in (np.int32, np.float32) else positions.astype(float, copy=False)

    def margin(self, reconstructor: Reconstructor) -> int:
        with blaming(reconstructor):
            return index(reconstructor.lines_around(self.layout)) * self.lines_to_a_vector

    def repeating(self, rule: Rule, back: WayBack) -> Rule:
        def repeat(samples: Array, dither: Array, kept: Array | None) -> Array:
            former, untouched = self._former_codes(samples, dither, kept, back)
            return np.where(untouched, former, rule(samples, dither, kept))

        return repeat

    def settled(self, codes: Array, dither: Array, kept: Array | None, back: WayBack) -> Array:
        """Feedback overshoots full scale, where the output cannot show it, so several codes give the same sample."""
        samples = back.exact_mask.restore(self.samples(self.positions(codes, dither, kept, back)), kept)
        former, same = self._former_codes(samples, dither, kept, back)
        return np.where(same, former, codes)

    def _former_codes(self, samples: Array, dither: Array, kept: Array | None, back: WayBack) -> tuple[Array, Array]:
        """The codes from which `samples` would have been decoded, and where they do give those back."""
        offsets = back.subtracted(dither)
        return self._verified(self.nearest(samples, offsets, kept), samples, offsets, kept, back)

    def _verified(
        self, codes: Array, samples: Array, offsets: Array, kept: Array | None, back: WayBack, apart: int = 1
    ) -> tuple[Array, Array]:
        """The codes, and where they give `samples` back. Neighbouring codes are `apart`."""

        def gives_back() -> Array:
            output = self.samples(self._subtracted(codes, offsets))
            return np.asarray(back.exact_mask.restore(output, kept) == samples)

        if not (back.is_bounded and back.reconstructor.subtracts):
            # A sample at full scale may have been clipped from further out than its nearest code.
            low, high = back.exact_mask.range
            outwards = (samples == high).astype(np.int32) - (samples == low)
            codes += apart * outwards * ~gives_back()
        return codes, gives_back()

    def _subtracted(self, codes: Array, dither: Array) -> Array:
        return np.asarray(codes - dither)

    @cached_property
    def codes_in_range(self) -> range | None:
        return None if self.layout.floating else codes_in_range(self.levels, self.layout)


def _nearest_whole(positions: Array, dither: Array) -> Array:
    return rounding_kernel.nearest(positions, dither, 0, 1)
