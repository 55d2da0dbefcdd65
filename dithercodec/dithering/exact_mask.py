"""The exact mask, which marks the samples that bypass the dither: silence, flat areas, named values and literals.

A *mask* is uint8 and shaped like a chunk, or has one channel for all. It holds 0 for a sample that is dithered,
and else the place of the sample's value in `ExactMask.values`, counted from 1; or `LITERAL` if it is stored as it is.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dithercodec.dithering.mask_kernel import fill
from dithercodec.errors.exceptions import ConfigError
from dithercodec.kernels.arrays import Array
from dithercodec.materials.literals import within
from dithercodec.materials.material import Material
from dithercodec.signals.layout import Layout

MOST_NAMED = 250
"""How many values the user may keep exact. A file may name one more, its no-data value."""
LITERAL = 255


@dataclass(frozen=True)
class ExactMask:
    """Finds and restores the samples that stay exact.

    Those are every sample of a `named` value, and with `flat`, areas of silence or of pure black or white.
    """

    material: Material
    flat: bool = False
    named: tuple[float, ...] = ()
    leaves_zeros: bool = False
    """Whether areas of zeros are left to codes that keep them exact."""

    @property
    def layout(self) -> Layout:
        return self.material.layout

    def check(self) -> None:
        """Refuse a value that no sample can have."""
        layout, (low, high) = self.layout, self.layout.range
        for value in self.named:
            if layout.floating and not abs(value) <= float(np.finfo(layout.dtype).max):
                raise ConfigError(f"keep {value:g} is too large for {layout.depth}-bit floating point")
            if not layout.floating and not (low <= value <= high and value % layout.unit == 0):
                raise ConfigError(
                    f"keep {value:.10g} is not a sample value. They run from {low:.0f} to {high:.0f} "
                    f"in steps of {layout.unit:.0f}"
                )

    @cached_property
    def values(self) -> Array:
        """The sample value that each label of a mask stands for, beginning with label 1."""
        return np.array([*self.material.flat_values, *self.named], self.layout.dtype)

    @cached_property
    def range(self) -> tuple[float, float]:
        """The lowest and the highest value of a sample that is not kept. None may decode to an end that is named."""
        (low, high), unit = self.layout.range, self.layout.unit
        return low + unit * (low in self.named), high - unit * (high in self.named)

    @property
    def margin(self) -> int:
        """The rows or frames beside a chunk that `find` has to see."""
        return self.material.smallest_flat_area - 1 if self.flat else 0

    def find(self, window: Array, own: slice, drawn: bool = False, padded: bool = False) -> Array | None:
        """The mask of the `own` lines of `window`, or None.

        In a `drawn` picture, areas have their finest detail.
        In a `padded` one, strips of zeros count however narrow they are.
        """
        if not (self.flat or self.named):
            return None
        mask, first_named = None, len(self.values) - len(self.named) + 1
        flat_values, side = self.flat * self.material.flat_count, self.material.smallest_flat_area
        for label, value in enumerate(self.values, 1):
            if label >= first_named:
                found = window == value
            elif label > flat_values or (self.leaves_zeros and not value):
                continue
            elif padded and not value and not drawn:
                found = _strips(window, side)
            else:
                found = _areas(window, value, side, drawn)
            if found is not None and (found := found[own]).any():
                labels = found.view(np.uint8) * np.uint8(label)
                mask = labels if mask is None else np.maximum(mask, labels)
        return mask

    def mistakable(
        self, samples: Array, marks: Iterable[float], error_near: Callable[[float], float], low: float, high: float
    ) -> Iterator[Array]:
        """Masks of the samples that might decode to one of the `marks` for a missing sample.

        The signal runs from `low` to `high`. A named mark at an end of the type's range is guarded by `restore`.
        """
        for mark in marks:
            reach = error_near(mark) * (1 + 2**-20)
            is_guarded = not self.layout.floating and mark in self.layout.range and mark in self.named
            if reach and not is_guarded and low - reach <= mark <= high + reach:
                yield within(samples, mark - reach, mark + reach)

    def still_true(self, mask: Array, samples: Array) -> Array:
        """The mask without the marks of samples that an edit has changed."""
        return np.asarray(mask * ((self.values.take(mask - 1, mode="clip") == samples) | (mask == LITERAL)))

    def restore(self, samples: Array, mask: Array | None, literals: Array | None = None) -> Array:
        """Give the kept samples their values, and the others their range; in place. `literals` is shaped like them."""
        if self.range != self.layout.range:
            samples.clip(*np.array(self.range, samples.dtype), out=samples)
        if literals is not None:
            np.copyto(samples, literals, where=mask == LITERAL)
        return filled(samples, mask, self.values)


def with_literals(mask: Array | None, literals: Sequence[Array], shape: tuple[int, ...]) -> Array | None:
    """A mask of that `shape`, in which every further sample that one of `literals` marks is a literal."""
    if not literals:
        return mask
    marked = np.zeros(shape, np.uint8)
    for found in literals:
        marked |= found * np.uint8(LITERAL)
    marked = marked if mask is None else np.where(mask, mask, marked)
    return marked if marked.any() else None


def filled(array: Array, mask: Array | None, values: Array) -> Array:
    """`array`, with one of `values` wherever the mask names one; in place if it is contiguous."""
    if mask is not None:
        array, word = np.ascontiguousarray(array), f"u{array.itemsize}"
        fill(array.view(word).reshape(mask.size, -1), mask.ravel(), values.astype(array.dtype).view(word))
    return array


def _areas(window: Array, value: float, side: int, drawn: bool) -> Array | None:
    """Where `value` fills a whole run of sound, or a whole square in all the colours of a picture."""
    axes = range(window.ndim - 1)
    side = side // 2 if drawn else side
    if min(window.shape[:-1]) < side:
        return None
    # An area holds two neighbours on this grid each way. Most chunks end here, and the others need only a part.
    hits = _opened(_pure(window[(slice(None, None, side // 2),) * len(axes)], value), 2, axes)
    if not hits.any():
        return None
    near = tuple(
        slice(max(along.min() - 1, 0) * side // 2, (along.max() + 1) * side // 2) for along in hits.nonzero()[:-1]
    )
    found = _opened(_pure(window[near], value), side, axes)
    areas = np.zeros((*window.shape[:-1], found.shape[-1]), bool)
    areas[near] = found
    # The white between letters belongs to the page. Specks with few areas among them are noise, which is dear to keep.
    return pure if drawn and 2 * np.count_nonzero(found) > np.count_nonzero(pure := _pure(window, value)) else areas


def _strips(window: Array, side: int) -> Array | None:
    """Where zeros fill a square or a whole column, or run in from the end of a row. Others are dear to keep."""
    if not (pure := _pure(window, 0)).any():
        return None
    strips = np.zeros_like(pure) if (areas := _areas(window, 0, side, drawn=False)) is None else areas
    if len(window) >= side:
        strips |= pure.all(axis=0)
    for way in (1, -1):
        from_the_end = pure[:, ::way]
        reach = np.append(from_the_end.any(axis=0).any(axis=-1), False).argmin()  # no run is longer
        strips[:, ::way][:, :reach] |= np.logical_and.accumulate(from_the_end[:, :reach], axis=1)
    return strips


def _pure(samples: Array, value: float) -> Array:
    equal: Array = samples == value
    if equal.shape[2:] != (3,):
        return equal
    flat = equal.ravel()  # three whole passes are faster than three that skip
    return np.asarray(flat[:-2] & flat[1:-1] & flat[2:])[::3].copy().reshape(*equal.shape[:2], 1)


def _opened(pure: Array, side: int, axes: range) -> Array:
    """The union of all boxes of `side` that lie within `pure`: shrunk to their corners, and grown again."""
    moves = [((slice(None),) * axis, 1 << power) for axis in axes for power in range(side.bit_length() - 1)]
    corners = pure
    for along, reach in moves:
        corners = corners[*along, reach:] & corners[*along, :-reach]
    areas = np.zeros_like(pure)
    areas[tuple(map(slice, corners.shape))] = corners
    for along, reach in moves:
        areas[*along, reach:] |= areas[*along, :-reach]
    return areas
