"""The frames of ID3, in which taggers describe MP3, WAV and AIFF files, as FLAC has such things."""

import re
import struct
from functools import reduce
from typing import BinaryIO

from dithercodec_builtin.formats.byte_ranges import read_at
from dithercodec_builtin.formats.texts import from_windows

_HEADER, _HAS_FOOTER, _FRONT_COVER = 10, 0x10, 3
_NAMES = {
    "TIT2": "TITLE",
    "TPE1": "ARTIST",
    "TPE2": "ALBUMARTIST",
    "TPE3": "CONDUCTOR",
    "TALB": "ALBUM",
    "TCOM": "COMPOSER",
    "TCON": "GENRE",
    "TDRC": "DATE",
    "TYER": "DATE",
    "TRCK": "TRACKNUMBER",
    "TPOS": "DISCNUMBER",
    "TSRC": "ISRC",
    "TPUB": "ORGANIZATION",
    "TCOP": "COPYRIGHT",
    "TBPM": "BPM",
    "TSSE": "ENCODER",
    "COMM": "COMMENT",
    "USLT": "LYRICS",
}
_CODECS = {b"\1": "utf-16", b"\2": "utf-16-be", b"\3": "utf-8"}


def comments_of(frame: str, body: bytes) -> list[tuple[str, bytes]]:
    """Vorbis comments, if the frame is text that has a name there."""
    has_language = frame in ("COMM", "USLT")
    text = _decoded(body[4 if has_language else 1 :], body[:1])
    name, values = _NAMES.get(frame, ""), text.replace("\ufeff", "").split("\0")
    if has_language or frame == "TXXX":
        description, *values = values
        name = description.upper() or name
    return [(name, value.encode()) for value in values if value] if re.fullmatch(r"[ -<>-}]+", name) else []


def picture_of(frame: str, body: bytes) -> bytes | None:
    """A PICTURE block, if the frame is a picture."""
    description = rb"((?:..)*?)\0\0" if body[:1] in (b"\1", b"\2") else rb"([^\0]*)\0"
    if frame != "APIC" or not (head := re.match(rb"[\0-\3]([^\0]*)\0(.)" + description, body, re.DOTALL)):
        return None
    return picture_block(body[head.end() :], head[1], head[2][0], _decoded(head[3], body[:1]).encode())


def picture_block(data: bytes, media_type: bytes, role: int = _FRONT_COVER, title: bytes = b"") -> bytes:
    """A FLAC PICTURE block. The picture's size and depth are left as unknown."""
    fields = role, len(media_type), media_type, len(title), title, len(data)
    return struct.pack(f">II{len(media_type)}sI{len(title)}s16xI", *fields) + data


def tag_with(pictures: list[bytes], texts: list[tuple[str, bytes]]) -> bytes:
    """An ID3 tag of version 2.4, made from PICTURE blocks and Vorbis comments."""
    ids = {name: frame for frame, name in reversed(_NAMES.items())}
    frames = [("APIC", _picture_frame(block)) for block in pictures]
    for name in dict(texts):
        frame = ids.get(name, "TXXX")
        label = {"TXXX": name.encode() + b"\0", "COMM": b"und\0", "USLT": b"und\0"}.get(frame, b"")
        frames.append((frame, label + b"\0".join(value for key, value in texts if key == name)))
    body = b"".join(frame.encode() + _seven_bits(1 + len(data)) + b"\0\0\3" + data for frame, data in frames)
    return b"ID3\4\0\0" + _seven_bits(len(body)) + body


def _picture_frame(block: bytes) -> bytes:
    """The ID3 frame for a PICTURE block.

    The block has a role, and then a media type, a title and data, each after its length.
    """
    title_at = 8 + int.from_bytes(block[4:8])
    data_at = title_at + 4 + int.from_bytes(block[title_at : title_at + 4])
    return block[8:title_at] + b"\0" + block[3:4] + block[title_at + 4 : data_at] + b"\0" + block[data_at + 20 :]


def _seven_bits(number: int) -> bytes:
    return bytes(number >> shift & 0x7F for shift in (21, 14, 7, 0))


def size_in_front(file: BinaryIO) -> int:
    """The size of the ID3 tag that a file begins with, or 0 if there is none."""
    head = read_at(file, 0, _HEADER)
    if len(head) < _HEADER or not head.startswith(b"ID3"):
        return 0
    frames = reduce(lambda size, byte: (size << 7) | (byte & 0x7F), head[6:], 0)
    return _HEADER + frames + (_HEADER if head[5] & _HAS_FOOTER else 0)


def _decoded(text: bytes, encoding: bytes) -> str:
    return text.decode(_CODECS[encoding], "replace") if encoding in _CODECS else from_windows(text)
