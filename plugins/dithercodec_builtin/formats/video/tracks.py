"""The tags that describe what a clip has beside its video. docs/guides/plugin-formats.md says what they hold."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Annotated, Literal, NamedTuple, TypeVar

import msgspec

from dithercodec import Signal, Tag

T = TypeVar("T")
STREAM, ATTACHMENT, TEXTS = "stream:", "attachment:", "track:others"
Muxer = Literal["matroska", "mov", "mp4"]
Texts = dict[str, str]
_Count = Annotated[int, msgspec.Meta(ge=0, lt=1 << 31)]


class Track(NamedTuple):
    """A track whose packets pass through. `header` is a file of that `muxer` with this track alone, and no packets."""

    number: _Count
    muxer: Muxer
    header: bytes
    disposition: _Count
    """FFmpeg's flags, such as default and forced."""
    delay: Annotated[int, msgspec.Meta(ge=0, lt=1 << 62)]
    """The nanoseconds by which its first packet comes before the clip's start, to prime a decoder."""


class Attachment(NamedTuple):
    media_type: str
    data: bytes


def tag_of(name: str, value: object) -> Tag:
    return Tag(name, msgspec.msgpack.encode(value))


def found_in(video: Signal, prefix: str, kind: type[T]) -> Iterator[tuple[str, T]]:
    """The names and the values of the valid tags whose names begin so."""
    for name, data in video.metadata:
        with suppress(msgspec.DecodeError, ValueError):
            if name.startswith(prefix):
                yield name, msgspec.msgpack.decode(data, type=kind)


def texts_in(video: Signal) -> dict[int, Texts]:
    """The titles, languages and so on, by the number of their track."""
    return dict(found_in(video, TEXTS, dict[int, Texts])).get(TEXTS, {})
