"""Picture files as people have them."""

import hashlib
import io
import json
import struct
import sys
import zlib
from dataclasses import replace

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageCms, ImageOps, PngImagePlugin

import dithercodec
from dithercodec import ConfigError, DitherWarning, InputError, Pipeline, Signal, Tag
from dithercodec.tagging import profile_tag
from dithercodec_builtin.formats.pictures import png_chunks
from samples import content, picture, public, read, rewritten, round_trip, saved, tiff

RGB = picture(12, 20).samples
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def chunks(path):
    return {chunk.id: bytes(chunk.data) for chunk in png_chunks.walk(path.read_bytes())}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:not carried into PNG. (sBIT|hIST)")
@pytest.mark.parametrize("path", public("pngsuite/*.png"))
def test_pngsuite(path, tmp_path, capfd):
    expected, source = json.loads(path.with_name("expected.json").read_text())[path.name], dithercodec.read(path)
    found = list(source.samples.shape), source.samples.dtype.name, hashlib.sha256(source.samples.tobytes()).hexdigest()
    assert found == (expected["shape"], expected["dtype"], expected["sha256"])
    exact, lossy = (rewritten(round_trip(source, quantizer={"bits": n}), tmp_path / "out.png") for n in (16, 1))
    np.testing.assert_array_equal(exact.samples, source.samples)
    assert exact.layout == lossy.layout == source.layout
    assert not source.layout.has_alpha or np.array_equal(lossy.samples[..., -1], source.samples[..., -1])
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("suffix", "source"),
    [
        *((suffix, picture(3, 4, 4)) for suffix in (".png", ".TIFF", ".webp")),
        *((suffix, picture(3, 5, 3)) for suffix in (".png", ".tif", ".webp", ".bmp")),
        *((suffix, picture(3, 9, 1, depth)) for suffix in (".png", ".tif", ".bmp") for depth in (1, 8)),
        *((suffix, picture(4, 3, channels, 16)) for suffix in (".png", ".tif") for channels in (1, 2, 3)),
        (".png", Signal.image(np.random.default_rng(0).integers(0, 256, (9000, 1, 1), np.uint8))),
    ],
)
def test_what_is_written_is_read(tmp_path, suffix, source):
    back = rewritten(source, tmp_path / f"out{suffix}")
    assert back.layout == source.layout
    np.testing.assert_array_equal(back.samples, source.samples)


@pytest.mark.parametrize(
    ("name", "source", "reason"),
    [
        ("x.bmp", picture(channels=4), "BMP cannot hold"),
        ("x.webp", picture(depth=16), "WEBP cannot hold"),
        ("x.jpg", picture(), "change the samples"),
        ("x.wav", picture(), "does not hold pictures"),
        ("x.pgn", picture(), "Did you mean '.png'"),
    ],
)
def test_a_format_that_would_lose_something_is_refused(tmp_path, name, source, reason):
    with pytest.raises(ConfigError, match=reason):
        dithercodec.write(tmp_path / name, source)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("format", ["TIFF", "BMP", "PNG"])
def test_a_palette_gives_colours(format):
    image = Image.fromarray(RGB).quantize(16)
    np.testing.assert_array_equal(dithercodec.read(saved(image, format)).samples, image.convert("RGB"))


def test_tiff_layouts():
    grey = RGB[..., :1]
    premultiplied = np.uint8([[[40, 100, 0, 100]]])
    cases = [
        (tiff(255 - grey[..., 0], photometric="miniswhite"), grey),
        (tiff(grey[..., 0] < 128, photometric="miniswhite"), 255 * (grey >= 128)),
        (tiff(np.moveaxis(RGB, 2, 0), photometric="rgb", planarconfig="separate"), RGB),
        (tiff(RGB.astype(">u2") * 256, byteorder=">", compression="lzw", tile=(16, 16)), RGB.astype(int) * 256),
        (tiff(premultiplied, photometric="rgb", extrasamples=["assocalpha"]), [[[102, 255, 0, 100]]]),
    ]
    for file, expected in cases:
        np.testing.assert_array_equal(dithercodec.read(file).samples, expected)


