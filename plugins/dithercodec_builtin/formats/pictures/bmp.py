"""BMP. Pillow unpacks the pixels, but misreads palettes, bit fields and colour spaces, so those are taken here."""

import io
import math
import struct
from dataclasses import dataclass
from typing import BinaryIO, NamedTuple

import numpy as np

from dithercodec import Array, Format, InputError, Layout, Limits, Signal, Tag, tagging, warn
from dithercodec_builtin.formats.byte_ranges import begins_with, read_at
from dithercodec_builtin.formats.libraries import decoding_as
from dithercodec_builtin.formats.pictures import picture_tags, pillow

_FILE_HEADER, _MASKS_AT = 14, 54
_OS2_HEADER, _WITH_ALPHA, _OS2_LONG_HEADER, _WITH_COLOUR_SPACE, _LONGEST_HEADER = 12, 56, 64, 108, 124
_PLAIN, _RLE_8, _RLE_4, _FIELDS, _JPEG, _PNG, _ALPHA_FIELDS = range(7)
_DEPTHS = {_PLAIN: (1, 4, 8, 16, 24, 32), _RLE_8: (8,), _RLE_4: (4,), _FIELDS: (16, 24, 32), _ALPHA_FIELDS: (16, 32)}
_CALIBRATED, _LINKED, _EMBEDDED = bytes(4), b"KNIL", b"DEBM"


class _Header(NamedTuple):
    """The fields of version 5, after the offset of the pixels. Those that a shorter header lacks are zero."""

    pixels_at: int
    size: int
    width: int
    height: int
    planes: int
    bits: int
    compression: int
    across: int
    down: int
    colours: int
    colour_space: bytes
    endpoints: bytes
    red_gamma: int
    green_gamma: int
    blue_gamma: int
    profile_at: int
    profile_size: int


