import io
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import dithercodec
from dithercodec import ConfigError, DitherWarning, Pipeline, Signal, Tag, tagging
from dithercodec.metadata.exif import orientation_only
from dithercodec.prepare.light_kernel import light_in_boxes
from samples import picture, read, saved

SOURCE = picture(40, 60)


def prepared(source=SOURCE, **settings):
    return Pipeline(quantizer={"max-error": 0}, **settings).reduce(source)


@pytest.mark.parametrize(
    ("settings", "shape"),
    [
        ({"size": "30x30"}, (30, 30)),
        ({"size": "30x"}, (20, 30)),
        ({"size": (None, 80)}, (80, 120)),
        ({"size": "1x"}, (1, 1)),
        ({"size": "7 X 500", "fit": "cover"}, (500, 7)),
        ({"size": (500, 7), "fit": "stretch"}, (7, 500)),
        ({"size": "20x", "rotate": 270}, (30, 20)),
        ({"rotate": 90}, (60, 40)),
    ],
)
@pytest.mark.parametrize(
    "source", [SOURCE, picture(40, 60, 2, 16), picture(40, 60, 1, 1)], ids=["rgb", "deep", "1-bit"]
)
def test_the_result_has_the_size(settings, shape, source):
    assert prepared(source, **settings).layout.shape[:2] == shape


def test_contain_pads_and_cover_crops_around_the_middle():
    padded = prepared(size="60x50", background="#f00").samples
    np.testing.assert_array_equal(padded[5:45], SOURCE.samples)
    assert (padded[[4, 45]] == (255, 0, 0)).all()
    np.testing.assert_array_equal(prepared(size="19x40", fit="cover").samples, SOURCE.samples[:, 20:39])
    assert (prepared(size="60x50").samples[0] == 255).all()
    assert (prepared(picture(40, 60, 4), size="60x50").samples[0, :, 3] == 0).all()
    assert prepared(picture(40, 60, 1), size="60x50", background="#00f").samples[0, 0].tolist() == [0, 0, 255]


@pytest.mark.parametrize("side", [60, 7])
def test_resampling_is_in_linear_light_by_the_pictures_own_curve(side):
    board = Signal.image(np.indices((120, 120)).sum(axis=0) % 2 == 0)
    linear = replace(board, metadata=(tagging.gamma_tag(1),))
    assert prepared(board, size=f"{side}x").samples.astype(int) == pytest.approx(188, abs=2)
    assert prepared(linear, size=f"{side}x").samples.astype(int) == pytest.approx(128, abs=3)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("width", [3, 50])
def test_a_flat_area_keeps_its_value(dtype, width):
    values = np.linspace(0, np.iinfo(dtype).max, 256).astype(dtype) // np.array([1, 7, 99], dtype)[:, None]
    stripes = Signal.image(values.T[:, None].repeat(17, axis=1))
    assert (prepared(stripes, size=(width, 256), fit="stretch").samples == values.T[:, None]).all()


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_the_kernel_averages_light_in_boxes(channels):
    samples, light = picture(7, 11, channels).samples, np.linspace(0, 1, 256, dtype=np.float32) ** 2
    planes = light[samples]
    if channels in (2, 4):
        planes[..., -1] = 1
        planes *= samples[..., -1:] / 255
    means = [[planes[y : y + 2, x : x + 3].mean(axis=(0, 1)) for x in range(0, 11, 3)] for y in range(0, 7, 2)]
    np.testing.assert_allclose(light_in_boxes(samples, light, 3, 2), np.moveaxis(means, -1, 0), atol=1e-6)


def test_the_colour_of_what_is_transparent_does_not_bleed():
    samples = np.full((20, 20, 4), (0, 255, 0, 0), np.uint8)
    samples[5:15, 5:15] = 255, 0, 0, 255
    output = prepared(Signal.image(samples), size="7x").samples
    assert (output[output[..., 3] > 0][:, :3] == (255, 0, 0)).all()


