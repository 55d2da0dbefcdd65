"""A stream of rows or frames, cut into blocks that also show their neighbours."""

from collections.abc import Callable, Iterable, Iterator
from typing import Protocol, Self, TypeVar


class Lines(Protocol):
    def __len__(self) -> int: ...
    def __getitem__(self, lines: slice, /) -> Self: ...


T = TypeVar("T", bound=Lines)


def overlapping(
    pieces: Iterable[T], length: int, margin: int, join: Callable[[list[T]], T]
) -> Iterator[tuple[T, slice]]:
    """For each block of `length` lines: a window with up to `margin` more on each side, and the block's place in it."""
    held: list[T] = []
    count = before = 0

    def window() -> tuple[T, slice]:
        nonlocal held, count, before
        whole, own = join(held) if len(held) > 1 else held[0], slice(before, min(before + length, count))
        done = max(own.stop - margin, 0)
        held, count, before = [whole[done:]] if done < count else [], count - done, own.stop - done
        return whole[: own.stop + margin], own

    for piece in pieces:
        held.append(piece)
        count += len(piece)
        while count >= before + length + margin:
            yield window()
    while count > before:
        yield window()
