"""Colours and sizes as people write them."""

import os
import re
from collections.abc import Sequence
from typing import Any

from dithercodec.colour.palette import Palette, Rgb
from dithercodec.errors.exceptions import ConfigError

SIZE = r"^([1-9]\d*x([1-9]\d*)?|x[1-9]\d*|none)$"
_TIMES = "[xX*\N{MULTIPLICATION SIGN}]"


def colour_from(value: Any) -> Rgb:
    """From hex digits, with or without their #; from a name or a function of CSS; or from three numbers."""
    if isinstance(value, Sequence) and not isinstance(value, str):
        value = ",".join(map(str, value))
    text = value.strip() if isinstance(value, str) else ""
    numbers = _numbers_in(text)
    if numbers[3:] not in ((), (255,)):
        raise ConfigError(f"the colour {text!r} is transparent. Give one without alpha")
    if not numbers or not 0 <= min(numbers) <= max(numbers) <= 255:
        hint = ". In YAML and in a shell, a # needs quotes" if value in (None, "") else ""
        raise ConfigError(f"{value or ''!r} is not a colour. Write it as '#f80', '#ff8800' or orange{hint}")
    red, green, blue, *_ = numbers
    return red, green, blue


def _numbers_in(text: str) -> tuple[int, ...]:
    if re.fullmatch(r"\d{1,3}( *, *\d{1,3}){2,3}", text):
        return tuple(map(int, text.split(",")))
    might_be_decimal = len(text) == 3 and text.isdigit() and len(set(text)) > 1
    if (digits := re.fullmatch(r"(?:#|0x)?((?:[0-9a-f]{3}){1,2})", text, re.IGNORECASE)) and not might_be_decimal:
        return tuple(bytes.fromhex(re.sub("(.)", r"\1\1", digits[1]) if len(digits[1]) == 3 else digits[1]))
    from PIL.ImageColor import getrgb

    try:
        return getrgb(text)
    except ValueError:
        return ()


def in_hex(colour: Rgb) -> str:
    return f"#{bytes(colour).hex()}"


def is_palette_file(value: object) -> bool:
    """Whether a value looks like the name of a file: it has a suffix or a folder."""
    return isinstance(value, os.PathLike) or (isinstance(value, str) and bool(re.search(r"\.\w+$|[/\\]", value)))


def spelled_inks(palette: Palette) -> list[dict[str, Any]]:
    """The inks as a YAML file would list them."""
    inks = sorted(zip(palette.indices, palette.colours, palette.device, strict=True))
    return [{"colour": in_hex(colour), "device": in_hex(device), "index": index} for index, colour, device in inks]


def background_from(value: Any) -> str | None:
    return None if str(value).lower() == "none" else in_hex(colour_from(value))


def size_from(value: Any) -> str | None:
    """A size as the text WxH, in which one side may be left out."""
    pair = isinstance(value, Sequence) and not isinstance(value, str)
    text = "x".join("" if side is None else str(side) for side in value) if pair else str(value).strip().lower()
    if text == "none":
        return None
    sides = re.fullmatch(rf"(\d{{0,18}}) *{_TIMES} *(\d{{0,18}})", text)
    if not sides or not any(sides.groups()):
        raise ConfigError(f"a size is like 800x480, or 384x for any height, or x480 for any width; not {value!r}")
    if any(int(side) == 0 for side in sides.groups() if side):
        raise ConfigError(f"the size {text} has no pixels. To let one side follow the other, leave it out: 384x")
    return "x".join(side and str(int(side)) for side in sides.groups())


def sides_of(size: str | None) -> tuple[int, int]:
    """Width and height, with 0 for one that is left open."""
    width, height = (int(side or 0) for side in (size or "x").split("x"))
    return width, height
