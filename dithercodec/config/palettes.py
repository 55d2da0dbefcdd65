"""A palette as users give it: by name, as a list of inks, in a file, or as a number of colours to pick."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from msgspec import Meta

from dithercodec.colour.palette import MOST_INKS, Palette, Rgb
from dithercodec.config.notation import colour_from, in_hex, is_palette_file
from dithercodec.errors.exceptions import ConfigError, Error, naming, under, unknown
from dithercodec.errors.notices import warn
from dithercodec.registry.parameters import convert, key_of

Ink = tuple[Rgb, Rgb, int]
"""The colour that it shows, the device's colour for it, and its index."""

_INK_KEYS = ("colour", "device", "index")


class ChosenPalette(NamedTuple):
    """The user's palette: its `inks`, or else `how_many` to pick from the picture.

    `file` is where the inks were read.
    """

    inks: Palette | None
    how_many: int = 0
    file: str | None = None


def named() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(__file__).with_name("inks").glob("*.yaml"))}


def palette_from(value: Any) -> ChosenPalette:
    if isinstance(value, ChosenPalette):
        return value
    if isinstance(value, Palette):
        return ChosenPalette(value)
    if not isinstance(value, str | os.PathLike):
        return ChosenPalette(_of_inks(value.tolist() if hasattr(value, "tolist") else value))
    text = os.fspath(value).strip()
    if is_palette_file(value) or (text not in named() and Path(text[:255]).is_file()):
        return ChosenPalette(_in_file(Path(value)), file=os.fspath(value))
    if picking := re.fullmatch(r"auto: *(.*)", text, re.IGNORECASE):
        return ChosenPalette(None, convert("N in auto:N", picking[1], Annotated[int, Meta(ge=2, le=MOST_INKS)]))
    if re.search(r"[#,\s]", text):
        return ChosenPalette(_of_inks(re.findall(r"(?:[^,;\s(]|\([^)]*\)?)+", text)))
    if key_of(text) not in named():
        raise unknown("palette", text, [*named(), "auto:N"], "Give colours, as in '#000,#fff', a file, or one of")
    return ChosenPalette(_in_file(named()[key_of(text)]))


def _in_file(path: Path) -> Palette:
    from dithercodec.config.palette_files import inks_in

    with naming(str(path)):
        inks, locate = inks_in(path)
    try:
        return _of_inks(inks)
    except Error as error:
        error.at(locate(error.key))
        raise


def _of_inks(items: Any) -> Palette:
    if not isinstance(items, Sequence) or isinstance(items, str):
        raise ConfigError("a palette is a list of inks, such as ['#000', '#fff']")
    inks: list[Ink] = []
    repeated = []
    for place, item in enumerate(items):
        with under(str(place)):
            ink = _ink(item, place)
            if _is_new(ink, inks):
                inks.append(ink)
            else:
                repeated.append(in_hex(ink[0]))
    if len(inks) < 2:
        repeats = f", since {repeated[0]} is a duplicate" if repeated else ""
        raise ConfigError(f"a palette needs 2 to {MOST_INKS} different colours, and this has {len(inks)}{repeats}")
    if repeated:
        warn(f"the palette has a duplicate of {', '.join(dict.fromkeys(repeated))}. Only the first is used")
    colours, device, indices = zip(*inks, strict=True)
    return Palette(colours, device, indices)


def _ink(item: Any, place: int) -> Ink:
    given = item.items() if isinstance(item, Mapping) else [("colour", item)]
    fields = {key_of(key).replace("color", "colour"): value for key, value in given}
    for key in fields.keys() - _INK_KEYS:
        raise unknown("key for an ink:", key, _INK_KEYS)
    if "colour" not in fields:
        raise ConfigError("an ink needs a colour: the one that it shows")
    if "index" not in fields and place >= MOST_INKS:
        raise ConfigError(f"a palette has at most {MOST_INKS} colours")
    index = convert("index", fields.get("index", place), Annotated[int, Meta(ge=0, lt=MOST_INKS)])
    return colour_from(fields["colour"]), colour_from(fields.get("device", fields["colour"])), index


def _is_new(ink: Ink, others: list[Ink]) -> bool:
    """A repeat holds a place, as editors and drivers like it. Inks that are only partly alike are a mistake."""
    if any(other[:2] == ink[:2] for other in others):
        return False
    words = f"colour {in_hex(ink[0])}", f"device colour {in_hex(ink[1])}", f"index {ink[2]}"
    for field in (field for other in others for field in range(3) if other[field] == ink[field]):
        raise ConfigError(f"duplicate {words[field]}: two different inks have it")
    return True
