"""Materials, schemes and jobs combine freely, except for the refusals in the manual's table."""

from dataclasses import replace

import numpy as np
import pytest
import tifffile

import dithercodec
from dithercodec import ConfigError, DitherWarning, Layout, Pipeline, Signal, Tag, tagging
from dithercodec.errors.notices import collecting
from samples import error, picture, round_trip, sky, sound, worst_error


def ramp(depth, shape=(64, 256)):
    samples = np.broadcast_to(np.linspace(0, 2**depth - 1, shape[-1]).round().astype(np.uint16), shape)
    return Signal.of(Layout("image", shape, depth, frame_axes=len(shape) - 2), samples.copy())


def stack_of(pictures):
    samples = np.stack([each.samples for each in pictures])
    return Signal.of(Layout("image", samples.shape, pictures[0].layout.depth, frame_axes=1), samples)


@pytest.mark.parametrize("shape", [(64, 256), (2, 32, 256)])
@pytest.mark.parametrize("depth", [9, 12, 15])
@pytest.mark.parametrize("quantizer", [{}, {"bits": 1}, {"name": "error-diffusion", "bits": 2}])
def test_reduce_takes_the_largest_value_of_9_to_15_bits_for_white(quantizer, depth, shape):
    source = ramp(depth, shape)
    output = Pipeline(quantizer=quantizer).reduce(source)
    assert (output.layout.depth, output.layout.shape) == (quantizer.get("bits", 8), shape)
    assert (output.samples[..., 0].max(), output.samples[..., -1].min()) == (0, 255)
    assert output.samples.mean() == pytest.approx(127.5, abs=1)


def test_a_12_bit_tiff_is_reduced_to_a_png(folder, cli):
    tifffile.imwrite("deep.tif", ramp(12).samples, bitspersample=12)
    assert dithercodec.read("deep.tif").layout.depth == 12
    cli("reduce", "deep.tif", "-o", "out.png")
    assert np.abs(dithercodec.read("out.png").lines - ramp(12).lines * (255 / 4095)).max() < 1.001


@pytest.mark.parametrize("dtype", ["i2", "u4", "f4", "f8"])
def test_reduce_with_a_bound_keeps_the_type_and_what_is_missing(dtype):
    samples = sky((2, 40, 56), dtype, level=1000)
    samples[0, 5:9], samples[1, 3, 3] = 990, np.nan if dtype[0] == "f" else 990
    source = replace(Signal.array(samples), metadata=(Tag(tagging.NO_DATA, b"990"),))
    output = Pipeline(quantizer={"max-error": 4}).reduce(source)
    assert (output.layout, output.metadata) == (source.layout, source.metadata)
    assert 0 < np.nanmax(np.abs(error(output, source))) <= 4
    np.testing.assert_array_equal(output.samples == 990, samples == 990)
    np.testing.assert_array_equal(np.isnan(output.samples), np.isnan(samples))


@pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
def test_reduce_gives_each_frame_its_step(dtype):
    source = Signal.array(np.stack([sky(dtype=dtype, noise=noise) for noise in (0, 4, 12)]))
    output = Pipeline(quantizer={"per-sigma": 1}).reduce(source)
    assert (output.layout, output.levels) == (source.layout, None)
    np.testing.assert_allclose(np.abs(error(output, source)).max(axis=(1, 2)), [0, 4, 12], rtol=0.3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {"size": "20x12", "background": "#f00"},
        {"rotate": 90, "gamma": 2},
        {"grey": True},
        {"quantizer": {"bits": (5, 6, 5)}},
        {"palette": "epaper-6colour", "dither": "l1", "pattern": "blue"},
        {"palette": "epaper-bwr", "pattern": "bayer"},
    ],
)
@pytest.mark.parametrize("channels", [1, 3, 4])
def test_each_frame_of_a_stack_comes_out_as_a_single_picture_would(settings, channels):
    frames = [picture(18, 24, channels, seed=seed) for seed in range(3)]
    with collecting():
        whole, single = Pipeline(**settings, seed=1, still=True), Pipeline(**settings, seed=1)
        reduced = whole.reduce(stack_of(frames)).samples
        np.testing.assert_array_equal(reduced, [single.reduce(frame).samples for frame in frames])
        whole, single = (each.override({"dither": "rectangular"}) for each in (whole, single))
        decoded = dithercodec.decode(data := whole.encode(stack_of(frames)))
        expected = [dithercodec.decode(single.encode(frame)).samples for frame in frames]
        np.testing.assert_array_equal(decoded.samples, expected)
        assert Pipeline().encode(decoded) == data


