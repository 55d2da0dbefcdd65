"""Each run of pages becomes a part, which is decoded when its samples are first needed. A large stack streams."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import PurePath
from typing import Any, BinaryIO

import msgspec
import tifffile

from dithercodec import Array, InputError, Layout, Limits, Signal, Tag, tagging, warn
from dithercodec_builtin.formats.byte_ranges import require_bytes, rows_at
from dithercodec_builtin.formats.libraries import decoding_as, relaying
from dithercodec_builtin.formats.tiff import fields, ome, samples, tables
from dithercodec_builtin.formats.tiff.pages import Run, refuse_gaps, runs_in

_HARMLESS = ("OME series", "circular reference")
"""Frames that an OME description places in other files are not ours to miss, and a circle of pages loses none."""
_MOST_KEPT_BYTES = 32 << 20
"""Encoding takes several passes. A stack of up to this size is decoded only once for them, as a single page is."""


def read(file: BinaryIO, limits: Limits) -> Signal:
    with relaying("tifffile", _HARMLESS), decoding_as("TIFF"):
        tiff = _opened(file, "picture.tif")
        xml = tiff.pages.first.description.encode() if tiff.is_ome else b""
        ome.refuse_endless_planes(xml, tiff.filehandle.size)
        name = ome.own_name(xml, _name_of(file)) if xml else ""
        first, *others = parts = [_part(run, file, limits) for run in runs_in(_opened(file, name) if name else tiff)]
    count = sum(part.layout.frame_count for part in parts)
    tags = tuple(
        _true_description(tag, name, count) if tag.name == fields.DESCRIPTION else tag for tag in first.metadata
    )
    return replace(first, metadata=tags, others=tuple(others))


def has_pages(file: BinaryIO) -> bool:
    with suppress(InputError), relaying("tifffile", harmless=("",)), decoding_as("TIFF"):
        return bool(_opened(file, "picture.tif").pages.first.size)
    return False


def _opened(file: BinaryIO, name: str) -> Any:
    """The file in tifffile.

    It is never closed, since pages are read later; it does not own the file, and opens no other.
    """
    file.seek(0)
    return tifffile.TiffFile(file, name=name, _multifile=False)


def _name_of(file: BinaryIO) -> str:
    return PurePath(name).name if isinstance(name := getattr(file, "name", None), str) else ""


def _true_description(tag: Tag, name: str, count: int) -> Tag:
    """The description, made true of a file that may get any name, and that has `count` frames."""
    stated = re.search(rb"\nimages=(\d{1,12})\n", tag.data) if tag.data[1:].startswith(b"ImageJ=") else None
    if stated and int(stated[1]) > count:
        warn(f"its description counts {int(stated[1]):,} images, but it has {count:,}. They are read as a plain stack")
        plain = re.sub(rb"\n(channels|slices|frames|hyperstack|mode)=.*", b"", tag.data)
        return Tag(tag.name, plain.replace(stated[0], b"\nimages=%d\n" % count))
    return Tag(tag.name, ome.without_name(tag.data, name)) if name else tag


def _part(run: Run, file: BinaryIO, limits: Limits) -> Signal:
    page, tiff = run.first, run.first.parent
    as_numbers = tables.keeps_numbers(page)
    layout = samples.layout_of(page, run.stack, as_numbers)
    layout.check(limits)
    refuse_gaps(page, tiff.filehandle.size)
    raw = samples.is_raw(page, layout, as_numbers)
    is_ordinary = layout.has_white and not (run.stack or layout.bands)
    is_turned = is_ordinary and not tables.is_measurement(page)
    tags = [*fields.from_page(page, raw, is_ordinary, is_turned), *_of_storage(run, layout, raw, is_ordinary)]
    tags += tables.tags_of(page) if raw else ()
    tags += [Tag(tagging.MEASURED, b"")] if layout.has_white and tables.is_measurement(page) else []
    stored = page.dtype.newbyteorder(tiff.byteorder)
    if run.behind:
        if not raw or page.shaped[0] > 1:
            raise InputError("a stack behind a single page is supported only if its samples are plain and interleaved")
        require_bytes(file, run.behind + layout.size * stored.itemsize)
        return Signal.of(layout, partial(rows_at, file, run.behind, stored, layout, layout.length), tags)

    def is_plain(page: Any) -> bool:
        """Whether its rows can be read straight from the file, as they are needed."""
        return bool(raw and page.is_final and page.shaped[0] == 1 and not is_ordinary)

    def rows_of(page: Any) -> Iterator[Array]:
        limits.check("pixels", page.tilewidth * page.tilelength * page.tiledepth)
        if page is not run.first:
            refuse_gaps(page, tiff.filehandle.size)
        if is_plain(page):
            return rows_at(file, page.dataoffsets[0], stored, layout, layout.length // len(run.offsets))
        with relaying("tifffile"):
            return iter([samples.samples_of(page, layout, raw)])

    def pieces() -> Iterator[Array]:
        with decoding_as("TIFF"):
            for each in run.pages():
                yield from rows_of(each)

    is_small = len(run.offsets) == 1 or layout.size * layout.dtype.itemsize <= _MOST_KEPT_BYTES
    is_kept = is_small and not is_plain(page)
    part = Signal.of(layout, cache(lambda: list(pieces())) if is_kept else pieces, tags)
    return tagging.upright(part, page.tags.valueof("Orientation")) if is_turned else part


def _of_storage(run: Run, layout: Layout, raw: bool, is_ordinary: bool) -> Iterator[Tag]:
    page, resolution = run.first, fields.resolution_of(run.first)
    storage = fields.Storage(planar=page.planarconfig != samples.CONTIGUOUS and layout.channels > 1)
    storage.resolution = None if resolution == ((1, 1), (1, 1), 1) else resolution
    if not is_ordinary or 50839 in page.tags:  # ImageJ's own field is in the byte order of its file
        storage.shape, storage.order, storage.compressed = layout.shape, page.parent.byteorder, page.compression != 1
    if raw and not is_ordinary:
        storage.photometric = samples.RGB if page.photometric == samples.RGB else samples.MIN_IS_BLACK
        storage.extrasamples = tuple(map(int, page.extrasamples))
    storage.inverted = page.photometric == tables.MIN_IS_WHITE and not raw and layout.depth >= 8
    if storage != fields.Storage():
        yield Tag(fields.STORAGE, msgspec.msgpack.encode(storage))
    if any(own_fields := fields.unless_shared(run.own_fields, page)):
        yield Tag(fields.PAGES, msgspec.msgpack.encode(own_fields))
