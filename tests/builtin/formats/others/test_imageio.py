"""The pictures that imageio reads for us, with all their depth and all their frames."""

import importlib.util
import io
import sys

import imagecodecs
import numpy as np
import pillow_heif
import pydicom
import pytest
from PIL import Image

import dithercodec
from dithercodec import DitherWarning, Error, InputError
from samples import picture, read, saved, sky

RGB, DEEP = picture(48, 64).samples, picture(48, 64, depth=16).samples
ATTRIBUTES = "DICOM's attributes are left out"


def heic(*pictures, mode="RGB", **options):
    first, *rest = ((mode, each.shape[1::-1], each.tobytes()) for each in pictures)
    file = pillow_heif.from_bytes(*first)
    for each in rest:
        file.add_frombytes(*each)
    file.save(data := io.BytesIO(), quality=-1, chroma=444, matrix_coefficients=0, **options)
    return data.getvalue()


def dicom(samples, colours="MONOCHROME2", **attributes):
    data = pydicom.Dataset()
    data.SOPClassUID, data.SOPInstanceUID = pydicom.uid.SecondaryCaptureImageStorage, "1.2.3"
    data.set_pixel_data(samples, colours, 8 * samples.itemsize, generate_instance_uid=False)
    data.update(attributes)
    data.save_as(file := io.BytesIO(), enforce_file_format=True)
    return file.getvalue()


@pytest.mark.parametrize(
    ("format", "mode"),
    [
        ("TGA", "RGBA"),
        ("TGA", "L"),
        ("TGA", "P"),
        ("JPEG2000", "RGB"),
        ("JPEG2000", "LA"),
        ("PCX", "RGB"),
        ("PCX", "1"),
    ],
)
def test_a_lossless_kind_gives_its_samples(format, mode):
    image = Image.fromarray(picture(channels=4).samples[..., : 3 + ("A" in mode)]).convert(mode)
    found = dithercodec.read(saved(image, format))
    assert found.format == "imageio"
    np.testing.assert_array_equal(found.samples.squeeze(), image.convert({"P": "RGB", "1": "L"}.get(mode, mode)))


@pytest.mark.parametrize("data", [imagecodecs.avif_encode(RGB, 100), heic(RGB)], ids=["avif", "heic"])
def test_a_phone_s_photo_opens_and_decodes_to_png(folder, cli, data):
    (folder / "a.bin").write_bytes(data)
    cli("encode", "a.bin", "--max-error", "0")
    cli("decode", "a.dith")
    np.testing.assert_array_equal(Image.open("a.png"), RGB)


@pytest.mark.parametrize(
    ("data", "depth"),
    [
        (imagecodecs.avif_encode(DEEP >> 6, 100, bitspersample=10), 10),
        (imagecodecs.avif_encode(DEEP >> 4, 100, bitspersample=12), 12),
        (heic(DEEP, mode="RGB;16"), 10),
        (imagecodecs.jpeg2k_encode(DEEP >> 4, bitspersample=12), 12),
        (imagecodecs.jpeg2k_encode(DEEP), 16),
    ],
    ids=lambda value: str(value) if isinstance(value, int) else "",
)
def test_deep_colour_keeps_every_bit(data, depth):
    found = read(bytes(data))
    assert str(found.layout) == "64 x 48 RGB, 16-bit"
    np.testing.assert_array_equal(np.rint(found.samples / 65535 * (2**depth - 1)), DEEP >> 16 - depth)


@pytest.mark.parametrize(("dtype", "depth"), [("u2", 12), ("u2", 16), ("i2", 16), ("i1", 8)])
def test_grey_jpeg_2000_keeps_its_numbers(dtype, depth):
    samples = sky(dtype=dtype, level=50)
    found = read(bytes(imagecodecs.jpeg2k_encode(samples, bitspersample=depth)))
    np.testing.assert_array_equal(found.samples.squeeze(), samples, strict=True)


def test_no_frame_is_lost():
    frames = np.stack([RGB, RGB[::-1], 255 - RGB])
    with pytest.warns(DitherWarning, match="3 frames are read as a stack, and their timing is left out"):
        np.testing.assert_allclose(
            read(bytes(imagecodecs.avif_encode(frames, 100))).samples, frames.astype(int), atol=2
        )
    np.testing.assert_allclose(read(heic(*frames)).samples, frames.astype(int), atol=2)
    assert [part.layout.height for part in read(heic(RGB, RGB[:32])).parts] == [48, 32]


@pytest.mark.parametrize(
    "make", [lambda exif: saved(Image.fromarray(RGB), "AVIF", exif=exif).getvalue(), lambda exif: heic(RGB, exif=exif)]
)
def test_a_turned_photo_is_set_upright_once(make):
    (exif := Image.Exif())[274] = 6
    assert np.abs(read(make(exif.tobytes())).samples.astype(int) - np.rot90(RGB, -1)).mean() < 5


def test_high_dynamic_range_keeps_its_colour_space():
    data = imagecodecs.avif_encode(DEEP >> 6, 90, bitspersample=10, primaries=9, transfer=16)
    assert dict(read(bytes(data)).metadata)["png:cICP"] == bytes([9, 16, 0, 1])


@pytest.mark.parametrize("samples", [sky(dtype="u2", level=900), sky((3, 20, 30), "i2", level=0), sky(dtype="u1")])
def test_dicom_gives_its_stored_numbers_whatever_its_window(samples):
    data = dicom(samples, RescaleSlope=2, RescaleIntercept=-1024, WindowCenter=40, WindowWidth=80)
    with pytest.warns(DitherWarning, match=f"{ATTRIBUTES}.* times 2.0, plus -1024.0"):
        np.testing.assert_array_equal(read(data).samples, samples, strict=True)


def test_dicom_that_begins_as_a_tiff_does_is_read():
    with pytest.warns(DitherWarning, match=ATTRIBUTES):
        np.testing.assert_array_equal(read(b"II*\0\0\0\1\0" + dicom(RGB, "RGB")[8:]).samples, RGB)


def test_dicom_in_colour_and_with_an_inverted_table():
    with pytest.warns(DitherWarning, match=ATTRIBUTES):
        colour, inverted = read(dicom(RGB, "RGB")), read(dicom(RGB[..., 0], "MONOCHROME1"))
    assert (str(colour.layout), "tiff:262" in dict(inverted.metadata)) == ("64 x 48 RGB, 8-bit", True)
    np.testing.assert_array_equal(colour.samples, RGB)


@pytest.mark.parametrize(
    "data",
    [
        dicom(RGB[..., 0], Rows=20000, Columns=20000),
        saved(Image.fromarray(RGB), "TGA").getvalue()[:12] + b"\0\x20\0\x20\x18\0",
    ],
    ids=["dicom", "tga"],
)
def test_more_pixels_than_its_bytes_can_hold_are_refused_unread(data):
    with pytest.raises(InputError, match=r"cannot hold the|too short for"):
        read(data)


def test_without_the_extra_heic_names_it(monkeypatch):
    data = heic(RGB)
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    assert not importlib.util.find_spec("pillow_heif")
    with pytest.raises(Error, match=r"HEIC needs pillow-heif.*dithercodec\[heic\]"):
        read(data)
