"""The tags that say how a video's frames are to be shown, and what is left of them once the frames are remade."""

import re
from collections.abc import Sequence
from fractions import Fraction

from dithercodec.errors.notices import warn
from dithercodec.signals.layout import Layout
from dithercodec.signals.signal import RECIPE, Tag

_RATIO = re.compile(rb"([1-9]\d{0,17}):([1-9]\d{0,17})")
_ORIENTATIONS = {"+00+": 1, "-00+": 2, "-00-": 3, "+00-": 4, "0++0": 5, "0+-0": 6, "0--0": 7, "0-+0": 8}
"""As EXIF numbers them, by the signs of the upper left four in a display matrix."""
_OF_CHROMA = ("video:subsampling", "video:siting", "video:range")
_HDR_TRANSFERS, _WIDE_PRIMARIES = (b"16", b"18"), (b"9",)


def ratio_in(metadata: tuple[Tag, ...], name: str) -> Fraction | None:
    terms = _RATIO.fullmatch(dict(metadata).get(name, b""))
    return Fraction(int(terms[1]), int(terms[2])) if terms else None


def aspect_in(metadata: tuple[Tag, ...]) -> Fraction:
    """A pixel's width by its height."""
    return ratio_in(metadata, "video:aspect") or Fraction(1)


def orientation_in(metadata: tuple[Tag, ...]) -> int:
    """1, unless the display matrix mirrors the frames or turns them by right angles."""
    numbers = dict(metadata).get("video:display", b"").split()
    signs = ("0" if each == b"0" else "-" if each.startswith(b"-") else "+" for each in numbers[:2] + numbers[3:5])
    return _ORIENTATIONS.get("".join(signs), 1)


def of_new_frames(
    metadata: tuple[Tag, ...], planes: Sequence[Layout], changes: Sequence[str], is_sized: bool, turn: object
) -> tuple[Tag, ...]:
    """The tags for frames that have these `planes` after those `changes`, which may include a `turn`.

    With a size, the pixels have been made square.
    """
    old, gone = dict(metadata), {RECIPE}
    new: dict[str, bytes] = {}
    if orientation_in(metadata) != 1:
        gone.add("video:display")
    if "video:aspect" in old:
        is_on_its_side = (orientation_in(metadata) > 4) != (turn in (90, 270))
        aspect = Fraction(1) if is_sized else aspect_in(metadata) ** (-1 if is_on_its_side else 1)
        new["video:aspect"] = f"{aspect.numerator}:{aspect.denominator}".encode()
    if {"resized", "turned", "set upright"} & set(changes) and old.get("video:interlacing", b"p") != b"p":
        warn("it is interlaced, and its two fields are treated as one picture. To part them, deinterlace it first")
        new["video:interlacing"] = b"p"
        gone.add("y4m:frames")
    if len(planes) < 3:
        gone.update(_OF_CHROMA[: 2 if planes[0].limited else 3])
    if planes[0].plane == "RGB" and "video:colour" in old:
        new["video:colour"] = old["video:colour"].rpartition(b" ")[0] + b" 0"
    return tuple(Tag(name, new.get(name, data)) for name, data in metadata if name not in gone)


def warn_unless_srgb(metadata: tuple[Tag, ...]) -> None:
    primaries, transfer, *_ = (*dict(metadata).get("video:colour", b"").split(), b"", b"")
    if transfer in _HDR_TRANSFERS or primaries in _WIDE_PRIMARIES:
        warn("it is HDR or of a wide gamut, but is taken as sRGB, so its colours will look dull. Tone-map it first")
