"""The frames of ID3, in which taggers describe WAV and AIFF files, as FLAC has such things."""

import re
import struct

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
_CODECS = {b"\0": "latin-1", b"\1": "utf-16", b"\2": "utf-16-be", b"\3": "utf-8"}


def comments_of(frame: str, body: bytes) -> list[tuple[str, bytes]]:
    """Vorbis comments, if the frame is text that has a name there."""
    has_language = frame in ("COMM", "USLT")
    text = body[4 if has_language else 1 :].decode(_CODECS.get(body[:1], "latin-1"), "replace")
    name, values = _NAMES.get(frame, ""), text.replace("\ufeff", "").split("\0")
    if has_language or frame == "TXXX":
        description, *values = values
        name = description.upper() or name
    return [(name, value.encode()) for value in values if value] if re.fullmatch(r"[ -<>-}]+", name) else []


def picture_of(frame: str, body: bytes) -> bytes | None:
    """A PICTURE block, if the frame is a picture. Its size and depth are left as unknown."""
    description = rb"((?:..)*?)\0\0" if body[:1] in (b"\1", b"\2") else rb"([^\0]*)\0"
    if frame != "APIC" or not (head := re.match(rb"[\0-\3]([^\0]*)\0(.)" + description, body, re.DOTALL)):
        return None
    media_type, title, data = head[1], head[3].decode(_CODECS[body[:1]], "replace").encode(), body[head.end() :]
    fields = head[2][0], len(media_type), media_type, len(title), title, len(data)
    return struct.pack(f">II{len(media_type)}sI{len(title)}s16xI", *fields) + data
