"""astropy finds the units of a FITS file, parses their headers and undoes fpack. Plain samples stream past it."""

import gzip
import io
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, BinaryIO

import msgspec
import numpy as np

from dithercodec import Array, Error, InputError, Layout, Limits, Signal, Tag, tagging, warn
from dithercodec_builtin.formats.byte_ranges import (
    PIECE_SAMPLES,
    read_at,
    require_bytes,
    rows_at,
    scratch_file,
    size_of,
)
from dithercodec_builtin.formats.libraries import decoding_as, not_installed
from dithercodec_builtin.formats.science.fits_cards import (
    AFTER,
    BEFORE,
    BLOCK,
    HEADER,
    OFFSETS,
    RECIPES,
    SCALE,
    cards_in,
)

_TYPES = {8: "u1", 16: ">i2", 32: ">i4", 64: ">i8", -32: ">f4", -64: ">f8"}
_MASK_NAMES = re.compile(r"MASK|FLAG|QUAL|SEG|(?<![A-Z])(DQ|BPM|BAD\w*|CTX|CON|CR|SAMP|WHT|WEIGHT|EXP\w*)(?![A-Z])")
_PICTURE_NAMES = re.compile(r"SCI|IM|CCD|CHIP|AMP|DET")
_MOST_AXES = 999
_COUNT = re.compile(rb"(?i) *(Z?NAXIS|TFIELDS) *= *\+?(\d+)")
_one_at_a_time = threading.Lock()


def unzipped(file: BinaryIO, limits: Limits) -> BinaryIO:
    copy = scratch_file()
    file.seek(0)
    with gzip.GzipFile(fileobj=file, mode="rb") as stream:
        while True:
            with decoding_as("gzip"):
                if not (piece := stream.read(1 << 20)):
                    return copy
            copy.write(piece)
            limits.check("decoded_bytes", copy.tell())


def read(file: BinaryIO, limits: Limits) -> Signal:
    try:
        from astropy.io import fits
    except ImportError as cause:
        raise Error(not_installed("reading FITS needs astropy", "fits")) from cause
    with _quietly():
        units = list(fits.open(_View(file), memmap=False, do_not_scale_image_data=True))
        spans = _spans(units, file)
        recipes = _recipes_in(units[-1], limits)
        units = units[: len(units) - bool(recipes)]
        images = [place for place, unit in enumerate(units) if unit.is_image and unit.shape and all(unit.shape)]
        if not images:
            raise InputError("it has no image. Tables are carried along with images, but not coded")
        parts = [_part(units[place], file, spans[place], limits) for place in images]
    parts = [_with_role(part, units[place].name, parts) for part, place in zip(parts, images, strict=True)]

    def carried(name: str, places: range) -> list[Tag]:
        start, end = (spans[places[0]].start, spans[places[-1]].stop) if places else (0, 0)
        limits.check("metadata_bytes", end - start)
        return [Tag(name, read_at(file, start, end - start).ljust(end - start, b"\0"))] if places else []

    tags = [carried(BEFORE, range(last + 1, place)) for last, place in zip([-1, *images], images, strict=False)]
    tags[-1] += carried(AFTER, range(images[-1] + 1, len(units)))
    for more, recipe in zip(tags, recipes, strict=False):
        more += [Tag(tagging.RECIPE, recipe)] if recipe else []
    first, *others = (replace(part, metadata=(*part.metadata, *more)) for part, more in zip(parts, tags, strict=True))
    return replace(first, others=tuple(others))


def _spans(units: list[Any], file: BinaryIO) -> list[range]:
    """The bytes of each unit. astropy only warns where a file is cut short, and passes over the rest."""
    places = [getattr(unit, "_bintable", None) or unit for unit in units]
    spans = [range(info["hdrLoc"], info["datLoc"] + info["datSpan"]) for info in (each.fileinfo() for each in places)]
    require_bytes(file, places[-1].fileinfo()["datLoc"] + places[-1].size)
    if (surplus := size_of(file) - spans[-1].stop) > 0:
        if b"XTENSION".startswith(head := read_at(file, spans[-1].stop, 8)):
            raise InputError(f"truncated or damaged: the header of extension {len(units)} cannot be read")
        if any(head):
            warn(f"the {surplus:,} bytes after its last extension are left out")
    return spans


def _recipes_in(unit: Any, limits: Limits) -> list[bytes]:
    if unit.name != RECIPES or unit.is_image:
        return []
    limits.check("metadata_bytes", unit.size)
    return msgspec.msgpack.decode(unit.data.field(0).tobytes(), type=list[bytes])


