"""The chapters of a video."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Annotated, NamedTuple

import msgspec

from dithercodec.signals.signal import Tag

CHAPTERS = "track:chapters"
_Number = Annotated[int, msgspec.Meta(ge=-(2**62), le=2**62)]


class Chapter(NamedTuple):
    """Its times are in nanoseconds."""

    start: _Number
    end: _Number
    texts: dict[str, str]


def chapters_tag(chapters: Iterable[tuple[int, int, dict[str, str]]]) -> Tag:
    """From the start and the end of each chapter, in nanoseconds, and its texts, such as the `title`."""
    return Tag(CHAPTERS, msgspec.msgpack.encode(list(chapters)))


def chapters_in(tag: Tag) -> list[Chapter]:
    """There are none in any other tag, or in one that is not valid."""
    with suppress(msgspec.DecodeError, ValueError):
        return msgspec.msgpack.decode(tag.data, type=list[Chapter]) if tag.name == CHAPTERS else []
    return []


def within(metadata: tuple[Tag, ...], start: int, end: int, shift: int) -> tuple[Tag, ...]:
    """The tags, with the chapters cut to those nanoseconds and then brought forward by `shift`."""
    cut = [
        (max(chapter.start, start) - shift, min(chapter.end, end) - shift, chapter.texts)
        for tag in metadata
        for chapter in chapters_in(tag)
        if chapter.start < end and (chapter.end > start or chapter.start == start)
    ]
    return (*(tag for tag in metadata if tag.name != CHAPTERS), *[chapters_tag(cut)] * bool(cut))
