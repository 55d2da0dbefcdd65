"""Writes FITS piece by piece. Headers are carried, not rebuilt, so this needs no astropy and loses no card."""

from collections.abc import Iterable
from contextlib import suppress
from typing import BinaryIO

import msgspec
import numpy as np

from dithercodec import Array, Layout, Signal, tagging
from dithercodec_builtin.formats.science import fits_cards
from dithercodec_builtin.formats.science.fits_cards import AFTER, BEFORE, BLOCK, HEADER, OFFSETS, SCALE, Value, value_in

_CARRIED = (HEADER, BEFORE, AFTER, SCALE, tagging.RECIPE)
_ALL_ONES = 2**32 - 1
_PUNCTUATION = b":;<=>?@[\\]^_`"


def write(file: BinaryIO, signal: Signal) -> None:
    recipes = [dict(part.metadata).get(tagging.RECIPE, b"") for part in signal.parts]
    for part in signal.parts:
        tags, layout = dict(part.metadata), part.layout
        carried = (*_CARRIED, *[tagging.NO_DATA] * (not layout.floating))
        tagging.warn_left_out((name for name in tags if name not in carried), "FITS")
        file.write(tags.get(BEFORE, b""))
        cards = _cards(layout, tags, is_primary=not file.tell(), is_alone=not (signal.others or any(recipes)))
        _write_unit(file, cards, (_stored(block) for block in part.blocks()))
        file.write(tags.get(AFTER, b""))
    if any(recipes):
        data = np.frombuffer(msgspec.msgpack.encode(recipes), np.uint8)
        table: dict[str, Value] = {
            "XTENSION": "BINTABLE",
            "BITPIX": 8,
            "NAXIS": 2,
            "NAXIS1": 1,
            "NAXIS2": len(data),
            "PCOUNT": 0,
            "GCOUNT": 1,
            "TFIELDS": 1,
            "TTYPE1": "RECIPE",
            "TFORM1": "B",
            "EXTNAME": fits_cards.RECIPES,
            "CHECKSUM": "",
            "DATASUM": "",
        }
        _write_unit(file, [fits_cards.card(*item) for item in table.items()], [data])


def _cards(layout: Layout, tags: dict[str, bytes], is_primary: bool, is_alone: bool) -> list[bytes]:
    """The carried header, true of the samples."""
    cards = fits_cards.cards_in(tags.get(HEADER, b""))
    sides = layout.shape[: layout.frame_axes + 2][::-1]
    sides = sides[:1] if value_in(cards, "NAXIS") == 1 == layout.length else sides
    structure: dict[str, Value] = {"SIMPLE": True} if is_primary else {"XTENSION": "IMAGE"}
    structure |= {"BITPIX": 8 * layout.dtype.itemsize * (-1 if layout.floating else 1), "NAXIS": len(sides)}
    structure |= {f"NAXIS{axis}": side for axis, side in enumerate(sides, 1)}
    structure |= {} if is_primary else {"PCOUNT": 0, "GCOUNT": 1}
    structure |= {"EXTEND": True} if is_primary and not (is_alone or cards) else {}
    cards = fits_cards.with_structure(cards, structure)
    offset = OFFSETS.get(layout.dtype, 0)
    scale, zero = map(float, tags[SCALE].split()) if SCALE in tags else (1, 0)
    cards = fits_cards.with_value(cards, "BSCALE", scale, implied=1)
    cards = fits_cards.with_value(cards, "BZERO", zero + scale * offset, implied=0)
    return cards if layout.floating else fits_cards.with_value(cards, "BLANK", _blank(tags, offset))


def _blank(tags: dict[str, bytes], offset: int) -> int | None:
    with suppress(KeyError, ValueError, OverflowError):
        text = tags[tagging.NO_DATA]
        return int(text if text.lstrip(b"-").isdigit() else float(text)) - offset
    return None


def _stored(block: Array) -> Array:
    if block.dtype in OFFSETS:
        block = block ^ block.dtype.type(OFFSETS[block.dtype])
    return block.astype(block.dtype.newbyteorder(">"))


def _write_unit(file: BinaryIO, cards: list[bytes], blocks: Iterable[Array]) -> None:
    """The checksums that the header has are worked out anew."""
    summed = {"CHECKSUM", "DATASUM"} & set(map(fits_cards.key_of, cards))
    start, size, data_sum = file.tell(), 0, 0
    file.write(fits_cards.header_of(cards))
    for block in blocks:
        data_sum += _sum(block.tobytes(), size) if summed else 0
        size += file.write(block.data)
    file.write(bytes(-size % BLOCK))
    if "DATASUM" in summed:
        cards = fits_cards.with_value(cards, "DATASUM", str(_folded(data_sum)))
    if "CHECKSUM" in summed:
        cards = [fits_cards.card("CHECKSUM", "0" * 16) if each.startswith(b"CHECKSUM") else each for each in cards]
        missing = _ALL_ONES - _folded(data_sum + _sum(fits_cards.header_of(cards), 0))
        cards = fits_cards.with_value(cards, "CHECKSUM", _spelled(missing))
    end = file.tell()
    file.seek(start)
    file.write(fits_cards.header_of(cards))
    file.seek(end)


def _sum(data: bytes, place: int) -> int:
    """The sum of the file's 32-bit words that `data` falls into, if it begins at byte `place`."""
    aligned = bytes(place % 4) + data + bytes(-(place + len(data)) % 4)
    return int(np.frombuffer(aligned, ">u4").sum(dtype=np.uint64))


def _folded(total: int) -> int:
    """The total as a 32-bit sum in ones' complement, where carries come round."""
    return total and (total - 1) % _ALL_ONES + 1


def _spelled(value: int) -> str:
    """16 letters and digits that add `value` to a sum in which 16 zeros stood: appendix J of the FITS standard."""
    columns = []
    for byte in value.to_bytes(4):
        shares = [ord("0") + byte // 4 + byte % 4, *[ord("0") + byte // 4] * 3]
        for pair in (0, 2):
            while shares[pair] in _PUNCTUATION or shares[pair + 1] in _PUNCTUATION:
                shares[pair : pair + 2] = shares[pair] + 1, shares[pair + 1] - 1
        columns.append(shares)
    text = bytes(share for word in zip(*columns, strict=True) for share in word).decode()
    return text[-1] + text[:-1]  # the value begins in the last byte of a word
