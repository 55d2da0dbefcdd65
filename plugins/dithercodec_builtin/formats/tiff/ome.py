"""What an OME description says of its file: how many planes it has, and its name, which any renaming makes false."""

import html
import math
import re

from dithercodec import InputError

_PLANES = re.compile(rb"<(?:\w+:)?TiffData\b")
_PIXELS = re.compile(rb"<(?:\w+:)?Pixels\b[^<>]*")
_MANY_PLANES = 1 << 22
_FILE = re.compile(rb"<((?:\w+:)?UUID)\b([^<>]*?)(?:/>|>([^<]*)</\1>)")
_NAME = re.compile(rb"""FileName\s*=\s*(["'])(.*?)\1""")
_OWN_ID = re.compile(rb"""<(?:\w+:)?OME\b[^<>]*\sUUID\s*=\s*["']([^"']*)""")


def refuse_endless_planes(description: bytes, size: int) -> None:
    """tifffile makes room for every plane that is stated. Some may lie in other files, so a few millions pass."""
    images = (re.findall(rb"""\sSize[ZCT]\s*=\s*["'](\d{1,20})""", each) for each in _PIXELS.findall(description))
    if (planes := sum(math.prod(map(int, sides)) for sides in images)) > max(size, _MANY_PLANES):
        raise InputError(f"damaged: its OME description states {planes:,} planes, in a file of {size:,} bytes")


def own_name(description: bytes, actual: str) -> str:
    """What the description calls its file. Where it names several and has no id of its own, the `actual` name tells."""
    files = [(_name_in(found), found[3]) for found in _FILE.finditer(description)]
    if own_id := _OWN_ID.search(description):
        return next((name for name, its_id in files if (its_id or b"").strip() == own_id[1]), actual)
    names = {name for name, _ in files}
    return names.pop() if len(names) == 1 and len(files) == len(_PLANES.findall(description)) else actual


def without_name(description: bytes, name: str) -> bytes:
    """Planes that name no file lie in the description's own."""
    return _FILE.sub(lambda found: b"" if _name_in(found) == name else found[0], description)


def _name_in(file: re.Match[bytes]) -> str:
    found = _NAME.search(file[2])
    return html.unescape(found[2].decode(errors="replace")) if found else ""
