"""Colours and sizes as people write them."""

import re
from collections.abc import Sequence
from typing import Any

from dithercodec.signals.errors import ConfigError

Rgb = tuple[int, int, int]
SIZE = r"^([1-9]\d*x([1-9]\d*)?|x[1-9]\d*|none)$"
_TIMES = "[xX*\N{MULTIPLICATION SIGN}]"


def colour_from(value: Any) -> Rgb:
    """From hex digits, with or without their #; from a name or a function of CSS; or from three numbers."""
    listed = isinstance(value, Sequence) and not isinstance(value, str)
    text = f"rgb({','.join(map(str, value))})" if listed else str(value).strip()
    if digits := re.fullmatch(r"(?:#|0x)?((?:[0-9a-f]{3}){1,2})", text, re.IGNORECASE):
        numbers = tuple(bytes.fromhex(re.sub("(.)", r"\1\1", digits[1]) if len(digits[1]) == 3 else digits[1]))
    else:
        from PIL.ImageColor import getrgb

        try:
            numbers = getrgb(text)
        except ValueError:
            numbers = ()
    if numbers[3:] not in ((), (255,)):
        raise ConfigError(f"the colour {text!r} is transparent. Give one without alpha")
    if not numbers or max(numbers) > 255:
        hint = ". In YAML and in a shell, a # needs quotes" if value in (None, "") else ""
        raise ConfigError(f"{value or ''!r} is not a colour. Write it as '#f80', '#ff8800' or orange{hint}")
    red, green, blue, *_ = numbers
    return red, green, blue


def in_hex(colour: Rgb) -> str:
    return f"#{bytes(colour).hex()}"


def background_from(value: Any) -> str | None:
    return None if str(value).lower() == "none" else in_hex(colour_from(value))


def size_from(value: Any) -> str | None:
    """As WxH, of which one side may be left out."""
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