@dataclass(frozen=True)
class Bmp(Format):
    """For programs and devices that read nothing else. Written without alpha, and with a palette if one will do."""

    media = ("image",)
    suffixes = (".bmp",)
    carries_metadata = True

    @classmethod
    def recognises(cls, file: BinaryIO) -> bool:
        return begins_with(file, rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0")  # the sizes that its header may have

    def read(self, file: BinaryIO, limits: Limits) -> Signal:
        content = read_at(file, 0, -1)
        header = _header(content)
        _refuse_unsupported(header)
        Layout("image", (abs(header.height), header.width), 8).check(limits)
        with decoding_as("BMP"):
            if header.bits <= 8:
                samples, depth = _indexed(content, header, limits)
            else:
                samples = (
                    _direct(content, header, limits) if header.compression == _PLAIN else _in_fields(content, header)
                )
                depth = 8 * samples.itemsize
        info = {"dpi": (0.0254 * header.across, 0.0254 * header.down)}
        tags = _colour_space(content, header) + picture_tags.to_tags(info)
        return Signal.of(Layout("image", samples.shape, depth), samples, tags)

    def objection(self, signal: Signal) -> str | None:
        layout = signal.layout
        too_much = layout.depth > 8 or layout.has_alpha
        return f"cannot hold this signal ({layout})" if too_much else None

    def write(self, file: BinaryIO, signal: Signal) -> None:
        from dithercodec_builtin.formats.pictures import bmp_writer

        bmp_writer.write(file, signal)


def _header(content: bytes) -> _Header:
    size = int.from_bytes(content[14:18], "little")
    fields = content[10 : _FILE_HEADER + (min(size, 40) if size == _OS2_LONG_HEADER else size)]
    if size == _OS2_HEADER:  # its width and height are half as long
        fields = fields[:10] + bytes(2) + fields[10:12] + bytes(2) + fields[12:]
    layout = struct.Struct("<IIiiHHI4xiiI20x4s36sIII4xII")
    return _Header(*layout.unpack_from(fields.ljust(_LONGEST_HEADER + 4, b"\0")))


def _refuse_unsupported(header: _Header) -> None:
    if header.planes != 1:
        raise InputError(f"truncated or damaged: its header states {header.planes} planes")
    if header.bits not in _DEPTHS.get(header.compression, ()):
        name = {_JPEG: "JPEG", _PNG: "PNG"}.get(header.compression, f"compression {header.compression}")
        raise InputError(f"a {header.bits}-bit BMP with {name} is not supported. Convert it to PNG first")


def _indexed(content: bytes, header: _Header, limits: Limits) -> tuple[Array, int]:
    """The samples and their depth: grey if the palette goes evenly from black to white, or counts up; else RGB."""
    from PIL.BmpImagePlugin import BmpImageFile

    start, width = _FILE_HEADER + header.size, 3 if header.size == _OS2_HEADER else 4
    count = header.colours or 1 << header.bits
    if header.pixels_at > start:
        count = min(count, (header.pixels_at - start) // width)
    palette = np.frombuffer(content, np.uint8, count * width, start).reshape(-1, width)[:, 2::-1]
    # Pillow takes the depth of a grey palette for that of the pixels. With a colour in it, it gives the indices.
    coloured = content[:start] + b"\1\2\3" + content[start + 3 :]
    indices = pillow.pixels(BmpImageFile(io.BytesIO(coloured)), limits)[..., 0]
    if indices.max() >= count:
        raise InputError(f"damaged: a pixel has colour {indices.max()} of a palette of {count}")
    even = (palette == np.linspace(0, 255, count).round()[:, None]).all()
    grey = even or (palette == np.arange(count)[:, None]).all()
    return palette[:, : 1 if grey else 3][indices], {2: 1, 4: 2, 16: 4}.get(count, 8) if even else 8


def _direct(content: bytes, header: _Header, limits: Limits) -> Array:
    from PIL.BmpImagePlugin import BmpImageFile

    samples = pillow.pixels(BmpImageFile(io.BytesIO(content)), limits)
    if header.bits == 32:
        spare = np.frombuffer(content[header.pixels_at :], np.uint8)[3 : samples.size // 3 * 4 : 4]
        if np.ptp(spare):
            warn("the fourth byte of each pixel is left out: the header does not mark it as alpha")
    return samples


def _in_fields(content: bytes, header: _Header) -> Array:
    """Masks say where red, green, blue and perhaps alpha lie in each pixel. Those of over 8 bits make it 16."""
    has_alpha = header.compression == _ALPHA_FIELDS or header.size >= _WITH_ALPHA
    masks = list(filter(None, struct.unpack_from("<4I" if has_alpha else "<3I", content, _MASKS_AT)))
    if not all(struct.unpack_from("<3I", content, _MASKS_AT)):
        raise InputError("its bit fields do not say where all three colours are")
    pixel = header.bits // 8
    row = 4 * math.ceil(header.width * pixel / 4)
    if len(content) < header.pixels_at + row * abs(header.height):
        raise InputError(f"truncated: it is too short for {header.width:,} x {abs(header.height):,} pixels")
    padded = content + bytes(4 - pixel)  # so that every pixel can be read as four bytes
    words = np.ndarray((abs(header.height), header.width), "<u4", padded, header.pixels_at, (row, pixel))
    white = 255 if max(map(int.bit_count, masks)) <= 8 else 65535
    channels = [((words & mask) * np.uint64(white) // mask).astype(np.min_scalar_type(white)) for mask in masks]
    return np.stack([channel[::-1] if header.height > 0 else channel for channel in channels], axis=-1)


def _colour_space(content: bytes, header: _Header) -> list[Tag]:
    if header.size < _WITH_COLOUR_SPACE:
        return []
    if header.colour_space == _EMBEDDED:
        profile = content[_FILE_HEADER + header.profile_at :][: header.profile_size]
        if not 0 < header.profile_size == len(profile):
            raise InputError("truncated or damaged: its colour profile is missing")
        return [tagging.profile_tag(profile)]
    lost, tags = [], []
    if header.colour_space == _LINKED:
        lost.append("the link to a colour profile")
    if header.colour_space == _CALIBRATED:
        gammas = {header.red_gamma, header.green_gamma, header.blue_gamma}
        if any(header.endpoints):
            lost.append("chromaticities")
        if len(gammas) > 1:
            lost.append("a gamma for each colour")
        if len(gammas) == 1 and header.red_gamma > 1 << 12:  # the display's exponent, in 65536ths
            tags.append(tagging.gamma_tag(header.red_gamma / 65536))
    tagging.warn_left_out(lost, "the output")
    return tags