@pytest.mark.parametrize(("rotate", "size", "turns"), [(90, None, -1), (180, None, 2), (270, None, 1)])
def test_rotation_is_clockwise(rotate, size, turns):
    np.testing.assert_array_equal(prepared(rotate=rotate, size=size).samples, np.rot90(SOURCE.samples, turns))


def test_auto_turns_only_what_suits_the_size_better_so():
    np.testing.assert_array_equal(prepared(rotate="auto", size="40x60").samples, np.rot90(SOURCE.samples, -1))
    np.testing.assert_array_equal(prepared(rotate="auto", size="60x40").samples, SOURCE.samples)


def test_geometry_comes_after_the_orientation_in_exif():
    sideways = replace(SOURCE, metadata=(Tag("png:eXIf", orientation_only(6)),))
    output = prepared(sideways, size="40x60", fit="stretch", rotate="auto")
    np.testing.assert_array_equal(tagging.upright(output).samples, np.rot90(SOURCE.samples, -1))


def test_the_tags_state_the_new_size():
    exif = Image.Exif()
    exif.get_ifd(0x8769).update({0xA002: 60, 0xA003: 40})
    xmp = b'<d exif:PixelXDimension="60" exif:PixelYDimension="40"/>'
    source = read(saved(Image.fromarray(SOURCE.samples), "JPEG", exif=exif, xmp=xmp).getvalue())
    with pytest.warns(DitherWarning, match="the size of a pixel"):
        output = prepared(replace(source, metadata=(*source.metadata, Tag("png:sCAL", b"\x011\x001"))), size="30x")
    dithercodec.write(file := io.BytesIO(), output, format="png")
    image = Image.open(file)
    assert image.getexif().get_ifd(0x8769) == {0xA002: 30, 0xA003: 20}
    assert image.info["xmp"] == xmp.replace(b"60", b"30").replace(b"40", b"20")


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_gamma_spares_alpha_and_the_background(dtype):
    one = np.iinfo(dtype).max // 255
    source = Signal.image(np.array([[(64, 255), (64, 0), (0, 51), (255, 255)]], dtype) * one)
    assert prepared(source, gamma=2).samples / one == pytest.approx(
        np.array([[(128, 255), (128, 0), (0, 51), (255, 255)]]), abs=0.3
    )
    flattened = prepared(source, gamma=0.5, background="#646464").samples.ravel()
    assert flattened / one == pytest.approx([16, 100, 80, 255], abs=0.3)


@pytest.mark.parametrize("preset", ["epaper-1bit", "epaper-4bit", "epaper-bwr", "epaper-7colour", "thermal"])
def test_the_presets_for_paper_make_what_is_transparent_white(preset):
    output = Pipeline.from_yaml(preset).reduce(Signal.image(np.zeros((9, 9, 4), np.uint8)))
    assert (output.layout.has_alpha, output.samples.min()) == (False, 255)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"size": "0x480"}, "has no pixels"),
        ({"size": "800"}, "a size is like"),
        ({"size": "-8x4"}, "a size is like"),
        ({"size": "x"}, "a size is like"),
        ({"size": "30000x"}, "30,000 x 20,000 is over the limit"),
        ({"fit": "cover"}, "without a size"),
        ({"rotate": "auto", "size": "9x"}, "both sides"),
        ({"rotate": 45}, "one of"),
        ({"gamma": 0}, "from 0.1 to 10"),
        ({"background": "blurple"}, "not a colour"),
    ],
)
def test_nonsense_is_refused(settings, reason):
    with pytest.raises(ConfigError, match=reason):
        prepared(**settings)


def test_the_limit_on_a_size_is_the_users_and_a_changed_picture_is_not_called_lossless(folder, cli):
    assert (
        "--limit pixels=15000" in cli("encode", "photo.png", "--size", "150x", "--limit", "pixels=9999", status=1).err
    )
    assert "resized, nothing dithered" in cli("encode", "photo.png", "--size", "150x", "--max-error", 0).out
    assert '"lossless": false' in cli("info", "photo.dith", "--json").out
    assert "lossless" in cli("encode", "photo.png", "--size", "96x64", "--gamma", 1, "--max-error", 0, "-f").out
