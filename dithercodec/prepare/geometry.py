"""A picture turned, resampled in linear light, and padded or cropped to a size."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from dithercodec.colour.light import Curve
from dithercodec.colour.palette import Rgb
from dithercodec.config.settings import Fit, Turn
from dithercodec.errors.exceptions import ConfigError
from dithercodec.errors.notices import warn
from dithercodec.kernels.arrays import Array
from dithercodec.metadata import colour_space
from dithercodec.metadata.geometry_tags import for_size
from dithercodec.metadata.orientation import upright
from dithercodec.prepare.channels import with_samples
from dithercodec.prepare.light_kernel import light_in_boxes
from dithercodec.prepare.tone import able_to_show
from dithercodec.signals.signal import EXACT, Signal, no_data_in
from dithercodec.system.limits import Limits

Size = tuple[int, int]
"""Width and height. In one that is asked for, 0 lets a side follow the other."""
Box = tuple[float, float, float, float]
"""Left, top, right and bottom."""

_ORIENTATIONS = {90: 6, 180: 3, 270: 8}
"""The EXIF orientation that asks for each clockwise turn."""
_REDUCING_GAP = 2
"""Whole boxes of pixels are averaged first, which is far quicker, while the filter is left this factor."""
_ENTRIES_TO_A_VALUE = 16
_WHITE = (255, 255, 255)


def angle_for(picture: Signal, turn: Turn, size: Size) -> int:
    if turn != "auto":
        return turn
    if not all(size):
        raise ConfigError("rotate auto goes by the shape of the size, so it needs both sides of one: --size 800x480")
    (height, width), (wide, high) = picture.layout.shape[:2], size
    return 90 if (width - height) * (wide - high) < 0 else 0


def turned(picture: Signal, angle: int) -> Signal:
    return upright(picture, _ORIENTATIONS[angle]) if angle else picture


def fitted(picture: Signal, size: Size, fit: Fit | None, background: Rgb | None, limits: Limits) -> Signal:
    """The picture at `size`.

    Without a background, padding is missing or transparent if the picture can say so, and otherwise white.
    """
    height, width = picture.layout.shape[:2]
    if fit and not all(size):
        warn("fit has no effect, because the size has only one side")
    scales = [asked / side for asked, side in zip(size, (width, height), strict=True) if asked]
    inner = max(1, round(width * min(scales))), max(1, round(height * min(scales)))
    wide, high = size[0] or inner[0], size[1] or inner[1]
    if (wide, high) == (width, height):
        return picture
    if wide * high > limits.pixels:
        raise ConfigError(
            f"a size of {wide:,} x {high:,} is over the limit of {limits.pixels:,} pixels. "
            f"If you mean it, raise that with --limit pixels={wide * high}"
        )
    replace(picture.layout, shape=(high, wide, picture.layout.channels)).check(limits)
    box: Box = (0, 0, width, height)
    if fit == "cover" and all(size):
        left, top = (max(side - asked / max(scales), 0) / 2 for side, asked in ((width, wide), (height, high)))
        if max(scales) == 1:  # only a crop, which half a pixel would blur
            left, top = int(left), int(top)
        box = left, top, min(left + wide / max(scales), width), min(top + high / max(scales), height)
    has_marks = no_data_in(picture) is not None or EXACT in dict(picture.metadata)
    resample = _picked if has_marks else _resampled
    picture = resample(picture, (wide, high) if fit in ("cover", "stretch") else inner, box)
    picture = _padded(picture, (wide, high), background)
    return replace(picture, metadata=for_size(picture.metadata, wide, high))


def _picked(picture: Signal, size: Size, box: Box) -> Signal:
    """The nearest pixel for each, because a blend with a no-data value or of class numbers would mean nothing."""
    left, top, right, bottom = box
    columns, rows = (
        (start + (np.arange(side) + 0.5) * (stop - start) / side).astype(np.intp)
        for start, stop, side in ((left, right, size[0]), (top, bottom, size[1]))
    )
    return with_samples(picture, picture.lines[np.ix_(rows, columns)])


def _resampled(picture: Signal, size: Size, box: Box) -> Signal:
    from PIL import Image

    layout, white, curve = picture.layout, picture.layout.full_scale, colour_space.curve_of(picture.metadata)
    left, top, right, bottom = box
    spans = right - left, bottom - top
    across, down = (max(1, int(span / side / _REDUCING_GAP)) for span, side in zip(spans, size, strict=True))
    light = colour_space.light_of(picture).astype(np.float32)
    planes = light_in_boxes(np.ascontiguousarray(picture.lines), light, across, down)
    box = left / across, top / down, right / across, bottom / down
    scaled = [np.asarray(Image.fromarray(plane).resize(size, Image.Resampling.BICUBIC, box)) for plane in planes]
    from_root = _from_root(curve, white)
    samples = np.empty((size[1], size[0], layout.channels), layout.dtype)
    if layout.has_alpha:
        *scaled, cover = scaled
        samples[..., -1] = np.rint(white * cover.clip(0, 1))
        scaled = [plane / np.maximum(cover, 1e-9) for plane in scaled]
    for channel, plane in enumerate(scaled):
        samples[..., channel] = from_root.take((np.sqrt(plane.clip(0, 1)) * (len(from_root) - 1) + 0.5).astype(np.intp))
    return with_samples(picture, samples)


@lru_cache(1)
def _from_root(curve: Curve, white: float) -> Array:
    """Sample values by the root of the light, so that the table is fine enough in the dark too."""
    values = np.rint(white * curve.from_light(np.linspace(0, 1, _ENTRIES_TO_A_VALUE * int(white)) ** 2))
    return np.asarray(values.clip(0, white), np.uint16)


def _padded(picture: Signal, size: Size, background: Rgb | None) -> Signal:
    (height, width), (wide, high) = picture.layout.shape[:2], size
    if (width, height) == size:
        return picture
    picture, behind = able_to_show(picture, background or _WHITE)
    canvas = np.zeros((high, wide, picture.layout.channels), picture.layout.dtype)
    no_data = None if background else no_data_in(picture)
    canvas[..., : len(behind)] = behind if no_data is None else no_data
    canvas[(high - height) // 2 :, (wide - width) // 2 :][:height, :width] = picture.lines
    return with_samples(picture, canvas)
