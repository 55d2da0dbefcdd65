"""ID3v2 tags, as far as is needed to take frames out of one."""

from collections.abc import Callable

_HEADER = 10


def without(tag: bytes, unwanted: Callable[[bytes], bool]) -> bytes | None:
    """`tag` with padding for its unwanted frames. None for version 2.2, and for a tag that is scrambled or extended."""
    if tag[:6] not in (b"ID3\3\0\0", b"ID3\4\0\0"):
        return None
    kept, offset = [tag[:_HEADER]], _HEADER
    while tag[offset : offset + 4].isalnum():
        stated = tag[offset + 4 : offset + 8]
        frame = tag[offset : offset + _HEADER + (_seven_bit(stated) if tag[3] == 4 else int.from_bytes(stated))]
        kept += [] if unwanted(frame) else [frame]
        offset += len(frame)
    padding = tag[offset : _HEADER + _seven_bit(tag[6:_HEADER])]
    return None if any(padding) else b"".join(kept).ljust(len(tag), b"\0")


def label(frame: bytes) -> str:
    """A frame's id and, for a comment or a user's text, its description."""
    name, encoding, text = frame[:4], frame[_HEADER : _HEADER + 1], frame[_HEADER + 1 :]
    text = text[3:] if name == b"COMM" else text  # past the language
    codec = {b"\1": "utf-16", b"\2": "utf-16-be"}.get(encoding, "latin-1")
    return f"{name.decode()} " + text[:200].decode(codec, "replace").partition("\0")[0]


def _seven_bit(number: bytes) -> int:
    return sum((byte & 0x7F) << (7 * place) for place, byte in enumerate(reversed(number)))
