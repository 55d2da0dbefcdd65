"""Bit-depth reduction into ordinary files, including faults that other tools have shipped."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile
from PIL import Image

import dithercodec
from dithercodec import DitherWarning, Pipeline, Signal
from dithercodec.errors.notices import collecting
from samples import error, picture, round_trip, sound


def reduce(source, bits, quantizer="uniform", **settings):
    return Pipeline(quantizer={"name": quantizer, "bits": bits}, **settings).reduce(source)


def units(values):
    return Signal.audio(np.asarray(values) / 32768, 44100)


def test_undithered_sound_is_rounded_not_floored():
    assert reduce(units([0.6, -0.6, 0.4, -0.4]), 16, dither="none").samples.tolist() == [1, -1, 0, 0]


@pytest.mark.parametrize("pattern", ["white", "high-pass"])
@pytest.mark.parametrize("quantizer", ["uniform", "noise-shaping"])
def test_a_quarter_of_a_unit_averages_a_quarter(quantizer, pattern):
    output = reduce(units(np.full(400_000, 0.25)), 16, quantizer, pattern=pattern)
    assert output.samples.mean() == pytest.approx(0.25, abs=0.003)


def test_triangular_dither_on_silence(tmp_path):
    silence = Signal.audio(np.zeros((320_000, 2), np.int16), 44100)
    assert not reduce(silence, 8).samples.any()
    dithercodec.write(tmp_path / "s.wav", reduce(silence, 8, keep_silence=False))
    stored = np.frombuffer((tmp_path / "s.wav").read_bytes()[44:], np.uint8).reshape(-1, 2)
    values, counts = np.unique(stored, return_counts=True)
    assert values.tolist() == [127, 128, 129]
    assert 8 * counts / counts.sum() == pytest.approx([1, 6, 1], abs=0.02)
    assert stored.reshape(-1, 16, 2).var(axis=0) == pytest.approx(0.25, abs=0.012)
    assert abs(np.corrcoef(stored.T)[0, 1]) < 0.01


def test_16_to_16_bits_changes_no_sample():
    np.testing.assert_array_equal(Pipeline().reduce(sound()).samples, sound().samples)


def test_overs_are_clipped_and_counted():
    with pytest.warns(DitherWarning, match="2 of 3 samples clipped"):
        output = reduce(Signal.audio([1.01, -1.01, 0.5], 44100), 24)
    assert output.samples[:2].tolist() == [8388607, -8388608]


@pytest.mark.filterwarnings("ignore:.*clipped")
@pytest.mark.parametrize("suffix", [".wav", ".flac"])
@pytest.mark.parametrize(("bits", "depth"), [(1, 8), (8, 8), (9, 16), (16, 16), (20, 24), (24, 24)])
def test_sound_takes_the_smallest_container(tmp_path, suffix, bits, depth):
    source, path = sound(depth=32), tmp_path / f"out{suffix}"
    dithercodec.write(path, reduce(source, bits))
    assert soundfile.info(path).subtype.endswith(str(depth))
    stored = soundfile.read(path, dtype="int32")[0].astype(int)
    assert not (stored % 2 ** (32 - bits)).any()
    assert np.abs(stored - source.samples.astype(float)).max() <= 1.5 * 2 ** (32 - bits)


def test_16_bit_grey_is_scaled_not_shifted():
    source = Signal.image(np.array([[0, 257, 32896, 65535]], np.uint16))
    assert Pipeline(dither="none").reduce(source).samples.tolist() == [[0, 1, 128, 255]]


@pytest.mark.parametrize("linear", [False, True])
@pytest.mark.parametrize("bits", range(1, 8))
def test_black_and_white_stay_pure(bits, linear):
    source = picture(130, 130)
    for settings in ({}, {"pattern": "white"}, {"quantizer": "error-diffusion", "dither": "l1"}):
        output = reduce(source, bits, linear=linear, **settings).samples
        pure = (source.samples == 0) | (source.samples == 255)
        np.testing.assert_array_equal(output[pure], source.samples[pure])


@pytest.mark.parametrize("settings", [{}, {"pattern": "white"}, {"pattern": "bayer"}, {"quantizer": "error-diffusion"}])
def test_linear_light_keeps_the_brightness(settings):
    grey = Signal.image(np.full((256, 256), 128, np.uint8))
    assert reduce(grey, 1, linear=True, **settings).samples.mean() / 2.55 == pytest.approx(21.6, abs=0.5)
    assert reduce(grey, 1, **settings).samples.mean() / 2.55 == pytest.approx(50.2, abs=0.5)


def test_grey_weighs_the_colours_in_light_or_as_coded():
    primaries = Signal.image(np.eye(3, dtype=np.uint8)[None] * 255)
    assert reduce(primaries, 8, grey=True).samples.ravel().tolist() == [76, 150, 29]
    assert reduce(primaries, 8, grey=True, linear=True).samples.ravel().tolist() == [127, 220, 76]


@pytest.mark.parametrize(
    ("channels", "depth", "bits", "stored"),
    [
        *((1, 16, bits, (bits, 0)) for bits in (1, 2, 4, 8)),
        (1, 8, 3, (4, 3)),
        (1, 16, 10, (16, 0)),
        (3, 8, 1, (4, 3)),
        (3, 8, 2, (8, 3)),
        (3, 8, 3, (8, 2)),
        (3, 16, 8, (8, 2)),
        (4, 8, 4, (8, 6)),
    ],
)
def test_the_png_has_the_true_depth_or_a_palette(tmp_path, channels, depth, bits, stored):
    output, path = reduce(picture(13, 37, channels, depth), bits), tmp_path / "out.png"
    dithercodec.write(path, output)
    assert tuple(path.read_bytes()[24:26]) == stored
    with Image.open(path) as image:
        seen = image if bits > 8 else image.convert({1: "L", 3: "RGB", 4: "RGBA"}[channels])
        np.testing.assert_array_equal(np.atleast_3d(seen), output.samples)


def test_a_reduced_picture_cannot_be_edited_off_its_palette():
    with pytest.raises(ValueError, match="read-only"):
        reduce(picture(), 2).samples[0, 0] = 1


def test_few_alphas_fit_a_palette(tmp_path):
    samples = picture(channels=4).samples
    samples[..., 3] = samples[..., 3] // 128 * 255
    output = reduce(Signal.image(samples), 2)
    dithercodec.write(tmp_path / "out.png", output)
    assert (tmp_path / "out.png").read_bytes()[25] == 3
    np.testing.assert_array_equal(dithercodec.read(tmp_path / "out.png").samples, output.samples)
    np.testing.assert_array_equal(output.samples[..., 3], samples[..., 3])


def test_rounding_16_bit_alpha_is_reported():
    with pytest.warns(DitherWarning, match="alpha is rounded"):
        reduce(picture(channels=2, depth=16), 8)


@pytest.mark.parametrize(
    "quantizer", [{"name": "lloyd-max"}, {"name": "mu-law", "mu": 9}, {"mode": "mid-tread"}], ids=str
)
def test_levels_that_need_16_bits_keep_them(quantizer):
    twelve_bits = Signal.image(np.arange(1, 4097, dtype=np.uint16).reshape(64, 64))
    output = Pipeline(quantizer={**quantizer, "bits": 8}, dither="none").reduce(twelve_bits)
    assert output.layout.depth == 16
    assert quantizer.get("name") != "lloyd-max" or len(np.unique(output.samples)) == 256


@pytest.mark.parametrize("settings", [{}, {"dither": "none"}, {"dither": "l1"}], ids=str)
@pytest.mark.parametrize(("depth", "most"), [(8, 3), (8, 20), (8, 200), (16, 258), (16, 517), (16, 9400)])
def test_max_error_keeps_black_white_and_its_bound(depth, most, settings):
    source, pipeline = picture(99, 99, 1, depth), Pipeline(quantizer={"max-error": most}, **settings)
    pure = (source.samples == 0) | (source.samples == 2**depth - 1)
    for output in (
        pipeline.reduce(source),
        dithercodec.decode(pipeline.override({"reconstruct": "plain"}).encode(source)),
    ):
        found = output.samples * (source.layout.full_scale / output.layout.full_scale) - source.samples
        assert np.abs(found).max() <= most
        assert not found[pure].any()


@pytest.mark.parametrize("dither", ["none", "l1", "rectangular", "triangular"])
def test_max_error_holds_in_linear_light(dither):
    ramp = Signal.image(np.tile(np.arange(256, dtype=np.uint8), (500, 1)))
    pipeline = Pipeline(quantizer={"max-error": 40}, linear=True, dither=dither)
    assert 20 < np.abs(dithercodec.decode(pipeline.encode(ramp)).samples.astype(int) - ramp.samples).max() <= 40
    with collecting():
        assert np.abs(pipeline.reduce(ramp).samples.astype(int) - ramp.samples).max() <= 40


def test_a_reduced_picture_says_what_its_levels_are():
    output = Pipeline(quantizer={"bits": 2}).reduce(picture(depth=16))
    assert output.levels == dithercodec.Levels(85)
    assert output.levels.shades(output.layout).tolist() == np.unique(output.samples).tolist() == [0, 85, 170, 255]
    assert dithercodec.Levels(100, 50).shades(output.layout).tolist() == [0, 50, 150, 250, 255]
    assert picture().levels is None


@pytest.mark.parametrize("settings", [{}, {"linear": True}, {"quantizer": "error-diffusion"}], ids=str)
@pytest.mark.parametrize("depth", [8, 16])
def test_each_colour_gets_its_own_depth_as_if_all_had_it(settings, depth):
    def reduced(bits):
        return Pipeline(**settings).override({"bits": bits}).reduce(picture(depth=depth)).samples

    for channel, bits in enumerate((3, 6, 2)):
        np.testing.assert_array_equal(reduced("3,6,2")[..., channel], reduced(bits)[..., channel])


@pytest.mark.parametrize("reconstruct", ["plain", "subtractive", "smooth"])
def test_a_depth_for_each_colour_keeps_its_bounds_and_its_codes_through_a_file(reconstruct):
    source = Signal.image(np.pad(picture().samples, [(17, 0), (0, 0), (0, 0)], constant_values=255))
    output = round_trip(source, quantizer={"bits": (5, 7, 3)}, reconstruct=reconstruct)
    steps = 255 / np.array([31, 127, 7]) * (0.5 if reconstruct == "subtractive" else 1)
    assert (np.abs(error(output, source)).max(axis=(0, 1)) <= steps + 0.5).all()
    np.testing.assert_array_equal(round_trip(output).samples, output.samples)


def test_samples_near_a_no_data_value_are_reduced_like_any_other():
    plain = picture(30, 30, 1)
    marked = replace(plain, metadata=(dithercodec.Tag(dithercodec.tagging.NO_DATA, b"128"),))
    with pytest.warns(dithercodec.DitherWarning, match="no longer true of the samples: the no-data value"):
        output = Pipeline(quantizer={"bits": 2}).reduce(marked)
    np.testing.assert_array_equal(output.samples, Pipeline(quantizer={"bits": 2}).reduce(plain).samples)
