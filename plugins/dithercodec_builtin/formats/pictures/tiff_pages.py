"""Which of the pictures in a TIFF file is the real one, and whether it is whole."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import Any

from dithercodec import InputError, warn

_RAW_PHOTOMETRICS = (32803, 34892)
"""A colour filter array, and its values interpolated but not yet developed."""
_MASK_PHOTOMETRIC = 4
_MOST_PAGES = 10_000
"""The list of pages may run in a circle."""


def only_page(tiff: Any) -> Any:
    """The one page that is neither a preview nor a mask."""
    pages = list({page.offset: page for page in islice(_with_children(tiff.pages), _MOST_PAGES)}.values())
    tiff.filehandle.seek(8)
    canon_raw = tiff.filehandle.read(3) == b"CR\2"
    if canon_raw or any(page.photometric in _RAW_PHOTOMETRICS or "DNGVersion" in page.tags for page in pages):
        raise InputError("a camera raw file (a sensor's mosaic) is not supported. Develop it to a 16-bit TIFF first")
    pictures = [page for page in pages if not (page.is_mask or page.photometric == _MASK_PHOTOMETRIC)]
    if not pictures:
        raise InputError("truncated or damaged: it has no picture")
    full = [page for page in pictures if not page.is_reduced]
    real = max(full or pictures, key=lambda page: page.imagewidth * page.imagelength)
    if (count := max(len(full), _frames_behind(tiff, real))) > 1:
        raise InputError(f"a multi-page TIFF ({count} pages) is not supported. Save its pages as separate files")
    if not full:
        warn("its picture is marked as a preview, and the full one is not in the file")
    if len(pictures) > 1:
        warn("the previews inside the TIFF are left out")
    if len(pictures) < len(pages):
        warn("the transparency mask inside the TIFF is left out")
    return real


def _with_children(pages: Any, depth: int = 0) -> Iterator[Any]:
    for page in pages:
        yield page
        if depth < 3:  # sub-directories may point back at their parent
            yield from _with_children(page.pages or (), depth + 1)


def _frames_behind(tiff: Any, page: Any) -> int:
    """Volumes, ImageJ, MetaMorph and tifffile can each store a stack behind a single page."""
    counts = [page.imagedepth, (tiff.imagej_metadata or {}).get("images", 1)]
    if tiff.is_stk:
        counts.append(tiff.stk_metadata["NumberPlanes"])
    if tiff.is_shaped and "truncated" in page.description:
        counts.append(tiff.series[0].size // page.size)
    return int(max(counts))


def refuse_gaps(page: Any, size: int) -> None:
    """tifffile fills what is missing with zeros."""
    pieces, needed = list(zip(page.dataoffsets, page.databytecounts, strict=False)), math.prod(page.chunked)
    if len(pieces) < needed:
        raise InputError(f"truncated or damaged: it lists {len(pieces):,} of its {needed:,} strips or tiles")
    if (missing := max(offset + length for offset, length in pieces) - size) > 0:
        raise InputError(f"truncated: the last {missing:,} bytes of its pixels are missing")
    if empty := sum(not (offset and length) for offset, length in pieces[:needed]):
        warn(f"{empty:,} of its {needed:,} strips or tiles are empty, and are read as {page.nodata}")
