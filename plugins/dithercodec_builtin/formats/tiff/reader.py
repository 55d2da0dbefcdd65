"""Each run of pages becomes a part, which streams unless it is a single picture."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, BinaryIO

import msgspec
import tifffile

from dithercodec import Array, InputError, Layout, Limits, Signal, Tag, tagging
from dithercodec_builtin.formats.libraries import decoding_as, relaying
from dithercodec_builtin.formats.seeking import require_bytes, rows_at
from dithercodec_builtin.formats.tiff import fields, samples
from dithercodec_builtin.formats.tiff.pages import Run, refuse_gaps, runs_in

_HARMLESS = ("OME series", "circular reference")
"""Frames that an OME description places in other files are not ours to miss, and a circle of pages loses none."""


def read(file: BinaryIO, limits: Limits) -> Signal:
    file.seek(0)
    with relaying("tifffile", _HARMLESS), decoding_as("TIFF"):
        # Not closed, since stacks are read later. It does not own the file, and opens no other.
        tiff = tifffile.TiffFile(file, name="picture.tif", _multifile=False)
        first, *others = (_part(run, file, limits) for run in runs_in(tiff))
    return replace(first, others=tuple(others))


def _part(run: Run, file: BinaryIO, limits: Limits) -> Signal:
    page, tiff = run.first, run.first.parent
    as_numbers = bool(run.stack) and (tiff.is_imagej or tiff.is_ome) and page.bitspersample >= 8
    layout = samples.layout_of(page, run.stack, as_numbers)
    layout.check(limits)
    raw = samples.is_raw(page, layout, as_numbers)
    is_ordinary = layout.has_white and not (run.stack or layout.bands)
    tags = [*fields.from_page(page, raw, is_turned=is_ordinary), *_of_storage(run, layout, raw, is_ordinary)]
    stored = page.dtype.newbyteorder(tiff.byteorder)
    if run.behind:
        if not raw or page.shaped[0] > 1:
            raise InputError("a stack behind a single page is supported only if its samples are plain and interleaved")
        require_bytes(file, run.behind + layout.size * stored.itemsize)
        return Signal.of(layout, partial(rows_at, file, run.behind, stored, layout, layout.length), tags)

    def rows_of(page: Any) -> Iterator[Array]:
        limits.check("pixels", page.tilewidth * page.tilelength * page.tiledepth)
        refuse_gaps(page, tiff.filehandle.size)
        if raw and page.is_final and page.shaped[0] == 1 and not is_ordinary:
            return rows_at(file, page.dataoffsets[0], stored, layout, layout.length // len(run.offsets))
        with relaying("tifffile"):
            return iter([samples.samples_of(page, layout, raw)])

    def pieces() -> Iterator[Array]:
        with decoding_as("TIFF"):
            for each in run.pages():
                yield from rows_of(each)

    if is_ordinary:
        return tagging.upright(Signal.of(layout, next(rows_of(page)), tags), page.tags.valueof("Orientation"))
    return Signal.of(layout, pieces, tags)


def _of_storage(run: Run, layout: Layout, raw: bool, is_ordinary: bool) -> Iterator[Tag]:
    page, resolution = run.first, fields.resolution_of(run.first)
    storage = fields.Storage(planar=page.planarconfig != samples.CONTIGUOUS and layout.channels > 1)
    storage.resolution = None if resolution == ((1, 1), (1, 1), 1) else resolution
    if not is_ordinary or 50839 in page.tags:  # ImageJ's own field is in the byte order of its file
        storage.shape, storage.order, storage.compressed = layout.shape, page.parent.byteorder, page.compression != 1
    if raw and not is_ordinary:
        storage.photometric, storage.extrasamples = int(page.photometric), tuple(map(int, page.extrasamples))
        storage.colormap = tuple(map(tuple, page.colormap.tolist())) if page.photometric == samples.PALETTE else ()
    if storage != fields.Storage():
        yield Tag(fields.STORAGE, msgspec.msgpack.encode(storage))
    if any(run.own_fields):
        yield Tag(fields.PAGES, msgspec.msgpack.encode(run.own_fields))
