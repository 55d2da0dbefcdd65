"""WebP. It is always written without loss."""

import io
from dataclasses import replace
from typing import BinaryIO

from PIL.WebPImagePlugin import WebPImageFile

from dithercodec import InputError, Limits, Signal, tagging
from dithercodec.media import iff, picture_tags, pillow
from dithercodec.media.arrays import squeezed
from dithercodec.media.libraries import decoding_as
from dithercodec.media.seeking import read_at

_PICTURE_CHUNKS = ("VP8X", "VP8 ", "VP8L", "ALPH", "ANIM", "ANMF")
_METADATA = {"ICCP": "icc_profile", "EXIF": "exif", "XMP ": "xmp"}


def read(file: BinaryIO, limits: Limits) -> Signal:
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


def write(file: BinaryIO, signal: Signal) -> None:
    layout = signal.layout
    in_colour = replace(layout, shape=(*layout.shape[:2], 3), depth=8)  # WebP has no grey
    options = picture_tags.from_tags(signal.metadata, in_colour, "WebP", _METADATA.values())
    pillow.save(file, squeezed(signal), "WEBP", lossless=True, exact=True, **options)
