"""Vorbis and Opus in Ogg: libsndfile for the samples. The pages are walked here, since it overlooks lost ones."""

import struct
from base64 import b64decode
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

from dithercodec import Format, InputError, Limits, Signal, Tag, tagging, warn
from dithercodec_builtin.formats.byte_ranges import begins_with, read_at, size_of
from dithercodec_builtin.formats.libraries import decoding_as
from dithercodec_builtin.formats.sound.sound_tags import FLAC_MASKS
from dithercodec_builtin.formats.sound.speakers import mask_tags

_PAGE = struct.Struct("<4sxB8xII4xB")
"""A page's header: its mark, its flags, its stream, its number, and how many lengths of segments follow."""
_LAST_PAGE, _FULL_SEGMENT = 4, 255
_COVER = "METADATA_BLOCK_PICTURE"
_ORDERS = {
    3: (0, 2, 1),
    5: (0, 2, 1, 3, 4),
    6: (0, 2, 1, 5, 3, 4),
    7: (0, 2, 1, 6, 5, 3, 4),
    8: (0, 2, 1, 7, 5, 6, 3, 4),
}
"""Where Vorbis has the channels, in the order of WAV."""
_OPUS_FAMILY = 18
"""The place in Opus's header of a number that is 0 or 1 if its channels are for speakers."""


@dataclass(frozen=True)
class Ogg(Format):
    """Vorbis and Opus with their tags and covers, only read. They decode to floating point."""

    media = ("audio",)
    suffixes = (".ogg", ".opus", ".oga")
    is_fallback = True

    @classmethod
    def recognises(cls, file: BinaryIO) -> bool:
        return begins_with(file, b"OggS")

    def read(self, file: BinaryIO, limits: Limits) -> Signal:
        from dithercodec_builtin.formats.sound import sndfile

        header, comments = _first_packets(file, limits)
        if not header.startswith((b"\1vorbis", b"OpusHead")):
            raise InputError("in Ogg, only Vorbis and Opus are supported. Convert it to FLAC first")
        sound = sndfile.decoded(file, limits)
        layout = sound.layout
        has_speakers = not (header.startswith(b"Opus") and header[_OPUS_FAMILY] > 1)
        mask = FLAC_MASKS.get(layout.channels, 0) if has_speakers else 0
        order = list(_ORDERS.get(layout.channels if mask else 0, range(layout.channels)))
        tags = [
            *mask_tags(mask, layout.channels),
            *_tags_in(comments.removeprefix(b"\3vorbis").removeprefix(b"OpusTags")),
        ]
        return Signal.of(layout, lambda: (block[:, order] for block in sound.blocks()), tags)


def _first_packets(file: BinaryIO, limits: Limits) -> tuple[bytes, bytes]:
    """The header and the comments."""
    packets = [bytearray()]
    for start, lengths in _pages(file):
        for length in lengths if len(packets) < 3 else ():
            packets[-1] += read_at(file, start, length)
            limits.check("metadata_bytes", len(packets[-1]))
            packets += [bytearray()] * (length < _FULL_SEGMENT)
            start += length
    if len(packets) < 3:
        raise InputError("truncated or damaged: its headers are missing")
    return bytes(packets[0]), bytes(packets[1])


def _pages(file: BinaryIO) -> Iterator[tuple[int, bytes]]:
    """Where the segments of each begin, and their lengths."""
    place, flags, size, last = 0, 0, size_of(file), None
    while len(head := read_at(file, place, _PAGE.size)) == _PAGE.size and head.startswith(b"OggS"):
        _, flags, stream, number, count = _PAGE.unpack(head)
        if last and (stream != last[0] or not number):
            raise InputError("several streams in one Ogg file are not supported. Save them as separate files")
        if last and number != last[1] + 1:
            raise InputError(f"damaged: page {last[1] + 1:,} is missing")
        lengths, last = file.read(count), (stream, number)
        yield place + _PAGE.size + count, lengths
        place += _PAGE.size + count + sum(lengths)
    if place > size or (place < size and not flags & _LAST_PAGE):
        raise InputError(f"truncated or damaged: its pages break off at byte {min(place, size):,}")
    if not flags & _LAST_PAGE:
        warn("its last page is not marked as the last, so the end of the sound may be missing")


def _tags_in(comments: bytes) -> Iterator[Tag]:
    texts = tagging.comments_in(Tag("flac:4", comments))
    if plain := [text for text in texts if text[0] != _COVER]:
        yield tagging.comments_tag(plain)
    with decoding_as("cover picture"):
        yield from [Tag("flac:6", b64decode(value)) for name, value in texts if name == _COVER]
