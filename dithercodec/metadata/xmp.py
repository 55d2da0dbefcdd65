"""The few properties of an XMP packet that describe the pixels. They are patched in place."""

import re
import zlib

from dithercodec.signals.signal import Tag

_KEYWORD = b"XML:com.adobe.xmp\0"
_LARGEST = 64 << 20
_SIZES = ((b"ImageWidth", b"ImageLength"), (b"PixelXDimension", b"PixelYDimension"))
_ACROSS_AND_DOWN = (*_SIZES, (b"XResolution", b"YResolution"))


def xmp_tag(packet: bytes) -> Tag:
    """The tag that holds an XMP packet."""
    return Tag("png:iTXt", _KEYWORD + bytes(4) + packet)


def xmp_in(tag: Tag) -> bytes:
    """The XMP packet, if `tag` holds one; else empty."""
    if tag.name != "png:iTXt" or not tag.data.startswith(_KEYWORD):
        return b""
    fields = tag.data.removeprefix(_KEYWORD)
    compressed = any(fields[:1])
    *_language_and_title, text = fields[2:].split(b"\0", 2)
    try:
        return zlib.decompressobj().decompress(text, _LARGEST) if compressed else text
    except zlib.error:
        return b""


def orientation(packet: bytes) -> int | None:
    found = _property(packet, b"Orientation").search(packet)
    return int(found[2][:1]) if found else None


def upright(packet: bytes, quarter_turn: bool) -> bytes:
    """The packet for pixels that have been turned as they should be shown."""
    packet = _property(packet, b"Orientation").sub(rb"\g<1>1", packet)
    if not quarter_turn:
        return packet
    for pair in _ACROSS_AND_DOWN:
        across, down = (_property(packet, name) for name in pair)
        if (width := across.search(packet)) and (height := down.search(packet)):
            packet = down.sub(rb"\g<1>" + width[2], across.sub(rb"\g<1>" + height[2], packet))
    return packet


def resized(packet: bytes, width: int, height: int) -> bytes:
    for pair in _SIZES:
        for name, side in zip(pair, (width, height), strict=True):
            packet = _property(packet, name).sub(rb"\g<1>%d" % side, packet)
    return packet


def _property(packet: bytes, name: bytes) -> re.Pattern[bytes]:
    """Finds a number of the TIFF or EXIF schema, as an attribute or an element: its lead-in, and its value."""
    declared = re.findall(rb"""xmlns:([\w-]+)\s*=\s*["']http://ns\.adobe\.com/(?:tiff|exif)/1\.0/""", packet)
    prefixes = b"|".join({b"tiff", b"exif", *declared})
    return re.compile(rb"""([<\s](?:%s):%s(?:\s*=\s*["']|(?:\s[^<>]{0,200})?>)\s*)(\d[\d/]*)""" % (prefixes, name))
