"""All that a picture's header says is honoured, refused or warned of by name."""

import io
import struct
from dataclasses import replace

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

import dithercodec
from dithercodec import DitherWarning, InputError, Tag
from dithercodec.tagging import profile_in
from samples import LINEAR_PROFILE, content, picture, read, saved, tiff

RGB = picture(16, 24).samples
RGBA = picture(16, 24, 4).samples
GREY = RGB[..., 0]


def pages(*parts):
    with tifffile.TiffWriter(file := io.BytesIO()) as writer:
        for samples, options in parts:
            writer.write(samples, metadata=None, **options)
    return file.getvalue()


def patched(file, name, change):
    """A TIFF in which `change` has been given the twelve bytes of one field's entry."""
    with tifffile.TiffFile(file) as opened:
        place = opened.pages[0].tags[name].offset
    data = file.getvalue()
    return data[:place] + change(data[place : place + 12]) + data[place + 12 :]


def renumbered(entry):
    return b"\x31\1" + entry[2:]


def jpeg(samples=RGB, segment=b"", **options):
    data = saved(Image.fromarray(samples), "JPEG", **options).getvalue()
    return data[:2] + segment + data[2:]


def application(number, data):
    return bytes([0xFF, 0xE0 + number]) + (len(data) + 2).to_bytes(2) + data


def bmp(rows, bits, width, palette=b"", compression=0, extension=b"", trailer=b"", planes=1):
    """`rows` are bytes, from the top. `extension` follows the 40 bytes of the header and counts as part of it."""
    pixels = b"".join(row + bytes(-len(row) % 4) for row in reversed(rows))
    fields = 40 + len(extension), width, len(rows), planes, bits, compression, len(pixels), len(palette) // 4
    head = struct.pack("<IiiHHII8xI4x", *fields) + extension + palette
    return struct.pack("<2sI4xI", b"BM", 14 + len(head + pixels), 14 + len(head)) + head + pixels + trailer


def colour_space(kind, gamma=0, profile_size=0):
    return bytes(16) + kind[::-1] + bytes(36) + struct.pack("<3I4xII4x", *[gamma << 16] * 3, 124 + 4, profile_size)


def webp(chunk):
    data = saved(Image.fromarray(RGB), "WEBP", lossless=True, xmp=b"<x/>").getvalue() + chunk
    return data[:4] + struct.pack("<I", len(data) - 8) + data[8:]


def spoiled_png(name):
    data = bytearray(content(replace(picture(16, 24), metadata=(Tag("png:tEXt", b"a\0b"),)), "png"))
    data[data.index(name) + 4] ^= 1
    return bytes(data)


PREVIEW = RGB[::4, ::4], {"subfiletype": 1}
BLACK_AND_WHITE = bytes(4) + b"\xff\xff\xff\0"
WARNED = {
    "previews inside the TIFF": pages((PREVIEW[0], {"subfiletype": 1, "subifds": 1}), (RGB, {})),
    "previews inside": pages(PREVIEW, (RGB, {}), PREVIEW),
    "marked as a preview": pages(PREVIEW, (RGB, {"subfiletype": 1})),
    "transparency mask": pages((RGB, {}), (GREY > 99, {"subfiletype": 4, "photometric": "mask"})),
    "the field WhitePoint": tiff(RGB, extratags=[(318, "2I", 2, (1, 3, 1, 3))]).getvalue(),
    "tEXt chunk is left out: its checksum": spoiled_png(b"tEXt"),
    "5 bytes after the IEND": content(picture(16, 24), "png") + b"video",
    "the chunk C2PA": webp(b"C2PA\2\0\0\0ab"),
}
REFUSED = {
    "camera raw": pages((RGB, {"subfiletype": 1, "subifds": 1}), (GREY, {"photometric": "cfa"})),
    "camera raw file": tiff(RGB, extratags=[(50706, "B", 4, b"\1\4\0\0")]).getvalue(),
    "64-bit complex": tiff(GREY.astype(np.complex64)).getvalue(),
    "PhotometricInterpretation is missing": patched(tiff(GREY), "PhotometricInterpretation", renumbered),
    "a YCbCr picture": tiff(
        np.moveaxis(RGB, 2, 0), photometric="ycbcr", planarconfig="separate", compression="jpeg", subsampling=(1, 1)
    ).getvalue(),
    "lists 3 of its 4 strips": patched(
        tiff(RGB, rowsperstrip=4), "StripOffsets", lambda entry: entry[:4] + b"\3\0\0\0" + entry[8:]
    ),
    "checksum of its IDAT": spoiled_png(b"IDAT"),
    r"multi-picture JPEG \(2": jpeg() + jpeg(),
    "multi-picture JPEG": jpeg(PREVIEW[0]) + jpeg(),
    "12-bit JPEG": bytes(imagecodecs.jpeg8_encode(GREY.astype(np.uint16) << 4, bitspersample=12)),
    "ends before its last row": jpeg(picture(99, 99).samples)[:1500] + b"\xff\xd9",
    "colour 2 of a palette of 2": bmp([b"\0\2"], 8, 2, BLACK_AND_WHITE),
    "3 planes": bmp([b"abc"], 24, 1, planes=3),
    "BMP with PNG": bmp([b"abc"], 0, 1, compression=5),
}