def _part(unit: Any, file: BinaryIO, span: range, limits: Limits) -> Signal:
    header, stored = unit.header, np.dtype(_TYPES[unit.header["BITPIX"]])
    scale, zero = header.get("BSCALE", 1), header.get("BZERO", 0)
    flipped = np.dtype({"u": "i", "i": "u"}.get(stored.kind, "f") + str(stored.itemsize))
    is_offset = (scale, zero) == (1, OFFSETS.get(flipped))
    layout = Layout.of((1, *unit.shape)[-max(len(unit.shape), 2) :], flipped if is_offset else stored)
    layout.check(limits)
    is_packed = hasattr(unit, "compression_type")
    offset = 0 if is_packed else unit.fileinfo()["datLoc"]
    limits.check("metadata_bytes", offset - span.start)
    tags = [Tag(HEADER, header.tostring().encode() if is_packed else read_at(file, span.start, offset - span.start))]
    if (scale, zero) != (1, 0) and not is_offset:
        tags.append(Tag(SCALE, f"{float(scale)!r} {float(zero)!r}".encode()))
    if abs(scale) != 1:
        warn(f"samples and errors count in stored values, of which one is {abs(scale):g} in physical units (BSCALE)")
    if not layout.floating and isinstance(blank := header.get("BLANK"), int):
        tags.append(Tag(tagging.NO_DATA, b"%d" % (blank + int(zero) * is_offset)))
    if layout.has_white:
        tags.append(Tag(tagging.MEASURED, b""))

    def pieces() -> Iterator[Array]:
        plain = rows_at(file, offset, stored, layout, layout.length)
        for rows in _unpacked(unit, stored, layout) if is_packed else plain:
            yield rows.view(flipped) ^ flipped.type(int(zero)) if is_offset else rows

    return Signal.of(layout, pieces, tags)


def _with_role(part: Signal, name: str, parts: list[Signal]) -> Signal:
    """The image, tagged if it may be a mask.

    Among several images, one of integers may be: its name tells, or else a type other than that of the first.
    """
    if part.layout.floating or len(parts) == 1:
        return part
    is_like_first = part.layout.dtype == parts[0].layout.dtype
    is_mask = _MASK_NAMES.search(name.upper()) or not (is_like_first or _PICTURE_NAMES.match(name.upper()))
    return replace(part, metadata=(*part.metadata, Tag(tagging.EXACT, b"" if is_mask else tagging.UNLESS_ASKED)))


def _unpacked(unit: Any, stored: np.dtype[Any], layout: Layout) -> Iterator[Array]:
    """Whole tiles at a time, so that none is decompressed twice."""
    tile, line = int(unit.tile_shape[0]), layout.size // unit.shape[0]
    step = unit.shape[0] if len(unit.shape) == 1 else tile * max(PIECE_SAMPLES // (tile * line), 1)
    for first in range(0, unit.shape[0], step):
        with _quietly():
            samples = unit.section[first : first + step]
        yield samples.astype(stored.newbyteorder("=")).reshape(-1, *layout.line)


@contextmanager
def _quietly() -> Iterator[None]:
    """astropy warns of cards that break the standard. They are carried as they are, so that is no news."""
    with _one_at_a_time, warnings.catch_warnings(), decoding_as("FITS"):
        warnings.filterwarnings("ignore", module="astropy")
        try:
            yield
        except _EndlessHeader as cause:
            raise InputError(str(cause)) from None


class _EndlessHeader(BaseException):
    """Stops the reading of a header that never ends.

    It is not an Exception, which astropy would take for the end of the file.
    """


def _refuse_endless_header(block: bytes) -> None:
    """astropy would count through all that a header states, before anything can be checked."""
    for found in filter(None, map(_COUNT.match, cards_in(block))):
        if (count := int(found[2])) > _MOST_AXES:
            what = "columns" if found[1].upper() == b"TFIELDS" else "axes"
            raise _EndlessHeader(f"damaged: a header states {count:,} {what}, where FITS allows {_MOST_AXES}")


class _View(io.RawIOBase):
    """A file with a place of its own, which astropy cannot close, and whose name and mode it cannot misread."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._place = file, 0

    def read(self, size: int = -1) -> bytes:
        data = read_at(self._file, self._place, min(size, size_of(self._file)))
        if self._place % BLOCK == 0 and len(data) == BLOCK:
            _refuse_endless_header(data)
        self._place += len(data)
        return data

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._place = offset + (0, self._place, size_of(self._file))[whence]
        return self._place

    def tell(self) -> int:
        return self._place
