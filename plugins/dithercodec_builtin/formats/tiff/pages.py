"""Which of the pages of a TIFF file are its pictures, which of those make a stack, and whether they are whole."""

import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import tifffile

from dithercodec import InputError, warn
from dithercodec_builtin.formats.libraries import relaying
from dithercodec_builtin.formats.tiff import fields, tables

_RAW_PHOTOMETRICS = (32803, 34892)
"""A colour filter array, and its values interpolated but not yet developed."""
_MASK_PHOTOMETRIC, _YCBCR, _COLOR_MAP = 4, 6, 320
_MOST_CHILDREN = 1000
_GREATEST_RATIOS = {1: 1, 5: 4096, 8: 1032, 32946: 1032, 32773: 128, 34925: 1 << 14, 50000: 1 << 16}
"""The most by which each compression can shrink its input: none, LZW, deflate twice, PackBits, LZMA and zstd."""


@dataclass
class Run:
    """Pages that are alike and follow one another. Only the `first` is held, and of the others their own fields.

    `stack` is the shape of their frames. If all those lie plainly behind the first page, `behind` is their offset.
    """

    first: Any
    offsets: list[int]
    stack: tuple[int, ...] = ()
    behind: int | None = None
    own_fields: list[fields.Fields] = field(default_factory=list)

    def pages(self) -> Iterator[Any]:
        yield self.first
        for offset in self.offsets[1:]:
            self.first.parent.filehandle.seek(offset)
            with relaying("tifffile", harmless=("",)):  # all was said when the page was first seen
                page = tifffile.TiffPage(self.first.parent, index=0)
            yield page


def runs_in(tiff: Any) -> list[Run]:
    """The runs of like pages, in the file's order, so that descriptions that count pages stay true.

    Previews and masks are left out.

    OME counts the pages of the main list, so there all of those stay, and no others.
    """
    described, runs, previews, masks = _described(tiff), list[Run](), list[Any](), 0
    for page, is_listed in _pages(tiff):
        if (page.is_mask or page.photometric == _MASK_PHOTOMETRIC) and not (tiff.is_ome and is_listed):
            masks += 1
        elif not is_listed if tiff.is_ome else page.is_reduced:
            previews = sorted([*previews, page], key=lambda page: page.imagewidth * page.imagelength)[-2:]
        elif runs and _is_like(page, runs[-1].first) and not _is_boundary(runs[-1], page, described):
            runs[-1].offsets.append(page.offset)
            runs[-1].own_fields.append(fields.of_later_page(page, runs[-1].first))
        else:
            runs.append(Run(page, [page.offset]))
    if not (runs or previews):
        raise InputError("truncated or damaged: it has no picture")
    if not runs:
        warn("its picture is marked as a preview, and the full one is not in the file")
        runs = [Run(page := previews.pop(), [page.offset])]
    if previews:
        warn("the previews inside the TIFF are left out")
    if masks:
        warn("the transparency mask inside the TIFF is left out")
    for run in runs:
        run.stack, run.behind = _stack_of(run, described.get(run.first.offset))
    _refuse_missing_frames(tiff, runs)
    return runs


def _pages(tiff: Any) -> Iterator[tuple[Any, bool]]:
    """Each once, though their list may run in a circle; and whether it is in that list, or below one that is."""
    tiff.filehandle.seek(8)
    canon_raw, seen = tiff.filehandle.read(3) == b"CR\2", set()
    tiff.pages.cache, tiff.pages.useframes = False, False
    for top in (each.aspage() for each in tiff.pages):
        if top.offset in seen:
            return
        for page in islice(_with_children([top]), _MOST_CHILDREN):
            if canon_raw or page.photometric in _RAW_PHOTOMETRICS or "DNGVersion" in page.tags:
                raise InputError(
                    "a camera raw file (a sensor's mosaic) is not supported. Develop it to a 16-bit TIFF first"
                )
            if page.offset not in seen:
                seen.add(page.offset)
                yield page, page is top


def _with_children(pages: Any, depth: int = 0) -> Iterator[Any]:
    for page in pages:
        yield page
        if depth < 3:  # sub-directories may point back at their parent
            yield from _with_children(page.pages or (), depth + 1)


