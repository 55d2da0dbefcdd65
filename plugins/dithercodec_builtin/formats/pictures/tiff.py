"""TIFF, through tifffile. It gives raw samples and leaves their meaning to us."""

import io
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from dithercodec import Array, Format, InputError, Layout, Limits, Signal, tagging, warn
from dithercodec_builtin.formats.libraries import decoding_as, relaying
from dithercodec_builtin.formats.pictures import tiff_tags
from dithercodec_builtin.formats.pictures.arrays import squeezed
from dithercodec_builtin.formats.pictures.tiff_pages import only_page, refuse_gaps
from dithercodec_builtin.formats.seeking import begins_with

_MIN_IS_WHITE, _MIN_IS_BLACK, _RGB, _PALETTE, _CMYK, _YCBCR = 0, 1, 2, 3, 5, 6
_JPEG, _FAX = 7, (2, 3, 4)
_CONTIGUOUS = 1
_PREMULTIPLIED, _STRAIGHT = 1, 2
_AS_IN_JPEG = {"YCbCrCoefficients": (0.299, 0.587, 0.114), "ReferenceBlackWhite": (0, 255, 128, 255, 128, 255)}


@dataclass(frozen=True)
class Tiff(Format):
    """One grey, RGB or palette picture of up to 16 bits. It is written deflated."""

    media = ("image",)
    suffixes = (".tif", ".tiff")
    carries_metadata = True

    @classmethod
    def recognises(cls, file: BinaryIO) -> bool:
        return begins_with(file, rb"II[*+]\0|MM\0[*+]")

    def read(self, file: BinaryIO, limits: Limits) -> Signal:
        import tifffile

        file.seek(0)
        with relaying("tifffile"), decoding_as("TIFF"), tifffile.TiffFile(file, name="picture.tif") as tiff:
            page = only_page(tiff)
            _refuse_unsupported(page)
            channels = 3 if page.photometric == _PALETTE else page.samplesperpixel
            shape = page.imagelength, page.imagewidth, channels
            Layout("image", shape, 16 if page.bitspersample > 8 else 8).check(limits)
            limits.check("pixels", page.tilewidth * page.tilelength)
            refuse_gaps(page, tiff.filehandle.size)
            # As (planes, depth, height, width, samples): either the planes or the samples are the channels.
            planes = page.asarray(maxworkers=1).reshape(page.shaped)[:, 0]
            samples, depth = _interpret(page, np.moveaxis(planes, 0, 2).reshape(*planes.shape[1:3], -1))
            stored = Signal.of(Layout("image", shape, depth), samples, tiff_tags.from_page(page))
            return tagging.upright(stored, page.tags.valueof("Orientation"))

    def write(self, file: BinaryIO, signal: Signal) -> None:
        import tifffile

        layout, buffer = signal.layout, io.BytesIO()
        tifffile.imwrite(
            buffer,
            squeezed(signal) > 0 if layout.depth == 1 else squeezed(signal),
            photometric="rgb" if layout.dithered_channels == 3 else "minisblack",
            planarconfig="contig" if layout.channels > 1 else None,
            extrasamples=["unassalpha"] if layout.has_alpha else None,
            compression="zlib",
            metadata=None,
            software=False,
            **tiff_tags.options_for(signal),
        )
        file.write(buffer.getbuffer())


def _refuse_unsupported(page: Any) -> None:
    colours = {_MIN_IS_WHITE: 1, _MIN_IS_BLACK: 1, _PALETTE: 1, _RGB: 3}
    if "PhotometricInterpretation" not in page.tags and page.compression not in _FAX:
        raise InputError("it does not say what its samples mean: PhotometricInterpretation is missing")
    if page.photometric == _YCBCR and _becomes_rgb(page):
        colours[_YCBCR] = 3
    if page.photometric not in colours:
        name = {_CMYK: "CMYK", _YCBCR: "YCbCr"}.get(
            page.photometric, getattr(page.photometric, "name", page.photometric)
        )
        raise InputError(f"a {name} picture is not supported. Convert it to RGB first")
    if page.samplesperpixel - colours[page.photometric] not in ((0,) if page.photometric == _PALETTE else (0, 1)):
        raise InputError(f"a picture of {page.samplesperpixel} channels in this colour model is not supported")
    if page.samplesperpixel > colours[page.photometric] and page.extrasamples not in ((_PREMULTIPLIED,), (_STRAIGHT,)):
        raise InputError(
            f"its band {page.samplesperpixel} is not marked as alpha, and other extra bands are not supported. "
            "If it is alpha, say so with `tiffset -s 338 1 2`"
        )
    if page.sampleformat != 1 or page.bitspersample not in (1, 2, 4, 8, 16):
        kind = {2: "signed", 3: "floating-point"}.get(page.sampleformat, "integer")
        raise InputError(
            f"{page.bitspersample}-bit {kind} samples are not supported, only unsigned ones of 1, 2, 4, 8 or 16 bits"
        )


def _becomes_rgb(page: Any) -> bool:
    """Only the JPEG decoder converts YCbCr, only where it sees just the three channels, and only in its own way."""
    stated = {name: page.tags.valueof(name) for name in _AS_IN_JPEG if name in page.tags}
    return (page.compression, page.planarconfig, page.samplesperpixel) == (_JPEG, _CONTIGUOUS, 3) and all(
        tiff_tags.are_about(value, _AS_IN_JPEG[name]) for name, value in stated.items()
    )


def _interpret(page: Any, samples: Array) -> tuple[Array, int]:
    """Stored numbers as grey or RGB from black to white, with straight alpha; and their depth."""
    depth = page.bitspersample
    if page.photometric == _PALETTE:
        colours = page.colormap.T
        if colours.max() < 256:  # 8-bit entries, against the specification
            colours = colours.astype(np.uint8)
        elif not (colours % 257).any() or not (colours % 256).any():
            colours = (colours >> 8).astype(np.uint8)
        return colours[samples[..., 0].astype(np.intp)], 8 * colours.itemsize
    samples = samples.astype(np.uint16) if depth == 16 else samples.astype(np.uint8) * np.uint8(255 // (2**depth - 1))
    white = np.iinfo(samples.dtype).max
    if page.photometric == _MIN_IS_WHITE:
        samples[..., 0] = white - samples[..., 0]
    if _PREMULTIPLIED in page.extrasamples and samples.shape[2] in (2, 4):
        if (samples[..., :-1] > samples[..., -1:]).any():
            warn("its premultiplied colours exceed their alpha in places, and are clipped to it")
        straight = samples[..., :-1] * (white / np.maximum(samples[..., -1:], 1))
        samples[..., :-1] = np.minimum(straight + 0.5, white)
    return samples, depth if samples.shape[2] == 1 else max(depth, 8)
