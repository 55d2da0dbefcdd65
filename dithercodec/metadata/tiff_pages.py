"""The fields that the later pages of a TIFF stack have of their own, such as a time, a place or a no-data value."""

from collections.abc import Iterable
from dataclasses import replace

import msgspec

from dithercodec.errors.exceptions import InputError
from dithercodec.signals.signal import NO_DATA, Signal, Tag, no_data_in

PAGES = "tiff:pages"
"""A list with a map for each page but the first, from a field's code to its type and its values."""
_NO_DATA_CODE, _ASCII = 42113, b"\2"
_OF_ONE_PAGE = {NO_DATA, *(f"tiff:{code}" for code in (285, 33550, 33922, 34264, 34735, 34736, 34737, 42112, 50844))}
"""The first page's tags that say nothing of the others."""
_TEXTS = {
    "tiff:269": b"Title\0",
    "tiff:270": b"Description\0",
    "tiff:271": b"Make\0",
    "tiff:272": b"Source\0",
    "tiff:306": b"Creation Time\0",
    "tiff:315": b"Author\0",
    "tiff:33432": b"Copyright\0",
}
"""The fields that are text tags for a first page, with their keywords."""


def pages_in(data: bytes) -> list[tuple[Tag, ...]]:
    """The fields of each, as tags."""
    try:
        pages = msgspec.msgpack.decode(data, type=list[dict[int, bytes]])
    except msgspec.DecodeError as cause:
        raise InputError(f"damaged: the fields of its later pages cannot be read ({cause})") from cause
    return [tuple(_tag(code, field) for code, field in page.items()) for page in pages]


def packed(pages: Iterable[Iterable[Tag]]) -> bytes:
    return msgspec.msgpack.encode([dict(map(_field, page)) for page in pages])


def later_pages(metadata: tuple[Tag, ...]) -> list[tuple[Tag, ...]]:
    return pages_in(data) if (data := dict(metadata).get(PAGES)) else []


def no_data_values(signal: Signal) -> tuple[float, ...]:
    """The distinct no-data values of all the signal's pages."""
    later = dict.fromkeys(tag for page in later_pages(signal.metadata) for tag in page if tag.name == NO_DATA)
    values = map(no_data_in, [signal, *(replace(signal, metadata=(tag,)) for tag in later)])
    return tuple(dict.fromkeys(value for value in values if value is not None))


def from_page(metadata: tuple[Tag, ...], first: int, count: int) -> tuple[Tag, ...]:
    """The tags of `count` pages, of which page `first` now leads."""
    if not (later := later_pages(metadata)):
        return metadata
    tags = [tag for tag in metadata if tag.name != PAGES]
    if first:
        own = [_as_text(tag) for tag in (later[first - 1] if first <= len(later) else ())]
        keywords = tuple(tag.data.partition(b"\0")[0] + b"\0" for tag in own if tag.name == "png:iTXt")
        replaced = _OF_ONE_PAGE | ({"png:pHYs"} if "tiff:282" in dict(own) else set())
        tags = [tag for tag in tags if tag.name not in replaced and not _is_text(tag, keywords)] + own
    rest = later[first : first + count - 1]
    return (*tags, Tag(PAGES, packed(rest))) if any(rest) else tuple(tags)


def _tag(code: int, field: bytes) -> Tag:
    return Tag(NO_DATA, field[1:].rstrip(b"\0")) if code == _NO_DATA_CODE else Tag(f"tiff:{code}", field)


def _field(tag: Tag) -> tuple[int, bytes]:
    return (_NO_DATA_CODE, _ASCII + tag.data + b"\0") if tag.name == NO_DATA else (int(tag.name[5:]), tag.data)


def _as_text(tag: Tag) -> Tag:
    return Tag("png:iTXt", _TEXTS[tag.name] + bytes(4) + tag.data[1:].rstrip(b"\0")) if tag.name in _TEXTS else tag


def _is_text(tag: Tag, keywords: tuple[bytes, ...]) -> bool:
    return tag.name == "png:iTXt" and tag.data.startswith(keywords)
