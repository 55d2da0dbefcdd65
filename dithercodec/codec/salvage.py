"""What stands in for the chunks that a damaged file has lost."""

from collections.abc import Iterable, Iterator

import numpy as np

from dithercodec.container.recipe import Recipe
from dithercodec.errors.notices import warn
from dithercodec.kernels.arrays import Array
from dithercodec.signals.layout import Layout


def with_gaps_filled(
    recipe: Recipe, found: Iterable[tuple[int, Array]], lines: range, losses: Iterable[str]
) -> Iterator[Array]:
    """`lines` from the pieces in `found`, each at its start, with filler between them. Warns of all that is lost."""
    layout, longest = recipe.layout, recipe.chunk_length
    lost, done = list(losses), lines.start

    def gap(first: int, stop: int) -> Iterator[Array]:
        if first < stop:
            lost.append(_in_words(first, stop, layout))
        for start in range(first, stop, longest):
            yield _filler(layout, min(longest, stop - start))

    for start, samples in found:
        if len(wanted := samples[max(lines.start - start, 0) : max(lines.stop - start, 0)]):
            yield from gap(done, start)
            yield wanted
            done = max(start, done) + len(wanted)
    yield from gap(done, lines.stop)
    for loss in lost:
        warn(f"lost to damage: {loss}")


def _filler(layout: Layout, length: int) -> Array:
    samples = np.zeros((length, *layout.line), layout.dtype)
    if layout.has_white:
        opaque, mid_grey = layout.full_scale, layout.unit * 2 ** (layout.depth - 1)
        samples[...] = opaque
        samples[..., : layout.dithered_channels] = mid_grey
    elif layout.floating and layout.medium == "image":
        samples[...] = np.nan
    return samples


def _in_words(first: int, stop: int, layout: Layout) -> str:
    if layout.medium == "audio":
        return f"frames {first} to {stop - 1} ({first / layout.rate:.2f} to {stop / layout.rate:.2f} s), now silent"
    now = "grey" if layout.has_white else "NaN" if layout.floating else "0"
    if not layout.frame_axes:
        return f"rows {first} to {stop - 1}, now {now}"
    return "frame {}, row {} to frame {}, row {}, now {}".format(
        *divmod(first, layout.height), *divmod(stop - 1, layout.height), now
    )
