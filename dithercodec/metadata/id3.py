"""ID3v2 tags, as far as is needed to read frames and to take them out."""

from collections.abc import Callable

from dithercodec.signals.signal import Tag

NAMES = ("wav:id3 ", "wav:ID3 ", "aiff:id3 ", "aiff:ID3 ")
_HEADER = 10


def id3_in(tag: Tag) -> list[tuple[str, bytes]]:
    """The ids and the bodies of the frames, if `tag` holds ID3 of version 2.3 or 2.4 that is stored plainly."""
    frames = tag.name in NAMES and _frames(tag.data)
    if not frames or any(frame[_HEADER - 1 : _HEADER] != b"\0" for frame in frames):
        return []
    return [(frame[:4].decode(), frame[_HEADER:]) for frame in frames]


def without(tag: bytes, unwanted: Callable[[bytes], bool]) -> bytes | None:
    """`tag` with padding for its unwanted frames."""
    if (frames := _frames(tag)) is None:
        return None
    return b"".join([tag[:_HEADER], *(frame for frame in frames if not unwanted(frame))]).ljust(len(tag), b"\0")


def _frames(tag: bytes) -> list[bytes] | None:
    """The frames of an ID3 tag. It is None for version 2.2, and for a tag that is unsynchronised or extended."""
    if tag[:6] not in (b"ID3\3\0\0", b"ID3\4\0\0"):
        return None
    frames, offset = [], _HEADER
    while tag[offset : offset + 4].isalnum():
        stated = tag[offset + 4 : offset + 8]
        frames.append(tag[offset : offset + _HEADER + (_seven_bit(stated) if tag[3] == 4 else int.from_bytes(stated))])
        offset += len(frames[-1])
    padding = tag[offset : _HEADER + _seven_bit(tag[6:_HEADER])]
    return None if any(padding) else frames


def label(frame: bytes) -> str:
    """A frame's id and, for a comment or a user's text, its description."""
    name, encoding, text = frame[:4], frame[_HEADER : _HEADER + 1], frame[_HEADER + 1 :]
    text = text[3:] if name == b"COMM" else text  # past the language
    codec = {b"\1": "utf-16", b"\2": "utf-16-be"}.get(encoding, "latin-1")
    return f"{name.decode()} " + text[:200].decode(codec, "replace").partition("\0")[0]


def _seven_bit(number: bytes) -> int:
    return sum((byte & 0x7F) << (7 * place) for place, byte in enumerate(reversed(number)))
