"""What a picture's tags say about its samples as light."""

from dataclasses import replace

import imagecodecs
import numpy as np
import pytest

from dithercodec import ConfigError, DitherWarning, Pipeline, Signal, Tag
from dithercodec.errors.notices import collecting
from dithercodec.tagging import profile_tag
from samples import LINEAR_PROFILE, SRGB_PROFILE, picture

LINEAR_GAMMA = Tag("png:gAMA", (100_000).to_bytes(4))


def middle_grey(channels, *tags):
    return replace(Signal.image(np.full((128, 128, channels), 32768, np.uint16)), metadata=tags)


@pytest.mark.parametrize(
    ("source", "percent"),
    [
        (middle_grey(1), 21.4),
        (middle_grey(1, LINEAR_GAMMA), 50),
        (middle_grey(3, LINEAR_GAMMA), 50),
        (middle_grey(1, Tag("png:gAMA", (55556).to_bytes(4))), 28.7),
        (middle_grey(1, Tag("png:gAMA", bytes(4))), 21.4),
        (middle_grey(1, LINEAR_GAMMA, Tag("png:sRGB", b"\0")), 21.4),
        (middle_grey(3, LINEAR_GAMMA, profile_tag(SRGB_PROFILE)), 21.4),
        (middle_grey(3, profile_tag(LINEAR_PROFILE)), 50),
        (middle_grey(1, profile_tag(imagecodecs.cms_profile("gray", gamma=1.8))), 28.7),
        (middle_grey(3, profile_tag(SRGB_PROFILE), Tag("png:cICP", b"\1\x08\0\1")), 50),
    ],
)
def test_linear_light_follows_the_curve_that_the_file_states(source, percent):
    with collecting():
        output = Pipeline.from_yaml("epaper-1bit").reduce(source)
    assert output.samples.mean() / 2.55 == pytest.approx(percent, abs=0.5)


def test_a_curve_that_cannot_be_followed_is_named():
    with pytest.raises(ConfigError, match=r"HDR \(PQ\)"):
        Pipeline(linear=True).reduce(middle_grey(3, Tag("png:cICP", b"\x09\x10\0\1")))
    with pytest.warns(DitherWarning, match="profile cannot be understood"):
        Pipeline(linear=True).reduce(middle_grey(3, profile_tag(b"junk")))


def test_in_grey_a_gamma_stands_in_for_the_profile_and_the_background_is_grey():
    source = replace(picture(), metadata=(profile_tag(LINEAR_PROFILE), Tag("png:bKGD", b"\xff\xff\0\0\0\0")))
    with pytest.warns(DitherWarning, match="does not describe a grey picture"):
        assert Pipeline(grey=True).reduce(source).metadata == (LINEAR_GAMMA, Tag("png:bKGD", 3 * (19591).to_bytes(2)))
