"""Arrays of one axis, and of frames that are too small or too narrow to be pictures."""

import numpy as np
import pytest

import dithercodec
from dithercodec import ConfigError, DitherWarning, InputError, Pipeline, Signal
from dithercodec.materials.material import Material
from samples import recipe_of, rewritten, round_trip, sky

WEIGHTS = np.random.default_rng(0).normal(0, 0.05, (64, 576)).astype("f4")


@pytest.mark.parametrize(
    "settings", [{}, {"quantizer": {"max-error": 0.005}}, {"quantizer": {"rel-error": 0.05}}], ids=str
)
@pytest.mark.parametrize("shape", [(64, 64, 3, 3), (36864,), (1, 36864), (4096, 9), (576, 8, 8)])
def test_weights_take_the_same_bytes_in_any_shape(shape, settings):
    ours, as_matrix = (len(Pipeline(**settings).encode(Signal.array(x))) for x in (WEIGHTS.reshape(shape), WEIGHTS))
    assert ours == pytest.approx(as_matrix, rel=0.05)


@pytest.mark.parametrize("length", [1, 2, 5, 1009, 140_009])
@pytest.mark.parametrize("dtype", ["?", "u1", "i2", "f2", "f8"])
def test_an_array_of_one_axis_comes_back_as_one(length, dtype):
    source = sky((1, length), "f8", noise=9).ravel().clip(0, 255).astype(dtype)
    first = round_trip(Signal.array(source), quantizer={"max-error": 2})
    assert first.samples.shape == first.layout.shape == (length,)
    assert np.abs(first.samples - source * np.float64(255 if dtype == "?" else 1)).max() <= 2
    np.testing.assert_array_equal(round_trip(first).samples, first.samples, strict=True)


def test_the_noise_of_a_long_line_is_measured_between_neighbours():
    line = 1000 * np.sin(np.arange(1_000_000) / 300) + np.random.default_rng(0).normal(0, 1, 1_000_000)
    assert recipe_of(Pipeline(coder="raw").encode(Signal.array(line))).levels.step == pytest.approx(0.25, rel=0.05)


def test_the_commands_take_one_axis(cli, folder):
    np.save("line.npy", WEIGHTS.ravel()[:1009])
    cli("encode", "line.npy", "--max-error", 0.01)
    assert "1,009 samples on one axis, 32-bit float" in cli("info", "line.dith").out
    cli("decode", "line.dith", "-o", "back.npy")
    cli("decode", "line.dith", "-o", "some.npy", "--only", "10:20")
    assert np.load("back.npy").shape == (1009,)
    np.testing.assert_array_equal(np.load("some.npy"), np.load("back.npy")[10:20], strict=True)
    assert "max-error" in cli("measure", "back.npy", "--reference", "line.npy").out


@pytest.mark.parametrize("dtype", ["u1", "f4"])
def test_one_axis_is_measured_but_is_no_picture(dtype):
    line = sky((1, 999), dtype).ravel()
    assert dithercodec.measure(round_trip(Signal.array(line), quantizer={"max-error": 2}), line)["max-error"] <= 2
    with pytest.raises(ConfigError, match="an array of one axis is no picture"):
        Pipeline(rotate=90).encode(Signal.array(line))


def test_its_recipe_is_not_used_on_the_row_that_fits_gives_back(tmp_path):
    row = rewritten(round_trip(Signal.array(WEIGHTS[0])), tmp_path / "a.fits")
    with pytest.warns(DitherWarning, match="made for an array of another shape"):
        Pipeline().encode(row)


@pytest.mark.parametrize("suffix", ["tif", "fits", "png"])
def test_other_formats_hold_its_samples(suffix, tmp_path):
    line = np.arange(200, dtype="u1")
    np.testing.assert_array_equal(rewritten(Signal.array(line), tmp_path / f"a.{suffix}").samples.ravel(), line)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"still": True},
        {"pattern": "blue"},
        {"chunk": 500},
        {"chunk": 5},
        {"reconstruct": "smooth"},
        {"keep": [100]},
    ],
    ids=str,
)
def test_small_frames_decode_as_they_would_one_by_one(settings, monkeypatch):
    source = sky((7, 9, 3, 4), "f4").round()
    source[2, 3], source[4, :, 1, 1] = np.nan, 0
    pipeline = Pipeline(quantizer={"max-error": 2}, keep_flat=False, **settings)
    data = pipeline.encode(Signal.array(source))
    joined = dithercodec.decode(data)
    np.testing.assert_array_equal(
        dithercodec.decode(data, only=slice(20, 50)).samples, joined.samples.reshape(-1, 3, 4)[20:50]
    )
    np.testing.assert_array_equal(round_trip(joined).samples, joined.samples)
    monkeypatch.setattr(type(recipe_of(data)), "joins_frames", False)
    np.testing.assert_array_equal(dithercodec.decode(pipeline.encode(Signal.array(source))).samples, joined.samples)


def test_a_chunk_has_a_limit_on_its_frames(monkeypatch):
    source, pipeline = Signal.array(sky((20_000, 1, 2))), Pipeline(quantizer={"max-error": 2}, coder="raw")
    assert recipe_of(pipeline.encode(source)).chunk_count == 2
    monkeypatch.setattr(Material, "most_chunk_frames", 20_000)
    with pytest.raises(InputError, match="up to 16,384 frames"):
        dithercodec.decode(pipeline.encode(source))


@pytest.mark.parametrize("shape", [(40, 56), (20, 17, 17), (15, 3, 3), (3, 1000)])
def test_other_arrays_need_nothing_that_release_2_lacks(shape):
    assert not recipe_of(Pipeline().encode(Signal.array(sky(shape)))).needs_release_3
