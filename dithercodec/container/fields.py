"""What all versions of the header share: the types of their fields, and MessagePack that is checked against them."""

from typing import Annotated, Any, NamedTuple, TypeVar

import msgspec

from dithercodec.container.recipe import Recipe
from dithercodec.errors.exceptions import InputError
from dithercodec.signals.layout import Layout, Medium

T = TypeVar("T")
Count = Annotated[int, msgspec.Meta(ge=0, le=2**63 - 1)]
Length = Annotated[int, msgspec.Meta(ge=1, le=2**63 - 1)]
Size = Annotated[float, msgspec.Meta(ge=0, le=1e300)]
Bound = Size | None
Named = tuple[str, dict[str, Any]]


class Header(NamedTuple):
    """A file's header, with a recipe for each part.

    `sections` are the kinds of the records that lie before the chunks.
    """

    recipes: tuple[Recipe, ...]
    format: str | None
    sections: tuple[bytes, ...]
    has_cargo: bool = False
    """Whether each group of frames begins with a `SPAN` and a `PACK`."""


class StoredLayout(NamedTuple):
    """A layout as a header stores it.

    It takes the same room for an array as for a file, so that a second generation is never larger.
    """

    medium: Medium
    shape: tuple[Count, ...]
    squeezed: bool
    depth: int
    floating: bool
    rate: int

    @classmethod
    def of(cls, layout: Layout) -> "StoredLayout":
        shape = _with_channels(layout)
        return cls(layout.medium, shape, shape != layout.shape, layout.depth, layout.floating, layout.rate)

    def restored(self, one_axis: bool = False, **of_a_picture: Any) -> Layout:
        shape = self.shape[:1] if one_axis else self.shape[:-1] if self.squeezed else self.shape
        layout = Layout(self.medium, shape, self.depth, self.floating, self.rate, **of_a_picture)
        if self.shape != _with_channels(layout):
            raise InputError(f"the header is not valid: the shape {self.shape} lacks its channels")
        return layout


def _with_channels(layout: Layout) -> tuple[int, ...]:
    return (*layout.shape[: layout.frame_axes + 1], *layout.line)


def unpack(payload: bytes, shape: type[T], what: str) -> T:
    try:
        return msgspec.msgpack.decode(payload, type=shape)
    except (msgspec.DecodeError, ValueError, TypeError, OverflowError, RecursionError) as cause:
        raise InputError(f"the {what} is not valid: {cause}") from cause
