"""Silence, flat black and white, and named values."""

import json

import numpy as np
import pytest

import dithercodec
from dithercodec import ConfigError, Pipeline, Signal
from dithercodec.dithering.exact_mask import ExactMask
from dithercodec.materials.picture import Picture
from samples import DATA, error, needs_data, page, picture, rewritten, round_trip, sound


def framed(value, channels=3, depth=8):
    """A photo on a background."""
    photo = picture(60, 70, channels, depth).samples
    return Signal.image(np.pad(photo, [(20, 20), (20, 20), (0, 0)], constant_values=value))


def border(signal):
    inside = np.pad(np.ones((60, 70), bool), 20)
    return signal.samples[~inside]


def test_areas_against_an_obvious_loop():
    samples = np.random.default_rng(0).choice(np.uint8([0, 255, 9]), (9, 9, 1)).repeat(11, 0).repeat(9, 1).repeat(3, 2)
    samples[30:70, 20:50], samples[50, 40] = 0, [0, 1, 0]
    expected = np.zeros((99, 81, 1), np.uint8)
    for y, x in np.ndindex(99 - 15, 81 - 15):
        for label, value in enumerate((0, 255), 1):
            if (samples[y : y + 16, x : x + 16] == value).all():
                expected[y : y + 16, x : x + 16] = label
    assert set(expected.ravel()) == {0, 1, 2}
    np.testing.assert_array_equal(
        ExactMask(Picture(Signal.image(samples).layout), True).find(samples, slice(None)), expected
    )


@pytest.mark.parametrize(("value", "depth"), [(0, 8), (255, 8), (65535, 16)])
@pytest.mark.parametrize(
    "settings",
    [{}, {"chunk": 999}, {"reconstruct": "smooth"}, {"dither": "triangular"}, {"quantizer": {"max-error": 9}}],
    ids=str,
)
def test_a_pure_background_stays_pure_unless_that_is_turned_off(value, depth, settings):
    source, settings = framed(value, depth=depth), {"dither": "rectangular", **settings}
    assert (border(round_trip(source, **settings)) == value).all()
    assert (border(round_trip(source, keep_flat=False, **settings)) != value).any()


def test_the_white_between_letters_stays_white():
    source = page()
    output = round_trip(source, dither="rectangular")
    assert (output.samples[source.samples == 255] == 255).all()
    assert error(output, source).any()


def test_the_paper_preset_dithers_everything():
    assert Pipeline.from_yaml("paper").keep_flat is False


@pytest.mark.parametrize("reconstruct", ["subtractive", "smooth", "plain"])
@pytest.mark.parametrize("source", [picture(), picture(channels=2, depth=16), sound(), sound(depth=24)], ids=str)
def test_named_values_are_exact_and_nothing_else_decodes_to_a_named_end(source, reconstruct):
    (low, high), colours = source.layout.range, np.s_[..., : source.layout.dithered_channels]
    middle = source.samples.flat[0].item()
    settings = {"dither": "rectangular", "quantizer": {"max-error": (high - low) // 30}, "reconstruct": reconstruct}
    output = round_trip(source, keep=[low, middle, high], **settings)
    ours, theirs = output.samples[colours], source.samples[colours]
    assert (ours[theirs == middle] == middle).all()
    for end in (low, high):
        assert (theirs == end).any()
        np.testing.assert_array_equal(ours == end, theirs == end)
    assert 0 < np.abs(error(output, source)).max() <= (high - low) // 30


def test_a_floating_point_value_can_be_kept():
    source = sound(depth="float32")
    source.samples[::7] = 0.1
    assert (round_trip(source, keep=0.1, quantizer={"bits": 5}).samples[::7] == np.float32(0.1)).all()


@pytest.mark.parametrize(("source", "value"), [(picture(), 256), (picture(), 1.5), (picture(channels=1, depth=4), 16)])
def test_a_value_that_no_sample_can_have_is_refused(source, value):
    with pytest.raises(ConfigError, match="is not a sample value"):
        Pipeline(keep=value, quantizer={"bits": 2}).encode(source)


@pytest.mark.parametrize("source", [framed(0), framed(255, 1), page()], ids=["black", "white", "page"])
@pytest.mark.parametrize("settings", [{}, {"dither": "l1", "chunk": 3000}, {"dither": "l2", "keep": [0, 77]}], ids=str)
def test_a_second_generation_keeps_the_same_samples_and_is_no_larger(source, settings, tmp_path):
    first = Pipeline(**settings).encode(source)
    second = Pipeline().encode(decoded := rewritten(dithercodec.decode(first), tmp_path / "again.png"))
    np.testing.assert_array_equal(dithercodec.decode(second).samples, decoded.samples)
    assert len(second) <= len(first)


def test_the_flags_and_what_info_says(folder, cli):
    cli("encode", "photo.png", "--keep", 0, "--keep", 100, "--no-keep-flat", "--dither", "l1")
    facts = json.loads(cli("info", "photo.dith", "--json").out)
    assert facts["keep"] == [0, 100]
    assert facts["kept-samples"] == np.isin(dithercodec.read("photo.png").samples, [0, 100]).sum()


@pytest.mark.slow
@needs_data
def test_keep_flat_costs_photos_under_a_fifth_of_a_percent():
    photos = [dithercodec.read(path) for path in DATA.glob("kodak/*.png")]
    kept, dithered = (sum(len(Pipeline(keep_flat=flat).encode(each)) for each in photos) for flat in (True, False))
    assert kept < 1.002 * dithered
