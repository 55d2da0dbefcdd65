"""Each part becomes a run of pages, written as its frames arrive."""

import json
from collections.abc import Iterator
from typing import Any, BinaryIO

import msgspec
import numpy as np
import tifffile

from dithercodec import Array, Layout, Signal, warn
from dithercodec_builtin.formats.libraries import decoding_as
from dithercodec_builtin.formats.tiff import fields, samples, tables
from dithercodec_builtin.formats.tiff.fields import Storage

_LARGEST_CLASSIC = 2**32 - 2**25
_PAGE_BYTES = 512


def write(file: BinaryIO, signal: Signal) -> None:
    layouts = [part.layout for part in signal.parts]
    size = sum(layout.size * layout.dtype.itemsize + layout.frame_count * _PAGE_BYTES for layout in layouts)
    handle, order = tifffile.FileHandle(file, "wb", name="picture.tif"), _storage(signal).order
    with tifffile.TiffWriter(handle, bigtiff=size > _LARGEST_CLASSIC, byteorder=order, ome=False) as tiff:
        shaped = _needs_shapes(signal)
        for part in signal.parts:
            _write_part(tiff, part, _storage(part), shaped)


def _needs_shapes(signal: Signal) -> bool:
    """tifffile's own description states the axes of all parts or of none. A TIFF that did without it still does."""
    tags = [dict(part.metadata) for part in signal.parts]
    carried = [each[fields.DESCRIPTION][1:] for each in tags if fields.DESCRIPTION in each]
    if any(fields.PAGES in each for each in tags) or not all(map(fields.is_shaped, carried)):
        return False
    new_stacks = (part.layout.frame_axes and _storage(part).shape != part.layout.shape for part in signal.parts)
    return bool(carried or any(new_stacks) or (signal.others and signal.format != "tiff"))


def _storage(part: Signal) -> Storage:
    """How to store a part: as its source was, if that was a TIFF.

    Otherwise only photos are deflated, since noise would just take time.
    """
    layout, data = part.layout, dict(part.metadata).get(fields.STORAGE)
    with decoding_as("TIFF metadata"):
        usual = Storage(compressed=layout.has_white and not layout.frame_axes)
        storage = msgspec.msgpack.decode(data, type=Storage) if data else usual
    colours = 3 if storage.photometric == samples.RGB else 1
    if storage.photometric is not None and colours + len(storage.extrasamples) != layout.channels:
        storage.photometric = None  # the picture has since been made grey or RGB, or has lost its alpha
    return storage


def _write_part(tiff: Any, part: Signal, storage: Storage, shaped: bool) -> None:
    layout = part.layout
    options, pixels = fields.options_for(part, storage), _pixel_options(part, storage)
    if storage.inverted and pixels["photometric"] == tables.MIN_IS_WHITE:
        part = _inverted(part)
    planar = pixels["planarconfig"] == "separate"
    size = layout.height, layout.line[0]
    frame = size if layout.channels == 1 else (layout.channels, *size) if planar else (*size, layout.channels)
    stack = layout.shape[: layout.frame_axes]
    with decoding_as("TIFF metadata"):
        later = msgspec.msgpack.decode(dict(part.metadata).get(fields.PAGES, b"\x90"), type=list[fields.Fields])
    if later and (options["description"] or b"").startswith(b"ImageJ="):  # which needs its frames in one piece
        later = []
        warn("not carried into TIFF: the fields of later pages")
    lacks_shape = shaped and not fields.is_shaped(options["description"] or b"")
    if lacks_shape and size[1] == 1 and not options["description"]:  # tifffile would turn the column into a row
        options["description"], lacks_shape = json.dumps({"shape": [*stack, *frame]}), False
    common = {"software": False, "metadata": {} if lacks_shape else None, **pixels}
    if later:
        for frame_samples, own in zip(_frames(part, frame, planar), [None, *later], strict=True):
            tiff.write(frame_samples, **common | options | ({} if own is None else fields.as_options(own)))
    elif pixels["compression"] or pixels["bitspersample"] or planar or layout.depth == 1:
        tiff.write(_frames(part, frame, planar), shape=(*stack, *frame), dtype=_dtype(layout), **common | options)
    else:
        tiff.write(part.blocks(), shape=(*stack, *frame), dtype=layout.dtype, **common | options)


def _inverted(picture: Signal) -> Signal:
    layout = picture.layout
    flipped = np.array([layout.full_scale, 0][: layout.channels], layout.dtype)  # not its alpha
    return Signal.of(layout, lambda: (block ^ flipped for block in picture.blocks()))


def _pixel_options(part: Signal, storage: Storage) -> dict[str, Any]:
    layout, tags = part.layout, dict(part.metadata)
    is_packed = 8 < layout.depth < 16
    colours = 3 if layout.dithered_channels == 3 and not layout.bands else 1
    photometric = samples.RGB if colours == 3 else samples.MIN_IS_BLACK
    extra = (samples.STRAIGHT,) if layout.has_alpha else (0,) * (layout.channels - colours)
    if storage.photometric is not None:
        photometric = samples.MIN_IS_BLACK if storage.photometric == tables.PALETTE else storage.photometric
        extra = tuple(kind if kind <= samples.STRAIGHT else 0 for kind in storage.extrasamples)  # TIFF knows no others
    if tables.INVERTED in tags or (storage.inverted and colours == 1 and layout.depth >= 8):
        photometric = tables.MIN_IS_WHITE
    with decoding_as("TIFF metadata"):
        table = tables.colours_in(tags[tables.COLOURS]) if tables.COLOURS in tags else np.array(storage.colormap, "u2")
    has_table = table.shape == (3, 2 ** max(layout.depth, 8)) and layout.channels == 1 and layout.depth > 1
    return {
        "photometric": tables.PALETTE if has_table else photometric,
        "colormap": table if has_table else None,
        "extrasamples": extra or None,
        "planarconfig": None if layout.channels == 1 else "separate" if storage.planar else "contig",
        "bitspersample": layout.depth if is_packed else None,
        "compression": "zlib" if storage.compressed and not is_packed else None,
    }


def _dtype(layout: Layout) -> np.dtype[Any]:
    return np.dtype(bool) if layout.depth == 1 else layout.dtype


def _frames(part: Signal, shape: tuple[int, ...], planar: bool) -> Iterator[Array]:
    for rows in part.blocks(part.layout.height):
        yield np.ascontiguousarray(np.moveaxis(rows, -1, 0) if planar else rows, _dtype(part.layout)).reshape(shape)
