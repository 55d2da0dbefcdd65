"""WebP. Pillow codes the pixels; the chunks are walked here, so that none is overlooked."""

import io
from dataclasses import dataclass, replace
from typing import BinaryIO

from dithercodec import Format, InputError, Limits, Signal, tagging
from dithercodec_builtin.formats import iff
from dithercodec_builtin.formats.byte_ranges import begins_with, read_at
from dithercodec_builtin.formats.libraries import decoding_as
from dithercodec_builtin.formats.pictures import picture_tags, pillow
from dithercodec_builtin.formats.pictures.arrays import squeezed

_LONGEST_SIDE = 16383
_PICTURE_CHUNKS = ("VP8X", "VP8 ", "VP8L", "ALPH", "ANIM", "ANMF")
_METADATA = {"ICCP": "icc_profile", "EXIF": "exif", "XMP ": "xmp"}


@dataclass(frozen=True)
class Webp(Format):
    """8-bit colour for the web. It is always written without loss."""

    media = ("image",)
    suffixes = (".webp",)
    carries_metadata = True

    @classmethod
    def recognises(cls, file: BinaryIO) -> bool:
        return begins_with(file, rb"RIFF....WEBP")

    def read(self, file: BinaryIO, limits: Limits) -> Signal:
        from PIL.WebPImagePlugin import WebPImageFile

        content, chunks = read_at(file, 0, -1), iff.walk(file, "<")
        if content[12:16] == b"VP8X":  # Pillow allocates the canvas as it opens the file
            width, height = (1 + int.from_bytes(content[start : start + 3], "little") for start in (24, 27))
            limits.check("pixels", width * height)
        if (frames := sum(chunk.id == "ANMF" for chunk in chunks)) > 1:
            raise InputError(f"an animated WebP ({frames} frames) is not supported. Save its frames as separate files")
        with decoding_as("WebP"):
            samples = pillow.pixels(WebPImageFile(io.BytesIO(content)), limits)
        others = [chunk for chunk in chunks if chunk.id not in _PICTURE_CHUNKS]
        tagging.warn_left_out((f"the chunk {chunk.id}" for chunk in others if chunk.id not in _METADATA), "the output")
        info = {_METADATA.get(chunk.id, ""): read_at(file, chunk.offset, chunk.size) for chunk in reversed(others)}
        return pillow.picture(samples, picture_tags.to_tags(info))

    def objection(self, signal: Signal) -> str | None:
        layout = signal.layout
        too_much = layout.depth > 8 or max(layout.shape) > _LONGEST_SIDE
        return f"cannot hold this signal ({layout})" if too_much else None

    def write(self, file: BinaryIO, signal: Signal) -> None:
        layout = signal.layout
        in_colour = replace(layout, shape=(*layout.shape[:2], 3), depth=8)  # WebP has no grey
        options = picture_tags.from_tags(signal.metadata, in_colour, "WebP", _METADATA.values())
        pillow.save(file, squeezed(signal), "WEBP", lossless=True, exact=True, **options)