def _is_like(page: Any, first: Any) -> bool:
    """Whether one stack can hold both, with all that their fields say."""
    has_table = page.photometric == tables.PALETTE and tables.keeps_numbers(page)
    codes = (*fields.OF_A_STACK, *[_COLOR_MAP] * has_table)
    stated = (code for code in codes if code in first.tags)
    return _kind(page) == _kind(first) and not any(fields.differs(page, first, code) for code in stated)


def _kind(page: Any) -> tuple[Any, ...]:
    return page.shaped, page.dtype, page.bitspersample, page.photometric, page.extrasamples


def _described(tiff: Any) -> dict[int, Any]:
    """The series whose axes the file states, by the offset of their first page."""
    has_axes = tiff.is_ome or tiff.is_imagej or tiff.is_shaped or tiff.is_stk
    return {series[0].offset: series for series in (tiff.series if has_axes else ()) if series[0] is not None}


def _is_boundary(run: Run, page: Any, described: dict[int, Any]) -> bool:
    series = described.get(run.first.offset)
    return page.offset in described or (series is not None and len(run.offsets) >= len(series))


def _stack_of(run: Run, series: Any) -> tuple[tuple[int, ...], int | None]:
    """Volumes, ImageJ, MetaMorph and tifffile can each store a stack behind a single page."""
    page, count = run.first, len(run.offsets) * run.first.imagedepth
    frame = page.shape[page.imagedepth > 1 :]
    plain = (count,) * (count > 1)
    if series is None or series.size % math.prod(frame):
        return plain, None
    stated = series.size // math.prod(frame)
    axes = series.shape[: -len(frame)] if series.shape[-len(frame) :] == frame else (stated,) * (stated > 1)
    if stated > count == 1 and series.dataoffset is not None:
        return axes, series.dataoffset
    in_order = stated == count and [each and each.offset for each in series] == run.offsets
    return axes if in_order else plain, None


def _refuse_missing_frames(tiff: Any, runs: list[Run]) -> None:
    """tifffile reads a list of pages that is cut short as a shorter one."""
    last, handle, layout = runs[-1].offsets[-1], tiff.filehandle, tiff.tiff
    handle.seek(last)
    (entries,) = struct.unpack(layout.tagnoformat, handle.read(layout.tagnosize))
    handle.seek(last + layout.tagnosize + entries * layout.tagsize)
    following = struct.unpack(layout.offsetformat, handle.read(layout.offsetsize).ljust(layout.offsetsize, b"\0"))[0]
    found = sum(math.prod(run.stack) for run in runs)
    stated = (tiff.imagej_metadata or {}).get("images", 1)
    leads_nowhere = following + layout.tagsize > handle.size and not runs[-1].behind
    # ImageJ may put all frames behind one page. A file that is split from an acquisition ends with its last page.
    first = runs[0].first
    ends_amid_frames = found == 1 and handle.size > first.nbytes + max(first.dataoffsets, default=0)
    is_a_stack = found > 1 or stated > 1 or tiff.is_ome or tiff.is_shaped
    if (stated > found and ends_amid_frames) or (leads_nowhere and is_a_stack):
        raise InputError(f"truncated: the pages after the first {found:,} are missing")


def refuse_gaps(page: Any, size: int) -> None:
    """tifffile fills what is missing with zeros."""
    pieces, needed = list(zip(page.dataoffsets, page.databytecounts, strict=False)), math.prod(page.chunked)
    if len(pieces) < needed:
        raise InputError(f"truncated or damaged: it lists {len(pieces):,} of its {needed:,} strips or tiles")
    if (missing := max(offset + length for offset, length in pieces) - size) > 0:
        raise InputError(f"truncated: the last {missing:,} bytes of its pixels are missing")
    empty = sum(not (offset and length) for offset, length in pieces[:needed])
    stated = math.prod(page.shaped) * page.bitspersample // 8 * max(needed - 2 * empty, 0) // needed
    held = sum(length for _, length in pieces)
    if stated > held * _GREATEST_RATIOS.get(page.compression, stated) and page.photometric != _YCBCR:
        raise InputError(
            f"truncated or damaged: {held:,} bytes cannot hold the {stated:,} bytes of pixels that it states"
        )
    if empty:
        warn(f"{empty:,} of its {needed:,} strips or tiles are empty, and are read as {page.nodata}")
