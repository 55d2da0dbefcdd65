"""What stands in for the chunks that a damaged file has lost."""

from collections.abc import Iterable, Iterator

from dithercodec.container.recipe import Recipe
from dithercodec.errors.notices import warn
from dithercodec.kernels.arrays import Array


def with_gaps_filled(
    recipe: Recipe, found: Iterable[tuple[int, Array]], lines: range, losses: Iterable[str]
) -> Iterator[Array]:
    """The `lines` of a signal, from the pieces that were `found` and with filler in the gaps. It warns of each loss."""
    material, longest = recipe.material, recipe.chunk_length
    lost, done = list(losses), lines.start

    def gap(first: int, stop: int) -> Iterator[Array]:
        if first < stop:
            lost.append(material.loss_in_words(first, stop - 1))
        for start in range(first, stop, longest):
            yield material.filler(min(longest, stop - start))

    for start, samples in found:
        if len(wanted := samples[max(lines.start - start, 0) : max(lines.stop - start, 0)]):
            yield from gap(done, start)
            yield wanted
            done = max(start, done) + len(wanted)
    yield from () if recipe.layout.is_open else gap(done, lines.stop)
    for loss in lost:
        warn(f"lost to damage: {loss}")
