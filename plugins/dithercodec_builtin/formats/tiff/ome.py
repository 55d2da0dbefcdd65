"""An OME description may name the file that it stands in, which is false as soon as that has another name."""

import html
import re

_PLANES = re.compile(rb"<(?:\w+:)?TiffData\b")
_FILE = re.compile(rb"<((?:\w+:)?UUID)\b([^<>]*?)(?:/>|>([^<]*)</\1>)")
_NAME = re.compile(rb"""FileName\s*=\s*(["'])(.*?)\1""")
_OWN_ID = re.compile(rb"""<(?:\w+:)?OME\b[^<>]*\sUUID\s*=\s*["']([^"']*)""")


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
