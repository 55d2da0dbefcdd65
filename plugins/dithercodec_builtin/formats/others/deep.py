"""AVIF, HEIC and JPEG 2000 of other than 8 bits, which Pillow would cut to 8 or shift without a word."""

import io
import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from dithercodec import Array, InputError, Layout, Signal, Tag
from dithercodec_builtin.formats import boxes

_SIGNED = 0x80


def depth_of(content: bytes, kind: str) -> int:
    """The bits of a file's deepest channel."""
    if kind == "JPEG 2000":
        return max(size % _SIGNED + 1 for size in _jpeg_2000_sizes(content))
    headers = b"".join(boxes.header_box(io.BytesIO(content), name) for name in (b"meta", b"moov"))
    if kind == "AVIF":
        flags = [flag[0] for flag in re.findall(rb"(?s)av1C\x81.(.)", headers)]
        return max((12 if flag & 0x20 else 10 if flag & 0x40 else 8 for flag in flags), default=8)
    depths = re.findall(rb"(?s)hvcC\x01.{16}(.)", headers) if kind == "HEIC" else ()
    return max((8 + depth[0] % 8 for depth in depths), default=8)


def frames_in(content: bytes, kind: str, depth: int) -> Iterable[Array] | None:
    """The frames at their full depth, or None if Pillow gives them correctly."""
    import imagecodecs

    if kind == "JPEG 2000" and (depth > 8 or max(_jpeg_2000_sizes(content)) >= _SIGNED):
        return [imagecodecs.jpeg2k_decode(content, planar=False)]
    if depth <= 8:
        return None
    if kind == "HEIC":
        import pillow_heif

        return [
            np.array(each) for each in pillow_heif.open_heif(content, convert_hdr_to_8bit=False, hdr_to_16bit=False)
        ]
    samples = imagecodecs.avif_decode(content)
    is_sequence = samples.ndim > 3 or (samples.ndim == 3 and samples.shape[2] > 4)
    return list(samples) if is_sequence else [samples]


def picture(samples: Array, kind: str, depth: int, tags: list[Tag]) -> Signal:
    """A photo's 10 or 12 bits are spread over 16, from black to white. Grey JPEG 2000 keeps its numbers."""
    layout = Layout.of(samples.shape, samples.dtype, bands=True)
    if not layout.has_white or layout.channels > 4:
        return Signal.of(layout, samples, tags)
    layout = replace(layout, bands=False)
    depth = depth if layout.depth > 8 else 8
    if kind == "JPEG 2000" and layout.channels == 1 and depth > 8:
        return Signal.of(replace(layout, depth=depth), samples, tags)
    if depth < layout.depth:
        samples = np.rint(samples * (layout.full_scale / (2**depth - 1))).astype(layout.dtype)
    return Signal.of(layout, samples, tags)


def _jpeg_2000_sizes(content: bytes) -> bytes:
    """A byte for each channel from the SIZ marker: its depth less one, and whether it is signed."""
    if (start := content.find(b"\xff\x4f\xff\x51")) < 0 or not (
        count := int.from_bytes(content[start + 40 : start + 42])
    ):
        raise InputError("truncated or damaged: its JPEG 2000 codestream is missing")
    return content[start + 42 : start + 42 + 3 * count : 3]
