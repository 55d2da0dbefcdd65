"""The cards of a FITS header that speak of its samples: their range, their unit and their coordinates."""

import decimal
import re

from dithercodec.metadata.dependencies import Aspect

HEADER = "fits:header"
_CARD, _BLOCK = 80, 2880
_DEPENDENCIES = {
    rb"(DATA|GOOD|IRAF-)(MIN|MAX|MEAN|MED|MEDN|RMS|MD5)\b|NGOODPIX": Aspect.CONTENT,
    rb"(BUNIT|E?GAIN|SATURATE|SATLEVEL|PEDESTAL|PHOT(FLAM|FNU|ZPT)|MAGZE?R?O?P?T?|C(BLACK|WHITE)) *=": Aspect.SCALE,
    rb".{8}= *'\[ *\d+ *: *\d+ *[],]": Aspect.PLACE,  # a section, such as DATASEC
}
_OF_A_SYSTEM = re.compile(rb"(?:CTYPE|CRVAL|CRPIX|CDELT|(?:CD|PC)\d+_)\d+([A-Z]?) *=")
_HISTORY = b"HISTORY dithercodec: "


def sifted(header: bytes, changed: Aspect) -> tuple[bytes, list[str]]:
    outdated = [pattern for pattern, aspects in _DEPENDENCIES.items() if aspects & changed]
    cards = _cards_in(header)
    lost = [card for card in cards if any(re.match(pattern, card) for pattern in outdated)]
    words = [f"the FITS card {card[:8].decode('latin-1').strip()}" for card in lost]
    return _header_of([card for card in cards if card not in lost]) if lost else header, words


def moved(header: bytes, axis: int, first: int) -> bytes:
    """The header of an image whose `axis` now begins `first` pixels later.

    The reference pixel of every system of coordinates moves, and so do IRAF's offset and the corner on a survey plate.
    """
    cards = _cards_in(header)
    keys = {b"CRPIX%d%s" % (axis, found[1]) for found in map(_OF_A_SYSTEM.match, cards) if found}
    keys |= {b"LTV%d" % axis for card in cards if card.startswith((b"LTV", b"LTM"))}
    missing = keys - {card[:8].rstrip() for card in cards} if first else set()
    cards += [(key.ljust(8) + b"= 0.0").ljust(_CARD) for key in sorted(missing)]  # which the standard implies
    return _header_of([_moved_card(card, axis, first) for card in cards])


def with_history(header: bytes, bound: float | None) -> bytes:
    """The header with a HISTORY card that gives the largest error, rounded up."""
    if bound is None:
        text = b"samples changed, with no bound on the error"
    else:
        rounded = decimal.Context(6, decimal.ROUND_UP).create_decimal(repr(float(bound)))
        text = b"samples changed by at most %.6g (stored values)" % float(rounded)
    return _header_of([*_cards_in(header), (_HISTORY + text).ljust(_CARD)])


def with_bound_withdrawn(header: bytes) -> bytes:
    """The header of samples that another reconstructor decoded, so that the bound of `with_history` no longer holds."""
    cards = _cards_in(header)
    if not cards or not cards[-1].startswith(_HISTORY):
        return header
    return _header_of([*cards[:-1], (_HISTORY + b"samples changed, and decoded with no stated bound").ljust(_CARD)])


def _moved_card(card: bytes, axis: int, first: int) -> bytes:
    found = re.fullmatch(rb"((CRPIX|LTV|CNPIX)%d[A-Z]? *= ) *([-+]?\d*\.?\d+\.?(?:[ED][-+]?\d+)?)(.*)" % axis, card)
    if not found:
        return card
    value = float(found[3].replace(b"D", b"E")) + (first if found[2] == b"CNPIX" else -first)
    text = repr(value).upper() if b"." in found[3] or value % 1 else str(int(value))
    return (found[1] + text.rjust(20).encode() + found[4]).ljust(_CARD)[:_CARD]


def _cards_in(header: bytes) -> list[bytes]:
    return re.findall(rb"(?s).{80}", re.sub(rb"(?s)\A((?:.{80})*?)END {5}.*", rb"\1", header))


def _header_of(cards: list[bytes]) -> bytes:
    text = b"".join([*cards, b"END"])
    return text + b" " * (-len(text) % _BLOCK)