def test_a_measurement_is_turned_without_loss():
    source = Signal.array(sky((2, 9, 20, 5), "f8"), bands=True)
    output = round_trip(source, rotate=90, quantizer={"max-error": 0})
    np.testing.assert_array_equal(output.samples, np.rot90(source.samples, -1, (1, 2)))


def test_options_about_the_look_make_12_bits_16():
    with pytest.warns(DitherWarning, match="lose their own numbers"):
        output = round_trip(ramp(12), size="128x", quantizer={"max-error": 0})
    assert (output.layout.depth, output.layout.shape[:2]) == (16, (32, 128))


@pytest.mark.parametrize(
    "source", [ramp(12), Signal.array(sky()), Signal.array(sky((40, 56, 7), "u1"), bands=True)], ids=str
)
def test_error_diffusion_keeps_the_mean_of_any_picture(source):
    output = round_trip(source, quantizer={"name": "error-diffusion", "bits": 2})
    assert len(np.unique(output.samples)) <= 4
    assert abs(error(output, source).mean()) < 0.01 * np.ptp(source.samples)


def test_mu_law_takes_12_bits():
    source = ramp(12)
    assert 0 < worst_error(round_trip(source, quantizer={"name": "mu-law", "bits": 6}), source) < 200


@pytest.mark.parametrize(
    ("job", "source", "settings", "refusal"),
    [
        ("reduce", Signal.array(sky()), {}, "has no black and white, so it cannot be reduced to a number of bits"),
        ("reduce", Signal.array(sky(dtype="i2")), {"quantizer": {"bits": 8}}, "has no black and white"),
        ("encode", Signal.array(sky()), {"size": "9x"}, "'size' is for greys and colours"),
        ("encode", Signal.array(sky((9, 9, 3), "u1"), bands=True), {"grey": True}, "'grey' is for greys and colours"),
        ("encode", Signal.array(sky()), {"quantizer": "mu-law"}, "mu-law is for sound, and for unsigned pictures"),
        ("encode", sound(), {"quantizer": {"per-sigma": 2}}, "per-sigma is for pictures"),
        ("reduce", picture(), {"quantizer": "lattice"}, "an ordinary file cannot hold in fewer bits"),
    ],
)
def test_what_is_refused_says_why(job, source, settings, refusal):
    with pytest.raises(ConfigError, match=refusal):
        getattr(Pipeline(**settings), job)(source)


@pytest.mark.parametrize("imagej", [False, True])
@pytest.mark.parametrize(
    ("channels", "option", "shape", "photometric"),
    [(3, "--grey", (2, 3, 18, 24), "MINISBLACK"), (1, "--palette=epaper-bwr", (2, 3, 18, 24, 3), "RGB")],
)
def test_a_tiff_stack_says_what_its_new_channels_are(folder, cli, imagej, channels, option, shape, photometric):
    frames = np.tile(picture(18, 24, channels).samples, (2, 3, 1, 1, 1)).squeeze()
    tifffile.imwrite("in.tif", frames, imagej=imagej, photometric="rgb" if channels == 3 else "minisblack")
    cli("reduce", "in.tif", "-o", "out.tif", option)
    with tifffile.TiffFile("out.tif") as tiff:
        assert (tiff.asarray().shape, tiff.pages[0].photometric.name) == (shape, photometric)
