"""PNG. imagecodecs decodes the samples exactly; the metadata is taken from the chunks here."""

import re
import struct
from dataclasses import dataclass
from typing import BinaryIO

from dithercodec import Format, InputError, Layout, Limits, Signal, Tag, tagging, warn
from dithercodec_builtin.formats.byte_ranges import read_at, size_of
from dithercodec_builtin.formats.libraries import relaying
from dithercodec_builtin.formats.pictures import png_chunks

_SAMPLE_CHUNKS = ("IHDR", "PLTE", "tRNS", "IDAT", "IEND")
_CHANNELS = {0: 1, 2: 3, 3: 3, 4: 2, 6: 4}
_PALETTE = 3
_GREY_TABLE = b"PLTE" + bytes(value for value in range(256) for _ in "RGB")
_BEST_DEFLATE = 1040
"""No deflate stream expands by more than this."""


@dataclass(frozen=True)
class Png(Format):
    """Holds any picture exactly, with all its metadata. A reduced picture gets its true depth, or a palette."""

    media = ("image",)
    suffixes = (".png",)
    carries_metadata = True
    carries_orientation = True

    @classmethod
    def recognises(cls, file: BinaryIO) -> bool:
        return file.read(len(png_chunks.SIGNATURE)) == png_chunks.SIGNATURE and not png_chunks.is_animated(file)

    def read(self, file: BinaryIO, limits: Limits) -> Signal:
        import ctypes

        import imagecodecs

        head = read_at(file, len(png_chunks.SIGNATURE), 21)
        if not re.fullmatch(rb"\0\0\0\x0dIHDR.{8}[\1\2\4\10\20][\0\2\3\4\6]\0\0[\0\1]", head, re.DOTALL):
            raise InputError("truncated or damaged: its IHDR chunk is not valid")
        width, height, depth, colour = struct.unpack_from(">IIBB", head, 8)
        channels = _CHANNELS[colour]
        Layout("image", (height, width, channels), max(depth, 8)).check(limits)
        if width * height * depth // 8 > _BEST_DEFLATE * size_of(file):
            raise InputError(f"truncated or damaged: it is too short for {width:,} x {height:,} pixels")
        bare, tags = _split(read_at(file, 0, -1), depth, colour, limits)
        try:
            with relaying("imagecodecs", harmless=("Interlace handling",)):
                samples = imagecodecs.png_decode(bare)
        except (imagecodecs.PngError, ValueError) as cause:
            # On its way out, imagecodecs drops a reference to None. Thousands of those would abort Python 3.11.
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(None))
            raise InputError(f"its pixels cannot be decoded: {cause}") from cause
        samples = samples.reshape(height, width, -1)
        if colour == _PALETTE and samples.shape[2] == 3 and _GREY_TABLE in bare:  # as ImageJ stores grey
            samples = samples[..., :1].copy()
        layout = Layout("image", samples.shape, depth if samples.shape[2] == 1 else 8 * samples.itemsize)
        return Signal.of(layout, samples, tags)

    def write(self, file: BinaryIO, signal: Signal) -> None:
        from dithercodec_builtin.formats.pictures import png_writer

        png_writer.write(file, signal)


def _split(content: bytes, depth: int, colour: int, limits: Limits) -> tuple[bytes, list[Tag]]:
    """A PNG of the samples alone, which gives libpng nothing to remark on, and the rest as tags."""
    bare: list[bytes | memoryview] = [png_chunks.SIGNATURE]
    tags, palette, size = [], b"", 0
    end = len(png_chunks.SIGNATURE)
    for name, data, whole, intact in png_chunks.walk(content):
        start, end = end, end + len(whole)
        if name == "acTL":
            raise InputError("damaged: its acTL chunk, which makes it an animation, comes after its pixels")
        if not intact:
            if name in _SAMPLE_CHUNKS or name[0].isupper():
                raise InputError(f"damaged: the checksum of its {name} chunk at byte {start:,} does not match")
            warn(f"the {name} chunk is left out: its checksum does not match")
        elif name in _SAMPLE_CHUNKS:
            bare.append(whole)
            palette = bytes(data) if name == "PLTE" else palette
        elif name[0].isupper():
            raise InputError(f"its critical chunk {name} is not supported")
        else:
            limits.check("metadata_bytes", size := size + len(whole))
            stored = _background(bytes(data), depth, colour, palette) if name == "bKGD" else bytes(data)
            tags.append(Tag(tagging.RECIPE if name == png_chunks.RECIPE_CHUNK else f"png:{name}", stored))
    if end < len(content):
        warn(f"{len(content) - end:,} bytes after the IEND chunk are left out")
    return content if sum(map(len, bare)) == len(content) else b"".join(bare), tags


def _background(data: bytes, depth: int, colour: int, palette: bytes) -> bytes:
    """bKGD as 16-bit RGB, which holds for any colour type and depth."""
    if colour == _PALETTE:
        index = int.from_bytes(data[:1])
        return b"".join((257 * value).to_bytes(2) for value in palette[3 * index : 3 * index + 3])
    starts = (0, 2, 4) if _CHANNELS[colour] >= 3 else (0, 0, 0)
    values, white = [int.from_bytes(data[start : start + 2]) for start in starts], 2**depth - 1
    return struct.pack(">3H", *(min(65535, value * 65535 // white) for value in values))
