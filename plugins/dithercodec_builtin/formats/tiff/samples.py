"""What the numbers of a TIFF page mean."""

from dataclasses import replace
from typing import Any

import numpy as np

from dithercodec import Array, InputError, Layout, warn
from dithercodec_builtin.formats.tiff.fields import are_about
from dithercodec_builtin.formats.tiff.tables import MIN_IS_WHITE, PALETTE

MIN_IS_BLACK, RGB, _CMYK, _YCBCR = 1, 2, 5, 6
CONTIGUOUS = 1
_JPEG, _FAX = 7, (2, 3, 4)
_PREMULTIPLIED, STRAIGHT = 1, 2
_AS_IN_JPEG = {"YCbCrCoefficients": (0.299, 0.587, 0.114), "ReferenceBlackWhite": (0, 255, 128, 255, 128, 255)}


def layout_of(page: Any, stack: tuple[int, ...], as_numbers: bool) -> Layout:
    """The layout of a page or a stack.

    With `as_numbers`, a palette only says how to show the samples, as a microscope's look-up table does.
    """
    colours, channels, depth = _colours_of(page), page.samplesperpixel, page.bitspersample
    if page.dtype is None or page.dtype.kind not in "buif" or not _is_supported(depth, page.dtype):
        kind = {2: "signed", 3: "floating-point", 5: "complex", 6: "complex"}.get(page.sampleformat, "integer")
        raise InputError(f"{depth}-bit {kind} samples are not supported")
    shape = *stack, page.imagelength, page.imagewidth
    if page.photometric == PALETTE and not as_numbers:
        return Layout("image", (*shape, 3), 8 * _palette(page).itemsize, frame_axes=len(stack))
    is_scaled = channels == 1 and page.photometric != PALETTE
    grey = replace(Layout.of(shape, page.dtype), depth=depth if is_scaled else max(depth, 8))
    has_alpha = grey.has_white and page.extrasamples in ((_PREMULTIPLIED,), (STRAIGHT,))
    bands = channels != colours + has_alpha
    if channels == 1 and (stack or not grey.has_white):  # as tifffile shapes it. A grey photo is shaped as from a PNG
        return grey
    return replace(grey, shape=(*shape, channels), bands=bands)


def is_raw(page: Any, layout: Layout, as_numbers: bool) -> bool:
    """Whether the samples are the stored numbers, and their meaning has to be stored again."""
    is_plain = page.photometric in (MIN_IS_BLACK, RGB) and _PREMULTIPLIED not in page.extrasamples
    is_data = (as_numbers or layout.bands or not layout.has_white) and page.photometric != _YCBCR
    is_whole = page.bitspersample >= 8 or page.photometric == PALETTE
    return bool(is_whole and layout.channels == page.samplesperpixel and (is_plain or is_data))


def samples_of(page: Any, layout: Layout, raw: bool) -> Array:
    """A page's samples as rows with a channel axis. The slices of a volume follow one another."""
    # As (planes, depth, height, width, samples): either the planes or the samples are the channels.
    stored = np.moveaxis(page.asarray(maxworkers=1).reshape(page.shaped), 0, 3)
    rows: Array = stored.reshape(-1, page.imagewidth, page.samplesperpixel)
    return rows.astype(layout.dtype, copy=False) if raw else _interpreted(page, rows, layout)


def _colours_of(page: Any) -> int:
    colours = {MIN_IS_WHITE: 1, MIN_IS_BLACK: 1, PALETTE: 1, RGB: 3}
    if "PhotometricInterpretation" not in page.tags and page.compression not in _FAX:
        raise InputError("it does not say what its samples mean: PhotometricInterpretation is missing")
    if page.photometric == _YCBCR and _becomes_rgb(page):
        colours[_YCBCR] = 3
    if page.photometric not in colours:
        names = {_CMYK: "CMYK", _YCBCR: "YCbCr"}
        name = names.get(page.photometric, getattr(page.photometric, "name", page.photometric))
        raise InputError(f"a {name} picture is not supported. Convert it to RGB first")
    if page.samplesperpixel < colours[page.photometric] or (page.photometric == PALETTE and page.samplesperpixel > 1):
        raise InputError(f"a picture of {page.samplesperpixel} channels in this colour model is not supported")
    return colours[page.photometric]


def _is_supported(depth: int, dtype: np.dtype[Any]) -> bool:
    return depth == 8 * dtype.itemsize or (dtype.kind in "bu" and depth in (1, 2, 4, *range(9, 16)))


def _becomes_rgb(page: Any) -> bool:
    """Whether YCbCr comes out as RGB.

    Only the JPEG decoder converts it, only if it sees just the three channels, and only in its own way.
    """
    stated = {name: page.tags.valueof(name) for name in _AS_IN_JPEG if name in page.tags}
    return (page.compression, page.planarconfig, page.samplesperpixel) == (_JPEG, CONTIGUOUS, 3) and all(
        are_about(value, _AS_IN_JPEG[name]) for name, value in stated.items()
    )


def _palette(page: Any) -> Array:
    colours: Array = page.colormap.T
    if colours.max() < 256:  # 8-bit entries, against the specification
        return colours.astype(np.uint8)
    needs_16_bits = (colours % 257).any() and (colours % 256).any()
    return colours if needs_16_bits else np.asarray(colours >> 8, np.uint8)


def _interpreted(page: Any, samples: Array, layout: Layout) -> Array:
    """Stored numbers as grey or RGB from black to white, with straight alpha."""
    if page.photometric == PALETTE:
        return np.asarray(_palette(page)[samples[..., 0].astype(np.intp)])
    samples = samples.astype(layout.dtype)
    samples *= 255 // (2 ** min(page.bitspersample, 8) - 1)
    white = int(layout.full_scale)
    if page.photometric == MIN_IS_WHITE:
        samples[..., 0] = white - samples[..., 0]
    if _PREMULTIPLIED in page.extrasamples and layout.has_alpha:
        if (samples[..., :-1] > samples[..., -1:]).any():
            warn("its premultiplied colours exceed their alpha in places, and are clipped to it")
        straight = samples[..., :-1] * (white / np.maximum(samples[..., -1:], 1))
        samples[..., :-1] = np.minimum(straight + 0.5, white)
    return samples
