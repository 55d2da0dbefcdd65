"""The inks in a palette's file, which is told by its content: text, Windows' RIFF, a picture, or else YAML."""

import io
import re
import struct
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from dithercodec.colour.palette import MOST_INKS, keys_of
from dithercodec.config.yaml_text import Document, Key, decoded
from dithercodec.errors.exceptions import ConfigError
from dithercodec.system.limits import DEFAULT_LIMITS

_TEXT_SUFFIXES = (".gpl", ".hex", ".pal", ".txt")
_HEADINGS = re.compile(r"$|#|(Name|Columns|Channels):")
"""The lines of GIMP's format that hold no colour."""
_RIFF_COUNT, _RIFF_COLOURS = slice(22, 24), 24


def inks_in(path: Path) -> tuple[Any, Callable[[Key], str]]:
    """The inks as YAML would list them, and a function that says where one stands."""
    with path.open("rb") as file:
        content = file.read(DEFAULT_LIMITS.metadata_bytes)
    suffix, name = path.suffix.lower(), str(path)
    if suffix in (".yaml", ".yml", ".json"):
        document = Document(content, name, DEFAULT_LIMITS)
        if isinstance(document.data, dict) and document.data.keys() == {"palette"}:
            return document.data["palette"], lambda key: document.locate(("palette", *key))
        return document.data, document.locate
    if content[:4] + content[8:12] == b"RIFFPAL ":
        return _in_riff(content), lambda _key: name
    if suffix not in _TEXT_SUFFIXES and not decoded(content[:99]).startswith("GIMP Palette"):
        return _in_picture(content), lambda _key: name
    inks = _in_text([line.strip() for line in decoded(content).split("\n")])
    return [*inks.values()], lambda key: f"{name}:{[*inks][int(key[0])]}" if key else name


def _in_text(lines: list[str]) -> dict[int, Any]:
    """The colours in a text file, keyed by line. A line has GIMP's or Paint Shop Pro's numbers, or one hex colour."""
    numbered = dict(enumerate(lines, 1))
    if lines[0] in ("GIMP Palette", "JASC-PAL"):
        first = 4 if lines[0] == "JASC-PAL" else 2
        return {at: line.split()[:3] for at, line in numbered.items() if at >= first and not _HEADINGS.match(line)}
    colours = {at: line for at, line in numbered.items() if not re.match(r"$|;|//|#(\s|$)", line)}
    return {at: re.sub(r"(?i)^ff(?=[0-9a-f]{6}$)", "", line) for at, line in colours.items()}  # Paint.NET's alpha


def _in_riff(content: bytes) -> list[Any]:
    size = 4 * int.from_bytes(content[_RIFF_COUNT], "little")
    if content[12:16] != b"data" or len(content) < _RIFF_COLOURS + size:
        raise ConfigError("truncated or damaged: its colours are missing")
    return [*struct.iter_unpack("BBBx", content[_RIFF_COLOURS:][:size])]


def _in_picture(content: bytes) -> list[Any]:
    """A picture's colours in the order in which they first appear.

    An indexed picture gives those of its table, each with its index.
    """
    from PIL import Image

    try:
        image: Image.Image = Image.open(io.BytesIO(content))
        if image.mode == "I;16":  # which Pillow would clip, not scale
            image = Image.fromarray((np.asarray(image) >> 8).astype(np.uint8))
        pixels, rgba = np.asarray(image), np.asarray(image.convert("RGBA"))
    except Exception as cause:
        raise ConfigError("not a palette: neither a picture that can be read, nor .gpl, .hex, .pal or .yaml") from cause
    visible = rgba[..., 3] > 0
    if image.mode == "P" and (table := image.getpalette()):
        used = np.unique(pixels[visible]).tolist()
        indices = used if len(used) > 1 else range(len(table) // 3)  # one pixel may only be there to carry the table
        return [{"colour": table[3 * index : 3 * index + 3], "index": index} for index in indices]
    _, firsts = np.unique(keys_of(rgba[visible]), return_index=True)
    if len(firsts) > MOST_INKS:
        raise ConfigError(f"it has {len(firsts):,} colours, and a palette has at most {MOST_INKS}. Try auto:N")
    return list(rgba[visible][np.sort(firsts), :3].tolist())
