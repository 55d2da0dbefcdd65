"""A picture is the same way up in any viewer, wherever that viewer looks."""

import io
import struct
import zlib
from dataclasses import replace

import numpy as np
import pytest
from PIL import ExifTags, Image, ImageOps

import dithercodec
from dithercodec import DitherWarning, Tag
from dithercodec.errors.notices import collecting
from dithercodec.metadata.exif import orientation_only
from samples import content, picture, read, saved, tiff

RGB = picture(12, 20).samples
TURNED = np.rot90(RGB, -1)
PACKETS = [
    b'<d tiff:Orientation="6" exif:PixelXDimension="20" exif:PixelYDimension="12"/>',
    b"<d><tiff:Orientation>6</tiff:Orientation></d>",
    b"<d xmlns:t='http://ns.adobe.com/tiff/1.0/' t:Orientation = '6'/>",
]


def as_seen(data):
    return np.asarray(ImageOps.exif_transpose(Image.open(io.BytesIO(data))))


@pytest.mark.parametrize("packet", PACKETS)
@pytest.mark.parametrize(("stated", "expected"), [(6, TURNED), (None, TURNED), (1, RGB)], ids=["6", "none", "1"])
def test_xmp_agrees_with_the_pixels(packet, stated, expected):
    fields = [(700, "B", len(packet), packet)] + [(274, "H", 1, stated)] * bool(stated)
    source = dithercodec.read(tiff(RGB, extratags=fields))
    for format in ("png", "tiff", "webp"):
        np.testing.assert_array_equal(as_seen(content(source, format)), expected)
    ((_, text),) = source.metadata
    assert b"6" not in text
    assert (b'XDimension="12" exif:PixelYDimension="20"' in text) == (packet == PACKETS[0] and stated != 1)


def test_exif_sizes_turn_too():
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = 6
    exif.get_ifd(ExifTags.IFD.Exif).update({0xA002: 20, 0xA003: 12})
    source = dithercodec.read(saved(Image.fromarray(RGB), "WEBP", exif=exif, lossless=True))
    found = Image.open(io.BytesIO(content(source, "png"))).getexif()
    assert (found[ExifTags.Base.Orientation], found.get_ifd(ExifTags.IFD.Exif)) == (1, {0xA002: 12, 0xA003: 20})


def test_a_thumbnail_that_is_not_turned_is_left_out_and_a_long_is_understood():
    def directory(link, *entries):
        return (
            struct.pack("<H", len(entries))
            + b"".join(struct.pack("<HHII", field, 4, 1, value) for field, value in entries)
            + struct.pack("<I", link)
        )

    exif = b"II*\0\x08\0\0\0" + directory(26, (0x112, 6)) + directory(0, (0x112, 6), (0x201, 68), (0x202, 5)) + b"small"
    with pytest.warns(DitherWarning, match="thumbnail is left out"):
        data = content(dithercodec.read(saved(Image.fromarray(RGB), "WEBP", exif=exif, lossless=True)), "png")
    np.testing.assert_array_equal(as_seen(data), TURNED)
    assert b"small" not in data
    assert not Image.open(io.BytesIO(data)).getexif().get_ifd(ExifTags.IFD.IFD1)


@pytest.mark.parametrize("format", ["png", "tiff", "bmp", "webp"])
def test_a_png_that_is_to_be_turned_is_upright_in_every_format(format):
    packed_xmp = Tag("png:iTXt", b"XML:com.adobe.xmp\0\1\0\0\0" + zlib.compress(PACKETS[0]))
    source = read(content(replace(picture(12, 20), metadata=(Tag("png:eXIf", orientation_only(6)), packed_xmp)), "png"))
    np.testing.assert_array_equal(source.samples, RGB)
    with collecting():
        np.testing.assert_array_equal(as_seen(content(source, format)), TURNED)
