"""MessagePack, checked against a type; and what the headers of all versions have in common."""

from typing import Annotated, Any, NamedTuple, TypeVar

import msgspec

from dithercodec.container.recipe import Recipe
from dithercodec.signals.errors import InputError
from dithercodec.signals.layout import Layout, Medium

T = TypeVar("T")
Count = Annotated[int, msgspec.Meta(ge=0, le=2**63 - 1)]
Length = Annotated[int, msgspec.Meta(ge=1, le=2**63 - 1)]
Bound = Annotated[float, msgspec.Meta(ge=0, le=1e300)] | None
Named = tuple[str, dict[str, Any]]


class Header(NamedTuple):
    """`sections` are the kinds of the records that lie between it and the chunks."""

    recipe: Recipe
    format: str | None
    sections: tuple[bytes, ...]


class StoredLayout(NamedTuple):
    """It takes the same room for an array as for a file, so that a second generation is never larger."""

    medium: Medium
    shape: tuple[Count, ...]
    squeezed: bool
    depth: int
    floating: bool
    rate: int

    @classmethod
    def of(cls, layout: Layout) -> "StoredLayout":
        shape = (layout.length, *layout.line)
        return cls(layout.medium, shape, shape != layout.shape, layout.depth, layout.floating, layout.rate)

    def restored(self) -> Layout:
        shape = self.shape[:-1] if self.squeezed else self.shape
        layout = Layout(self.medium, shape, self.depth, self.floating, self.rate)
        if self.shape != (layout.length, *layout.line):
            raise InputError(f"the header is not valid: the shape {self.shape} lacks its channels")
        return layout


def unpack(payload: bytes, shape: type[T], what: str) -> T:
    try:
        return msgspec.msgpack.decode(payload, type=shape)
    except (msgspec.DecodeError, ValueError, TypeError, OverflowError, RecursionError) as cause:
        raise InputError(f"the {what} is not valid: {cause}") from cause
