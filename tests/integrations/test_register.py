"""Pillow and imageio, after `register()`."""

from dataclasses import replace
from pathlib import Path

import imageio.v2
import imageio.v3 as iio
import numpy as np
import pytest
from PIL import Image, ImageSequence

import dithercodec
from dithercodec import ConfigError, DitherWarning, InputError, Pipeline, Signal, tagging
from dithercodec.signals.signal import together
from samples import SRGB_PROFILE, picture, sky, sound


@pytest.fixture(autouse=True)
def registered(folder):
    dithercodec.register()


def saved(signal):
    Path("a.dith").write_bytes(Pipeline(quantizer={"max-error": 2}).encode(signal))
    return dithercodec.read("a.dith")


MODES = {
    "1": picture(channels=1, depth=1),
    **{mode: picture(channels=len(mode)) for mode in ("L", "LA", "RGB", "RGBA")},
    "I;16": picture(channels=1, depth=16),
    "I": Signal.array(sky(dtype="i2", level=0)),
    "F": Signal.array(sky()),
}


@pytest.mark.parametrize("mode", MODES)
def test_both_read_a_picture(mode):
    expected = saved(MODES[mode]).samples.squeeze().astype(bool if mode == "1" else float)
    with Image.open("a.dith") as image:
        assert (image.format, image.mode, image.size) == ("DITH", mode, (56, 40))
        np.testing.assert_array_equal(image, expected)
    for output in (iio.imread("a.dith"), iio.imread(Path("a.dith").read_bytes()), imageio.v2.imread("a.dith")):
        np.testing.assert_array_equal(output, expected)


def test_both_walk_through_the_frames_of_all_parts():
    stack, last = saved(together([Signal.array(sky((2, 3, 9, 8))), picture()])).parts
    expected = [*stack.samples.reshape(6, 9, 8), last.samples]
    with Image.open("a.dith") as image:
        by_pillow = [np.array(frame) for frame in ImageSequence.Iterator(image)]
        image.seek(2)
        np.testing.assert_array_equal(image, expected[2])
    for frames in (by_pillow, list(iio.imiter("a.dith"))):
        assert [frame.tolist() for frame in frames] == [frame.tolist() for frame in expected]
    np.testing.assert_array_equal(iio.imread("a.dith"), stack.samples)
    assert (iio.improps("a.dith").shape, iio.improps("a.dith", index=-1).shape) == ((2, 3, 9, 8), (40, 56, 3))


@pytest.mark.parametrize(
    ("samples", "words"),
    [
        (picture(channels=4).samples, "56 x 40 RGBA, 8-bit"),
        (np.stack([picture().samples] * 2), "2 frames of 56 x 40 RGB, 8-bit"),
        (sky((3, 40, 56), "f8"), "3 frames of 56 x 40 grey, 64-bit float"),
    ],
)
def test_imageio_writes_with_the_settings_of_a_pipeline(samples, words):
    iio.imwrite("a.dith", samples, max_error=1, coder="fast")
    assert str(dithercodec.read("a.dith").layout) == words
    assert 0.9 < np.abs(iio.imread("a.dith") - samples.astype(float)).max() <= 1
    assert iio.imwrite("<bytes>", samples, extension=".dith", max_error=1, coder="fast") == Path("a.dith").read_bytes()


def test_a_refused_write_leaves_the_old_file_and_other_formats_still_work():
    before = saved(picture()).samples
    with pytest.raises(ConfigError, match="unknown key"):
        iio.imwrite("a.dith", before, quality=9)
    np.testing.assert_array_equal(iio.imread("a.dith"), before)
    assert iio.imread("photo.png").shape == dithercodec.read("photo.png").samples.shape


def test_pillow_gets_the_profile_and_says_what_it_cannot_hold():
    saved(replace(picture(), metadata=(tagging.profile_tag(SRGB_PROFILE),)))
    with Image.open("a.dith") as image:
        assert image.info["icc_profile"] == SRGB_PROFILE
    saved(Signal.array(sky(dtype="f8")))
    with Image.open("a.dith") as image, pytest.warns(DitherWarning, match="no float64"):
        image.load()
    saved(picture(depth=16))
    with pytest.raises(OSError, match="no mode for 56 x 40 RGB, 16-bit"):
        Image.open("a.dith")


def test_sound_and_damage_are_errors():
    saved(sound())
    with pytest.raises(OSError, match="holds sound"):
        Image.open("a.dith")
    saved(picture())
    Path("a.dith").write_bytes(Path("a.dith").read_bytes()[:-1] + b"?")
    with Image.open("a.dith") as image, pytest.raises(OSError, match="damaged"):
        image.load()
    with pytest.raises(InputError, match="damaged"):
        iio.imread("a.dith")
