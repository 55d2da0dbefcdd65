"""JPEG, BMP and WebP, through imageio's Pillow plugin."""

import math
import threading
from functools import partial
from typing import Any, BinaryIO

import imageio.v3 as iio
from PIL import Image

from dithercodec.errors import InputError, decoding_as
from dithercodec.files import read_at
from dithercodec.layout import Layout
from dithercodec.limits import Limits
from dithercodec.media import picture_tags
from dithercodec.notices import warn
from dithercodec.signal import Signal

_MODES = {"1": "L", "L": "L", "LA": "LA", "RGB": "RGB", "RGBA": "RGBA", "P": "RGB"}
_FORMATS = {b"\xff": "jpeg", b"B": "bmp", b"R": "webp"}
_BEST_JPEG = 1024
"""Pixels to a byte: every 8 x 8 block takes a bit at least. libjpeg would fill in the rest with grey."""
_opening = threading.Lock()


def read(file: BinaryIO, limits: Limits) -> Signal:
    content = read_at(file, 0, -1)
    format = _FORMATS[content[:1]]
    if format == "webp" and content[12:16] == b"VP8X":  # Pillow allocates the canvas as it opens the file
        width, height = (1 + int.from_bytes(content[start : start + 3], "little") for start in (24, 27))
        limits.check("pixels", width * height)
    with decoding_as(format.upper()), _open(content) as picture:
        info = picture.metadata(index=0)
        mode = _MODES.get(info["mode"])
        if mode is None:
            raise InputError(f"a {info['mode']} picture is not supported. Convert it to RGB first")
        Layout("image", (*info["shape"][::-1], len(mode)), 8).check(limits)
        if format == "jpeg" and math.prod(info["shape"]) > _BEST_JPEG * len(content):
            raise InputError("truncated or damaged: it is too short for {:,} x {:,} pixels".format(*info["shape"]))
        _refuse_frames(picture, format, info["shape"])
        samples = picture.read(index=0, mode=mode, writeable_output=False)
    samples = samples.reshape(*samples.shape[:2], -1)
    samples = picture_tags.upright(samples, picture_tags.exif_orientation(info.get("exif", b"")), info)
    if "photoshop" in info:
        warn("the IPTC and Photoshop metadata is left out")
    layout = Layout("image", samples.shape, 1 if info["mode"] == "1" else 8)
    return Signal(layout, samples, tuple(picture_tags.to_tags(info)), format)


def _open(content: bytes) -> Any:
    """Opens without Pillow's own limit on pixels, since `Limits` has one that the user can set."""
    with _opening:
        limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
        try:
            return iio.imopen(content, "r", plugin="pillow")
        finally:
            Image.MAX_IMAGE_PIXELS = limit


def _refuse_frames(picture: Any, format: str, size: tuple[int, int]) -> None:
    frames = picture.properties(index=...).n_images
    if frames > 1 and format == "jpeg" and picture.metadata(index=1)["shape"] != size:
        warn("the previews or gain maps inside the JPEG are left out")
    elif frames > 1:
        kind = "a multi-picture JPEG" if format == "jpeg" else "an animated WebP"
        raise InputError(f"{kind} ({frames} frames) is not supported. Save its frames as separate files")


def _write(file: BinaryIO, signal: Signal, format: str, supported: tuple[str, ...], **options: Any) -> None:
    layout = signal.layout
    samples = signal.samples.reshape(layout.shape[:2]) if layout.channels == 1 else signal.samples
    options |= picture_tags.from_tags(signal.metadata, format.upper(), supported)
    samples = samples > 0 if layout.depth == 1 and format == "bmp" else samples
    file.write(iio.imwrite("<bytes>", samples, plugin="pillow", extension=f".{format}", is_batch=False, **options))


WRITERS = {
    "bmp": partial(_write, format="bmp", supported=("dpi",)),
    "webp": partial(_write, format="webp", supported=("icc_profile", "exif", "xmp"), lossless=True, exact=True),
}
