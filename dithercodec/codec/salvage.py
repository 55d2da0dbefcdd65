"""What stands in for the chunks that a damaged file has lost."""

from collections.abc import Iterable, Iterator

import numpy as np

from dithercodec.container.records import Container
from dithercodec.signals.layout import Array, Layout
from dithercodec.signals.notices import warn


def with_gaps_filled(file: Container, found: Iterable[tuple[int, Array]]) -> Iterator[Array]:
    """The pieces in `found`, each at its start, with grey or silence between them. Warns of all that is lost."""
    layout, longest = file.recipe.layout, file.recipe.chunk_length
    losses, done = list(file.losses), 0

    def gap(first: int, stop: int) -> Iterator[Array]:
        if first < stop:
            losses.append(_in_words(first, stop, layout))
        for start in range(first, stop, longest):
            yield _filler(layout, min(longest, stop - start))

    for start, samples in found:
        yield from gap(done, start)
        yield samples
        done = start + len(samples)
    yield from gap(done, layout.length)
    for loss in losses:
        warn(f"lost to damage: {loss}")


def _filler(layout: Layout, length: int) -> Array:
    samples = np.zeros((length, *layout.line), layout.dtype)
    if layout.medium == "image":
        opaque, mid_grey = layout.full_scale, layout.unit * 2 ** (layout.depth - 1)
        samples[...] = opaque
        samples[..., : layout.dithered_channels] = mid_grey
    return samples


def _in_words(first: int, stop: int, layout: Layout) -> str:
    if layout.medium == "image":
        return f"rows {first} to {stop - 1}, now grey"
    return f"frames {first} to {stop - 1} ({first / layout.rate:.2f} to {stop / layout.rate:.2f} s), now silent"
