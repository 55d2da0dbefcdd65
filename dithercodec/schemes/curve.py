"""A step that follows the value, along a stored curve: a relative bound, or the noise of photons."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from dithercodec.dithering.sign_kernel import undither_zeros
from dithercodec.dithering.signs import pack_signs, split, unpack_signs
from dithercodec.kernels import rounding_kernel
from dithercodec.kernels.arrays import Array
from dithercodec.materials.arrangement import Decode, Encode
from dithercodec.materials.literals import Codable
from dithercodec.materials.material import Material
from dithercodec.registry.contracts import Brief, estimates
from dithercodec.schemes.scalar import Scalar
from dithercodec.schemes.scheme import RelativeBound, Rule, Use, WayBack, refuse_unless_plainly_encoded
from dithercodec.signals.curve import arithmetic_of
from dithercodec.signals.curve_kernel import FIRST, ZERO
from dithercodec.signals.levels import Levels, rounded
from dithercodec.system.pairs import paired, unpaired

LARGEST_POSITION, LARGEST_VALUE = 2**30 + 2**20, 1e290


class OnCurve(Scalar):
    """Like even levels, a curve has no ends. The encoder aims a little low where it bends, so that there is no bias."""

    def __init__(self, material: Material, levels: Levels) -> None:
        super().__init__(material, levels)
        assert levels.curve
        self.curve = arithmetic_of(levels.curve)

    def in_words(self) -> Iterator[str]:
        yield f"steps {self.curve.steps.min():.6g} to {self.curve.steps.max():.6g}, which follow the value"

    def check(self, use: Use) -> None:
        least, most = self._reach
        has_room = self.material.has_literals or least <= use.brief.low <= use.brief.high <= most
        objections = {"needs codes of over 32 bits. Allow a larger error": not has_room}
        refuse_unless_plainly_encoded(use, "has a step that follows the value", objections)

    @cached_property
    def _reach(self) -> list[float]:
        """The lowest and the highest value that has a code."""
        ends = self.curve.values_at(np.array([-LARGEST_POSITION, LARGEST_POSITION]))
        return list(map(float, ends.clip(-LARGEST_VALUE, LARGEST_VALUE)))

    def nearest(self, samples: Array, dither: Array, kept: Array | None = None) -> Array:
        aims_for = self.curve.aims_for_whole if self._aims_at_whole_numbers else self.curve.aims_for
        return self._rounded(aims_for(samples), dither)

    @property
    def _aims_at_whole_numbers(self) -> bool:
        return self.layout.unit == 1 and not self.curve.relative

    def _rounded(self, positions: Array, dither: Array) -> Array:
        return rounding_kernel.nearest(positions, dither, 0, 1)

    def codable(self, frame: int, brief: Brief, bound: float | None) -> Codable:
        """The bound counts on samples from the lowest to the highest of the brief."""
        (least, most), largest = self._reach, self.material.largest_bounded(0, None)
        return Codable(max(brief.low, least, -largest), min(brief.high, most, largest))

    def error(self, brief: Brief) -> float:
        """An aim that allows for rounding keeps an error of half a step within its bound, but may move a wider one."""
        moved = self._aims_at_whole_numbers and brief.spread > 0.5
        least, most = self._reach
        low, high = np.clip([brief.low, brief.high], least, most).tolist()
        return brief.spread * self._widest_step(low, high, brief.spread) + moved

    def _widest_step(self, low: float, high: float, spread: float) -> float:
        """Of the pieces into which an error can carry these values. An aim is within half a step of its value."""
        ends = self.curve.positions_of(np.array([low, high])) + np.array([-1, 1]) * (spread + 0.5)
        first, last = np.searchsorted(self.curve.knots[1:-1], ends)
        return float(self.curve.steps[first : last + 1].max())

    def error_near(self, value: float, brief: Brief, bound: float | None) -> float:
        error = brief.spread * self._widest_step(value, value, 2 * brief.spread)
        return min(self.material.bound(min(error, 1e300), abs(value)), bound or 0)

    def repeating(self, rule: Rule, back: WayBack) -> Rule:
        """An estimate may lie at the very edge of its cell, so it is rounded from its own position, not from an aim."""
        return super().repeating(lambda samples, dither, _: self._rounded(self.levels.positions(samples), dither), back)


class OnRelativeCurve(OnCurve):
    """A code has the sign of its sample. A chunk stores the signs and the zeros apart, and gives the coder sizes."""

    leaves_gaps = True
    keeps_zeros = True

    def in_words(self) -> Iterator[str]:
        yield "steps in proportion to the value"

    def _rounded(self, positions: Array, dither: Array) -> Array:
        codes = super()._rounded(positions, dither)
        undither_zeros(codes.ravel())
        return codes

    def literals(self, samples: Array) -> Iterator[Array]:
        """Sizes below the curve, such as subnormal numbers."""
        least = min(float(self.curve.values[0]), self.layout.range[1])
        with np.errstate(invalid="ignore"):  # a signalling NaN
            small = (samples < least) & (samples > -least) & (samples != 0) if least > self.layout.unit else None
        if small is not None and small.any():
            yield small

    def codes_under_mask(self, codes: Array, kept: Array, values: Array, is_plugged: bool) -> Array:
        return np.where(kept, np.int32(ZERO), codes)

    def _widest_step(self, low: float, high: float, spread: float) -> float:
        return float(self.curve.steps_at(self.curve.positions_of(np.array([max(-low, high)])) + spread)[0])

    def error_near(self, value: float, brief: Brief, bound: float | None) -> float:
        return super().error_near(value, brief, bound) if value else 0

    def relative_bound(self, use: Use) -> RelativeBound:
        """Each piece's error is set against the least size that can be carried into that piece."""
        curve, unit = self.curve, self.layout.unit
        sizes = curve.values_at(FIRST + np.maximum(curve.knots[:-1] - use.brief.spread, 0))
        errors = use.brief.spread * curve.steps
        if unit:  # in a piece that repeats, any fraction of a unit may come up
            sizes, repeats = np.ceil(sizes / unit) * unit, np.arange(len(errors)) >= curve.octave
            errors = np.where(repeats, errors + unit / 2, np.ceil(errors / unit - 0.5) * unit)
        with np.errstate(over="ignore"):
            shares = self._with_rounding(errors, sizes) / sizes
        share = float(shares[min(curve.octave, 1) :].max())
        floor = float(self._with_rounding(errors[0], curve.values[1])) if shares[0] > share else 0
        return RelativeBound(share, floor)

    def _with_rounding(self, errors: Array, sizes: Array | float) -> Array:
        """Rounding to floating point at most doubles an error, if the arithmetic is finer than the type."""
        most = errors * (1 + 2**-20) if self.layout.depth < 64 else math.inf
        return np.asarray(errors + np.minimum((sizes + errors) * self.layout.precision, most))

    def pack(self, codes: Array, dither: Array, kept: Array | None, encode: Encode) -> bytes:
        sizes, signs = split(codes)
        return paired(encode(sizes, signs.for_sizes(dither)), pack_signs(signs, codes.shape, kept))

    def unpack(self, data: bytes, dither: Array, kept: Array | None, decode: Decode) -> Array:
        data, of_signs = unpaired(data)
        signs = unpack_signs(of_signs, dither.shape, kept)
        return signs.joined(decode(data, signs.for_sizes(dither)))

    def for_coder(self, data: bytes, shape: tuple[int, ...]) -> tuple[bytes, tuple[int, ...]]:
        return unpaired(data)[0], shape

    def positions(self, codes: Array, dither: Array, kept: Array | None, back: WayBack) -> Array:
        """Near the least size there is no estimate. Held back, it would hide its code from a second generation."""
        positions = super().positions(codes, dither, kept, back)
        if not estimates(back.reconstructor):
            return positions
        centres = codes - dither
        return np.where(np.abs(centres) < FIRST + self.curve.knots[0] + 1, centres, positions)

    def samples(self, positions: Array) -> Array:
        return rounded(self.curve.values_at(positions), self.layout, origin=-0.0)  # adding that keeps a zero's sign

    def _former_codes(self, samples: Array, dither: Array, kept: Array | None, back: WayBack) -> tuple[Array, Array]:
        """A sample of the least size may have been held back from further in than its nearest code."""
        codes, same = super()._former_codes(samples, dither, kept, back)
        if same.all():
            return codes, same
        return self._verified(codes - np.sign(codes) * ~same, samples, back.subtracted(dither), kept, back)
