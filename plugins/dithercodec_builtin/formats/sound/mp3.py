"""MP3: libsndfile for the samples, and the tags by hand, because it drops most of them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import BinaryIO

from dithercodec import Format, Limits, Signal, Tag, tagging
from dithercodec_builtin.formats.byte_ranges import read_at, size_of
from dithercodec_builtin.formats.sound import id3_frames, sound_tags
from dithercodec_builtin.formats.texts import from_windows

_FRAME = rb"\xff[\xe2-\xe7\xf2-\xf7\xfa-\xfd][\x10-\xef]"
"""The start of one: its sync, its version and layer, and a bit rate."""
_OLD_TAG = 128
_OLD_FIELDS = {"TITLE": (3, 33), "ARTIST": (33, 63), "ALBUM": (63, 93), "DATE": (93, 97), "COMMENT": (97, 127)}


@dataclass(frozen=True)
class Mp3(Format):
    """MPEG audio with its ID3 tags and cover, only read. It decodes to floating point."""

    media = ("audio",)
    suffixes = (".mp3", ".mp2")
    is_fallback = True

    @classmethod
    def recognises(cls, file: BinaryIO) -> bool:
        """Three bytes could be chance, so without a tag a second frame must begin as the first does."""
        start = id3_frames.size_in_front(file)
        head = read_at(file, start, 1 << 12).lstrip(b"\0" * bool(start))
        return bool(re.match(_FRAME, head) and (start or head[:2] in head[24:]))

    def read(self, file: BinaryIO, limits: Limits) -> Signal:
        from dithercodec_builtin.formats.sound import sndfile

        start = id3_frames.size_in_front(file)
        limits.check("metadata_bytes", start)
        tags = [Tag("wav:id3 ", read_at(file, 0, start))] if start else sound_tags.from_texts(_old_texts(file))
        if b"APETAGEX" in read_at(file, max(size_of(file) - _OLD_TAG - 32, 0), _OLD_TAG + 32):
            tagging.warn_left_out(["the APE tag"], "the output")
        # Without a count of its frames, libsndfile would guess the length from the first one, and stop there.
        is_counted = re.search(b"Xing|Info", read_at(file, start, 1 << 12).lstrip(b"\0")[:64])
        sound = sndfile.decoded(file, limits) if is_counted else sndfile.decoded_to_its_end(file, start, limits)
        return replace(sound, metadata=tuple(tags))


def _old_texts(file: BinaryIO) -> Iterator[tuple[str, str]]:
    """The texts of an ID3v1 tag, which ends the file."""
    tag = read_at(file, max(size_of(file) - _OLD_TAG, 0), _OLD_TAG)
    if tag.startswith(b"TAG") and len(tag) == _OLD_TAG:
        for name, (start, end) in _OLD_FIELDS.items():
            yield name, from_windows(tag[start:end].partition(b"\0")[0]).strip()
        if not tag[125] and tag[126]:
            yield "TRACKNUMBER", str(tag[126])