@pytest.mark.parametrize("format", ["JPEG", "WEBP", "TIFF"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation_is_applied_once(tmp_path, format, orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    stored = Image.open(saved(Image.fromarray(RGB), format))
    expected = ImageOps.exif_transpose(Image.open(saved(stored.convert("RGB"), "PNG", exif=exif)))
    dithercodec.write(tmp_path / "out.png", dithercodec.read(saved(Image.fromarray(RGB), format, exif=exif)))
    with Image.open(tmp_path / "out.png") as output:
        np.testing.assert_array_equal(ImageOps.exif_transpose(output), expected)


@pytest.mark.parametrize(
    ("format", "mode", "frames", "name"),
    [
        ("JPEG", "CMYK", 1, "CMYK"),
        ("TIFF", "CMYK", 1, "CMYK"),
        ("WEBP", "RGB", 2, "animated WebP"),
        ("MPO", "RGB", 2, "multi-picture JPEG"),
    ],
)
def test_what_cannot_be_read_whole_is_refused_by_name(format, mode, frames, name):
    first, *rest = (Image.fromarray(RGB // (n + 1)).convert(mode) for n in range(frames))
    with pytest.raises(InputError, match=name):
        dithercodec.read(saved(first, format, **({"save_all": True, "append_images": rest} if rest else {})))


@pytest.mark.parametrize("format", ["PNG", "JPEG", "TIFF", "BMP", "WEBP"])
def test_a_truncated_picture_is_refused(format):
    content = saved(Image.fromarray(picture().samples), format).getvalue()
    with pytest.raises(InputError, match="truncated"):
        dithercodec.read(io.BytesIO(content[: len(content) * 3 // 4]))


@pytest.mark.parametrize("job", [round_trip, Pipeline(quantizer={"bits": 2}).reduce])
def test_png_metadata_survives(tmp_path, job):
    info, exif = PngImagePlugin.PngInfo(), Image.Exif()
    info.add(b"gAMA", struct.pack(">I", 45455))
    info.add_text("Title", "plain")
    info.add_text("Notes", "packed", zip=True)
    info.add_itxt("Author", "写真")
    exif[0x010F] = "Maker"
    Image.fromarray(RGB).save(tmp_path / "in.png", pnginfo=info, icc_profile=PROFILE, dpi=(300, 150), exif=exif)
    dithercodec.write(tmp_path / "out.png", job(dithercodec.read(tmp_path / "in.png")))
    before, after = chunks(tmp_path / "in.png"), chunks(tmp_path / "out.png")
    for name in ("iCCP", "gAMA", "pHYs", "eXIf", "tEXt", "zTXt", "iTXt"):
        assert after[name] == before[name]


@pytest.mark.parametrize("format", ["JPEG", "TIFF"])
def test_the_profile_and_the_resolution_cross_formats(tmp_path, format):
    source = dithercodec.read(saved(Image.fromarray(RGB), format, icc_profile=PROFILE, dpi=(300, 150)))
    for name in ("out.png", "out.tif"):
        dithercodec.write(tmp_path / name, source)
        with Image.open(tmp_path / name) as output:
            assert output.info["icc_profile"] == PROFILE
            assert [float(value) for value in output.info["dpi"]] == pytest.approx([300, 150], abs=0.02)


def test_an_absurd_resolution_is_left_out(tmp_path):
    with pytest.warns(DitherWarning, match="resolution"):
        dithercodec.write(tmp_path / "out.bmp", replace(picture(), metadata=(Tag("png:pHYs", b"\xff" * 8 + b"\1"),)))


def test_pixels_that_cannot_be_inflated_cost_no_references_to_none():
    file = io.BytesIO()
    file.write(png_chunks.SIGNATURE)
    for chunk in png_chunks.walk(saved(Image.fromarray(RGB), "PNG").getvalue()):
        png_chunks.write_chunk(file, chunk.id, chunk.data[:20])
    counts = []
    for _ in range(300):
        with pytest.raises(InputError, match="pixels cannot be decoded"):
            dithercodec.read(io.BytesIO(file.getvalue()))
        counts.append(sys.getrefcount(None))
    assert np.median(np.diff(counts)) >= 0


def test_what_cannot_be_carried_is_named(tmp_path):
    profile = Tag("png:iCCP", b"p\0\0" + zlib.compress(PROFILE))
    source = replace(picture(), metadata=(profile, Tag("png:tEXt", b"a\0b")))
    with pytest.warns(DitherWarning, match=r"not carried into BMP: colour profile, text$"):
        dithercodec.write(tmp_path / "out.bmp", source)
    with pytest.warns(DitherWarning, match="does not describe a grey picture"):
        assert Pipeline(grey=True).reduce(source).metadata == source.metadata[1:]


@pytest.mark.parametrize("format", ["png", "tiff", "bmp", "webp"])
@pytest.mark.parametrize(
    "samples",
    [
        RGB[..., 0][..., None],
        RGB[..., 0].copy()[..., None],
        RGB[0][None],
        RGB[:, 0][:, None],
        RGB[::-1, ::-2, ::-1],
        RGB[..., 0].T,
    ],
    ids=lambda samples: str(samples.strides),
)
def test_an_array_with_any_strides_is_written(format, samples):
    back = read(content(Signal.image(samples), format)).samples
    np.testing.assert_array_equal(back, np.broadcast_to(np.atleast_3d(samples), back.shape))


@pytest.mark.parametrize(
    ("format", "channels", "space"), [("webp", 1, "gray"), ("png", 3, "gray"), ("tiff", 1, "srgb")]
)
def test_a_profile_for_another_colour_space_than_the_output_is_left_out(format, channels, space):
    source = replace(picture(channels=channels), metadata=(profile_tag(imagecodecs.cms_profile(space, gamma=2.2)),))
    with pytest.warns(DitherWarning, match=rf"(?i)^not carried into {format}: the colour profile, which is for"):
        assert read(content(source, format)).metadata == ()


def test_a_resolution_is_carried_but_never_invented():
    exif = Image.Exif()
    exif[0x010F] = "Maker"
    assert "png:pHYs" not in dict(dithercodec.read(saved(Image.fromarray(RGB), "JPEG", exif=exif)).metadata)
    exif.update({0x011A: 300, 0x011B: 150})
    stated = dithercodec.read(saved(Image.fromarray(RGB), "JPEG", exif=exif)).metadata
    assert dict(stated)["png:pHYs"] == struct.pack(">IIB", 11811, 5906, 1)
    assert read(content(picture(), "bmp")).metadata == ()
    oblong = dithercodec.read(
        tiff(RGB, resolution=(2, 1), resolutionunit=1, extratags=[(315, "s", 0, "Café".encode())])
    )
    assert dict(oblong.metadata)["png:pHYs"] == struct.pack(">IIB", 1_000_000, 500_000, 0)
    assert read(content(oblong, "tiff")).metadata == oblong.metadata


@pytest.mark.parametrize("format", ["PNG", "BMP"])
def test_a_palette_that_counts_up_in_greys_gives_one_channel(format):
    grey = picture(channels=1).samples
    found = dithercodec.read(saved(Image.fromarray(grey[..., 0]).convert("P"), format))
    np.testing.assert_array_equal(found.samples, grey, strict=True)
