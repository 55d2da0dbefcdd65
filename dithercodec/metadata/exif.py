"""The few fields of an EXIF block that describe the pixels.

They are patched in place, because rewriting EXIF breaks the offsets inside makers' notes.
"""

import struct
from typing import Literal

from dithercodec.errors.notices import warn

_ORIENTATION, _CAMERA_DIRECTORY, _THUMBNAIL_START, _THUMBNAIL_SIZE = 0x0112, 0x8769, 0x0201, 0x0202
_X_RESOLUTION, _Y_RESOLUTION, _RESOLUTION_UNIT = 0x011A, 0x011B, 0x0128
_SIZE, _CAMERA_SIZE = (0x0100, 0x0101), (0xA002, 0xA003)
_ACROSS_AND_DOWN = (_SIZE, (_X_RESOLUTION, _Y_RESOLUTION), _CAMERA_SIZE, (0xA20E, 0xA20F))
"""Pairs of fields that a quarter turn swaps: sizes and resolutions, of the picture and of the sensor."""
_WIDTHS = {1: 1, 3: 2, 4: 4, 8: 2, 9: 4, 13: 4}
"""The bytes that each of EXIF's types of whole number takes."""
_ENTRY = 12


class Exif:
    """An entry is 2 bytes of field, 2 of type, 4 of count and 4 of value. What lies out of reach reads as zero."""

    def __init__(self, data: bytes) -> None:
        self._data = bytearray(data)
        self._order: Literal["little", "big"] = "little" if data.startswith(b"II") else "big"
        self._fields, self._link = self._directory(self._number(4, 4))

    @property
    def orientation(self) -> int | None:
        return self._value(self._fields, _ORIENTATION) or None

    @property
    def dpi(self) -> tuple[float, ...] | None:
        places = [
            self._number(self._fields.get(field, len(self._data)) + 8, 4) for field in (_X_RESOLUTION, _Y_RESOLUTION)
        ]
        per_inch = {0: 1, 2: 1, 3: 2.54}.get(self._value(self._fields, _RESOLUTION_UNIT))
        if not (per_inch and all(places)):
            return None
        return tuple(per_inch * self._number(place, 4) / (self._number(place + 4, 4) or 1) for place in places)

    def upright(self, quarter_turn: bool) -> bytes:
        """The block for pixels that have been turned as it asked."""
        if place := self._fields.get(_ORIENTATION):
            one_short = (3).to_bytes(2, self._order) + (1).to_bytes(4, self._order) + (1).to_bytes(2, self._order)
            self._data[place + 2 : place + _ENTRY] = one_short + bytes(2)
        if quarter_turn:
            self._swap(self._fields)
            self._swap(self._directory(self._value(self._fields, _CAMERA_DIRECTORY))[0])
        self._drop_thumbnail("the picture is now upright, and the thumbnail is not")
        return bytes(self._data)

    def resized(self, width: int, height: int) -> bytes:
        """The block for pixels of this size."""
        fields = self._fields | self._directory(self._value(self._fields, _CAMERA_DIRECTORY))[0]
        for pair in (_SIZE, _CAMERA_SIZE):
            for field, side in zip(pair, (width, height), strict=True):
                if place := fields.get(field):
                    self._data[place + 2 : place + _ENTRY] = self._one_long(side)
        self._drop_thumbnail("it shows the picture as it was")
        return bytes(self._data)

    def _one_long(self, value: int) -> bytes:
        return (4).to_bytes(2, self._order) + (1).to_bytes(4, self._order) + value.to_bytes(4, self._order)

    def _swap(self, fields: dict[int, int]) -> None:
        for pair in _ACROSS_AND_DOWN:
            if fields.keys() >= set(pair):
                across, down = (slice(fields[field] + 2, fields[field] + _ENTRY) for field in pair)
                self._data[across], self._data[down] = self._data[down], self._data[across]

    def _drop_thumbnail(self, reason: str) -> None:
        thumbnail, _ = self._directory(self._number(self._link, 4))
        if not thumbnail:
            return
        self._data[self._link : self._link + 4] = bytes(4)
        if start := self._value(thumbnail, _THUMBNAIL_START):
            pixels = slice(start, start + self._value(thumbnail, _THUMBNAIL_SIZE))
            self._data[pixels] = bytes(len(self._data[pixels]))
        warn(f"the EXIF thumbnail is left out: {reason}")

    def _directory(self, start: int) -> tuple[dict[int, int], int]:
        """The place of each field's entry, and of the link to the next directory."""
        if start < 8:
            return {}, len(self._data)
        link = start + 2 + _ENTRY * self._number(start, 2)
        places = range(start + 2, min(link, len(self._data) - _ENTRY + 1), _ENTRY)
        return {self._number(place, 2): place for place in places}, link

    def _value(self, fields: dict[int, int], field: int) -> int:
        place = fields.get(field, len(self._data))
        return self._number(place + 8, _WIDTHS.get(self._number(place + 2, 2), 0))

    def _number(self, place: int, width: int) -> int:
        return int.from_bytes(self._data[place : place + width], self._order) if place + width <= len(self._data) else 0


def exif_dpi(exif: bytes) -> tuple[float, ...] | None:
    """The dots per inch across and down, if a block of EXIF, from its byte order on, states them."""
    return Exif(exif).dpi


def orientation_only(orientation: int) -> bytes:
    return b"MM\0*" + struct.pack(">IHHHIH2xI", 8, 1, _ORIENTATION, 3, 1, orientation, 0)
