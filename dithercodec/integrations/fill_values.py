"""The values that may mark the missing cells of a chunk. Readers find those by equality, so they must stay exact.

xarray stores its `_FillValue` as an attribute, which no codec sees. So the samples themselves have to show it.
"""

from collections.abc import Callable, Iterable

import numpy as np

from dithercodec.kernels.arrays import Array
from dithercodec.signals.layout import WIDEST_RANGE, Layout

MOST_FAR_VALUES = 4
"""An array may have several marks, such as one for the sea and one for a failed reading."""
ErrorAt = Callable[[float], float]
"""The largest error of a sample of that value."""
FAR_SHARE = 1 / 16
"""A value that occurs only once is far if it lies this share of the range away from the rest."""


def within_reach(values: Iterable[float], finite: Array, error_at: ErrorAt) -> tuple[float, ...]:
    """Those of `values` that one of the `finite` samples has, or that one might decode to."""
    if not finite.size:
        return ()
    low, high = float(finite.min()), float(finite.max())
    return tuple(value for value in dict.fromkeys(values) if low - error_at(low) <= value <= high + error_at(high))


def usual_for(layout: Layout) -> tuple[float, ...]:
    """The usual marks of a type.

    Packed integers fill their type's range and leave its ends for the mark, so it may lie next to the data.
    """
    if layout.floating or layout.depth not in (16, 32):
        return ()
    low, high = layout.range
    return (low, low + 1, high) if layout.signed else (high,)


def far_extremes(finite: Array, known: Iterable[float], error_at: ErrorAt) -> tuple[float, ...]:
    """The lowest and the highest values that lie far from the rest. Those that are `known` are left out of both."""
    rest, found = finite, list[float]()
    for value in known:
        rest = rest[rest != value]
    while rest.size and len(found) < MOST_FAR_VALUES:
        if not (far := [end for end in {rest.min(), rest.max()} if _is_far(end, rest, error_at(float(end)))]):
            break
        found += sorted(map(float, far))
        rest = rest[~np.isin(rest, far)]
    # Whole numbers beyond a double's reach cannot be named, and are stored as they are in any case.
    return tuple(value for value in found if finite.dtype.kind == "f" or abs(value) < WIDEST_RANGE)


def _is_far(extreme: np.generic, samples: Array, error: float) -> bool:
    others = samples[samples != extreme]
    if not others.size:
        return True
    gap, reach = sorted(abs(float(end) - extreme.item()) for end in (others.min(), others.max()))
    is_repeated = samples.size - others.size > 1
    return bool(gap > 2 * error and (is_repeated or gap > FAR_SHARE * reach))
