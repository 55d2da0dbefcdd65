"""A FITS header as its cards of 80 bytes. Those that stay true are never spelled anew."""

import re
from collections.abc import Mapping

import numpy as np

HEADER, BEFORE, AFTER, SCALE = "fits:header", "fits:before", "fits:after", "fits:scale"
"""A part's tags: its header; the units before and after it that are no images; and `BSCALE BZERO`, if they scale."""
RECIPES = "DITHERCODEC"
"""The name of the table at the end of a decoded file, which has a recipe for each part."""
CARD, BLOCK = 80, 2880
OFFSETS = {np.dtype("i1"): -(2**7), **{np.dtype(f"u{size}"): 2 ** (8 * size - 1) for size in (2, 4, 8)}}
"""The BZERO by which FITS stores the types that it lacks."""
Value = str | float | bool
_END = b"END".ljust(CARD)
_STRUCTURE = re.compile(r"SIMPLE|XTENSION|BITPIX|NAXIS\d*|PCOUNT|GCOUNT")


def cards_in(header: bytes) -> list[bytes]:
    cards = [header[start : start + CARD].ljust(CARD) for start in range(0, len(header), CARD)]
    return cards[: next((place for place, each in enumerate(cards) if each[:8] == _END[:8]), None)]


def header_of(cards: list[bytes]) -> bytes:
    text = b"".join([*cards, _END])
    return text + b" " * (-len(text) % BLOCK)


def card(key: str, value: Value) -> bytes:
    text = f"'{value:8}'" if isinstance(value, str) else f"{'T' if value is True else repr(value).upper():>20}"
    return f"{key:8}= {text}".ljust(CARD).encode()


def key_of(each: bytes) -> str:
    return each[:8].decode("latin-1").rstrip()


def value_in(cards: list[bytes], key: str) -> Value | None:
    text = next((each[9:].partition(b"/")[0].strip() for each in cards if key_of(each) == key), None)
    if text is None or text == b"T":
        return None if text is None else True
    try:
        return int(text) if text.lstrip(b"+-").isdigit() else float(text.replace(b"D", b"E"))
    except ValueError:
        return text.strip(b"' ").decode("latin-1")


def with_structure(cards: list[bytes], structure: Mapping[str, Value]) -> list[bytes]:
    """`structure` is the cards that every header begins with, in their order."""
    if all(value_in(cards, key) == value for key, value in structure.items()):
        return cards
    others = [each for each in cards if not _STRUCTURE.fullmatch(key_of(each))]
    extensible = [each for each in others if "SIMPLE" in structure or key_of(each) != "EXTEND"]
    return [*(card(key, value) for key, value in structure.items()), *extensible]


def with_value(cards: list[bytes], key: str, value: Value | None, implied: Value | None = None) -> list[bytes]:
    """The cards with `key` set to `value`, or without it if that is None.

    No card is added for the value that is `implied`.
    """
    present = value_in(cards, key)
    if value == (implied if present is None else present):
        return cards
    new = [] if value is None else [card(key, value)]
    place = next((place for place, each in enumerate(cards) if key_of(each) == key), len(cards))
    return [*cards[:place], *new, *cards[place + 1 :]]