@pytest.mark.parametrize("words", WARNED)
def test_the_real_picture_is_read_and_the_rest_is_named(words):
    with pytest.warns(DitherWarning) as warnings:
        np.testing.assert_array_equal(read(WARNED[words]).samples, RGB)
    assert words in " ".join(str(warning.message) for warning in warnings)


@pytest.mark.parametrize("words", REFUSED)
def test_what_cannot_be_honoured_is_refused_by_name(words):
    with pytest.raises(InputError, match=words):
        read(REFUSED[words])


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (jpeg() + jpeg(PREVIEW[0]), "previews or gain maps"),
        (jpeg() + jpeg(GREY, application(2, b"urn:iso:std:iso:ts:21496:-1\0")), "previews or gain maps"),
        (jpeg() + b"....ftypmp42", "12 bytes after the picture"),
        (jpeg(segment=application(3, b"_JPSJPS_")), "stereo pair"),
        (jpeg(segment=application(9, b"odd")), "the segment APP9"),
        (jpeg(segment=application(2, b"ICC_PROFILE\0\1\2half")), "damaged colour profile"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_else_a_jpeg_holds_is_named(data, words):
    with pytest.warns(DitherWarning, match=words):
        np.testing.assert_array_equal(read(data).samples, read(jpeg()).samples)


def test_a_jpeg_may_end_in_mid_grey():
    assert (read(jpeg(np.full((40, 40, 3), 128, np.uint8))).samples == 128).all()


def test_a_tiff_whose_page_points_at_itself_is_read():
    data = bytearray(tiff(RGB).getvalue())
    link = 10 + 12 * int.from_bytes(data[8:10], "little")
    data[link : link + 4] = data[4:8]
    np.testing.assert_array_equal(read(data).samples, RGB)


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (bmp([b"\0\1\1", b"\1\0\0"], 8, 3, BLACK_AND_WHITE), [[[0], [255], [255]], [[255], [0], [0]]]),
        (bmp([b"\x01\x10"], 4, 3, BLACK_AND_WHITE), [[[0], [255], [255]]]),
        (bmp([b"\x2f"], 4, 2, b"".join(bytes([n, n, n, 0]) for n in range(16))), [[[2], [15]]]),
        (
            bmp([b"\x1f\x80\0\x7c"], 16, 2, b"", 3, struct.pack("<4I", 0x7C00, 0x3E0, 0x1F, 0x8000)),
            [[[0, 0, 255, 255], [255, 0, 0, 0]]],
        ),
        (
            bmp([struct.pack("<I", 1023 << 20 | 341)], 32, 1, b"", 3, struct.pack("<3I", 1023 << 20, 1023 << 10, 1023)),
            [[[65535, 0, 21845]]],
        ),
    ],
    ids=["two colours in 8 bits", "in 4 bits", "sixteen greys", "alpha in 16 bits", "10 bits"],
)
def test_the_palettes_and_bit_fields_of_bmp(data, expected):
    assert read(data).samples.tolist() == expected


def test_the_colour_space_of_a_bmp():
    embedded = bmp([b"abc"], 24, 1, extension=colour_space(b"MBED", 0, len(LINEAR_PROFILE)), trailer=LINEAR_PROFILE)
    assert b"".join(map(profile_in, read(embedded).metadata)) == LINEAR_PROFILE
    linear = bmp([b"abc"], 24, 1, extension=colour_space(bytes(4), 1))
    assert read(linear).metadata == (Tag("png:gAMA", (100_000).to_bytes(4)),)
    with pytest.warns(DitherWarning, match="link to a colour profile"):
        read(bmp([b"abc"], 24, 1, extension=colour_space(b"LINK")))
    with pytest.warns(DitherWarning, match="does not mark it as alpha"):
        assert not dithercodec.read(io.BytesIO(bmp([b"abcdefgh"], 32, 2))).layout.has_alpha
