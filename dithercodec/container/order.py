"""The order in which a file has the chunks of its parts, and their numbers."""

import heapq
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate, chain
from typing import TypeVar

from dithercodec.container.recipe import Place, Recipe

T = TypeVar("T")


class ChunkOrder:
    """Chunks are counted on from part to part. A video of unknown length counts them as they lie in the file."""

    def __init__(self, recipes: Sequence[Recipe]) -> None:
        self._recipes, self.is_open = recipes, recipes[0].layout.is_open
        self._counts = [len(recipe.starts) if self.is_open else recipe.chunk_count for recipe in recipes]
        *self._firsts, self._total = accumulate(self._counts, initial=0)

    def number_of(self, part: int, number: int) -> int:
        """The file's number for the chunk that has that `number` within its part."""
        group, number = divmod(number, self._counts[part]) if self.is_open else (0, number)
        return group * self._total + self._firsts[part] + number

    def merged(self, by_part: Sequence[Iterable[T]], place_of: Callable[[T], Place]) -> Iterator[tuple[int, int, T]]:
        """The chunks of all parts, each after its part and its number.

        Planes take turns, so that the start of a video is whole.
        """

        def of_part(part: int) -> Iterator[tuple[int, int, T]]:
            number_at = self._recipes[part].number_at
            return ((part, self.number_of(part, number_at(place_of(chunk))), chunk) for chunk in by_part[part])

        parts = map(of_part, range(len(by_part)))
        if self._recipes[0].material.parts_take_turns:
            return iter(heapq.merge(*parts, key=lambda found: place_of(found[2]).frames.start))
        return chain.from_iterable(parts)

    def group_begun(self, part: int, place: Place) -> int | None:
        """The number of the group of frames whose first chunk this is, if it is one."""
        return None if part or place.start else place.frames.start // self._recipes[0].chunk_frames
