"""The look-up tables of a TIFF. In a measurement they say how to show the samples, and do not change them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from dithercodec import Array, Tag, tagging

MIN_IS_WHITE, PALETTE = 0, 3
INVERTED, COLOURS = "tiff:262", "tiff:320"
_SHORT = b"\3"
_OF_GEOTIFF = (33550, 33922, 34264, 34735, 42112, 42113)
_OF_MICROSCOPES = ("imagej", "ome", "stk", "lsm", "micromanager", "scanimage", "fluoview", "metaseries", "sis")
_JUMP = 1 / 4
"""Neighbouring colours further apart than this share of the table's range stand for classes, not for amounts."""


def is_measurement(page: Any) -> bool:
    return _is_a_map(page) or any(getattr(page.parent, f"is_{kind}") for kind in _OF_MICROSCOPES)


def keeps_numbers(page: Any) -> bool:
    """Whether its table is carried beside the samples. An ordinary picture's palette is applied instead."""
    if page.photometric != PALETTE:
        return page.bitspersample >= 8 and is_measurement(page)
    is_grey = page.bitspersample >= 8 and bool((page.colormap == page.colormap[0]).all())
    return is_grey or is_measurement(page)


def tags_of(page: Any) -> Iterator[Tag]:
    """The tags for the look-up table of a page whose samples are the stored numbers."""
    if page.photometric == MIN_IS_WHITE:
        yield Tag(INVERTED, _SHORT + bytes(2))
    if page.photometric == PALETTE:
        colours = np.pad(page.colormap, [(0, 0), (0, max(256 - page.colormap.shape[1], 0))])
        yield Tag(COLOURS, _SHORT + colours.astype("<u2").tobytes())
        if _is_a_map(page) or page.bitspersample < 8 or _has_jumps(colours):
            yield Tag(tagging.EXACT, b"")


def colours_in(data: bytes) -> Array:
    return np.frombuffer(data, "<u2", offset=1).reshape(3, -1)


def _is_a_map(page: Any) -> bool:
    return any(code in page.tags for code in _OF_GEOTIFF)


def _has_jumps(colours: Array) -> bool:
    """The first and the last colour do not count, since some tables mark clipped samples with them."""
    return bool(np.abs(np.diff(colours[:, 1:-1].astype(int))).max() > _JUMP * colours.max())
