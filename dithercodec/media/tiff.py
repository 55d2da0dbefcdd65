"""TIFF, through tifffile, which imageio uses too. It gives raw samples and leaves their meaning to us."""

import io
import logging
from typing import Any, BinaryIO

import numpy as np
import tifffile

from dithercodec.errors import InputError, decoding_as
from dithercodec.files import size_of
from dithercodec.layout import Layout
from dithercodec.limits import Limits
from dithercodec.media import picture_tags
from dithercodec.media.left_out import warn_left_out
from dithercodec.signal import Array, Signal, Tag

_MIN_IS_WHITE, _MIN_IS_BLACK, _RGB, _PALETTE, _CMYK, _YCBCR = 0, 1, 2, 3, 5, 6
_JPEG = 7
_PREMULTIPLIED = 1
_TEXTS = {
    "ImageDescription": "Description",
    "Artist": "Author",
    "Copyright": "Copyright",
    "Make": "Make",
    "Model": "Source",
    "DateTime": "Creation Time",
}
_NOT_CARRIED = {"ExifTag": "EXIF", "GPSTag": "GPS", "IPTCNAA": "IPTC", "GeoKeyDirectoryTag": "GeoTIFF keys"}

logging.getLogger("tifffile").addHandler(logging.NullHandler())  # what matters is raised as an error


def read(file: BinaryIO, limits: Limits) -> Signal:
    size = size_of(file)
    file.seek(0)
    with decoding_as("TIFF"), tifffile.TiffFile(file, name="picture.tif") as tiff:
        page = _only_page(tiff, size)
        _refuse_unsupported(page)
        channels = 3 if page.photometric == _PALETTE else page.samplesperpixel
        Layout("image", (page.imagelength, page.imagewidth, channels), 16 if page.bitspersample > 8 else 8).check(
            limits
        )
        limits.check("pixels", page.tilewidth * page.tilelength)
        # As (planes, depth, height, width, samples): either the planes or the samples are the channels.
        planes = page.asarray(maxworkers=1).reshape(page.shaped)[:, 0]
        samples, depth = _interpret(page, np.moveaxis(planes, 0, 2).reshape(*planes.shape[1:3], -1))
        values = {
            tag.name: tag.value
            for tag in page.tags.values()
            if tag.name in {*_TEXTS, *_NOT_CARRIED, "Orientation", "XMP"}
        }
        info = {
            "icc_profile": page.iccprofile,
            "xmp": values.get("XMP"),
            "dpi": page.resolutionunit > 1 and page.get_resolution(unit="inch"),
        }
        samples = picture_tags.upright(samples, values.get("Orientation"), info)
        tags = picture_tags.to_tags(info) + _text_tags(values, tiff.is_shaped)
    warn_left_out((word for name, word in _NOT_CARRIED.items() if name in values), "the output")
    return Signal(Layout("image", samples.shape, depth), samples, tuple(tags), "tiff")


def write(file: BinaryIO, signal: Signal) -> None:
    layout = signal.layout
    info = picture_tags.from_tags(signal.metadata, "TIFF", ("icc_profile", "dpi", "xmp"))
    samples = signal.samples.reshape(layout.shape[:2]) if layout.channels == 1 else signal.samples
    buffer = io.BytesIO()
    tifffile.imwrite(
        buffer,
        samples > 0 if layout.depth == 1 else samples,
        photometric="rgb" if layout.dithered_channels == 3 else "minisblack",
        planarconfig="contig" if layout.channels > 1 else None,
        extrasamples=["unassalpha"] if layout.has_alpha else None,
        compression="zlib",
        iccprofile=info.get("icc_profile"),
        resolution=info.get("dpi"),
        extratags=[(700, "B", len(info["xmp"]), info["xmp"], True)] if "xmp" in info else None,
        metadata=None,
        software=False,
    )
    file.write(buffer.getbuffer())


WRITERS = {"tiff": write}


def _only_page(tiff: Any, size: int) -> Any:
    pages = [page for page in tiff.pages if not page.is_reduced] or [tiff.pages[0]]
    if (count := max(len(pages), pages[0].imagedepth, (tiff.imagej_metadata or {}).get("images", 1))) > 1:
        raise InputError(f"a multi-page TIFF ({count} pages) is not supported. Save its pages as separate files")
    ends = [offset + length for offset, length in zip(pages[0].dataoffsets, pages[0].databytecounts, strict=True)]
    if max(ends) > size:
        raise InputError(f"truncated: the last {max(ends) - size:,} bytes of its pixels are missing")
    return pages[0]


def _refuse_unsupported(page: Any) -> None:
    colours = {_MIN_IS_WHITE: 1, _MIN_IS_BLACK: 1, _PALETTE: 1, _RGB: 3}
    if page.compression == _JPEG:  # the JPEG decoder turns it into RGB
        colours[_YCBCR] = 3
    if page.photometric not in colours:
        name = "CMYK" if page.photometric == _CMYK else getattr(page.photometric, "name", page.photometric)
        raise InputError(f"a {name} picture is not supported. Convert it to RGB first")
    if page.samplesperpixel - colours[page.photometric] not in ((0,) if page.photometric == _PALETTE else (0, 1)):
        raise InputError(f"a picture of {page.samplesperpixel} channels in this colour model is not supported")
    if page.sampleformat != 1 or page.bitspersample not in (1, 2, 4, 8, 16):
        kind = {2: "signed", 3: "floating-point"}.get(page.sampleformat, "integer")
        raise InputError(
            f"{page.bitspersample}-bit {kind} samples are not supported, only unsigned ones of 1, 2, 4, 8 or 16 bits"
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
    if _PREMULTIPLIED in page.extrasamples:
        straight = samples[..., :-1] * (white / np.maximum(samples[..., -1:], 1))
        samples[..., :-1] = np.minimum(straight + 0.5, white)
    return samples, depth if samples.shape[2] == 1 else max(depth, 8)


def _text_tags(values: dict[str, Any], written_by_tifffile: bool) -> list[Tag]:
    if written_by_tifffile:  # it keeps the array's shape in the description
        values.pop("ImageDescription", None)
    return [picture_tags.text_tag(key, str(values[name])) for name, key in _TEXTS.items() if values.get(name)]
