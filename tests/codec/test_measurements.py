"""Pictures of any real type: their bound, their noise, and the samples that are no ordinary numbers."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import dithercodec
from dithercodec import ConfigError, DitherWarning, InputError, Layout, Limits, Pipeline, Signal, Tag, tagging
from dithercodec.codec.planner import make_plan
from samples import recipe_of, sky

TYPES = ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f2", "f4", "f8"]


def coded(samples, **changes):
    signal = samples if isinstance(samples, Signal) else Signal.array(samples)
    data = Pipeline().override(changes).encode(signal)
    return data, dithercodec.decode(data).samples


def worst(output, source):
    """Whole numbers in Python's arithmetic, which 64 bits do not overflow."""
    there = np.isfinite(source)
    assert output.dtype == source.dtype
    assert output[~there].tobytes() == source[~there].tobytes()
    kind = float if source.dtype.kind == "f" else object
    return np.abs(output[there].astype(kind) - source[there].astype(kind)).max(initial=0)


def with_no_data(samples, value):
    return replace(Signal.array(samples), metadata=(Tag(tagging.NO_DATA, str(value).encode()),))


@pytest.mark.parametrize("coder", ["context", "fast", "zstd", "raw"])
@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("error", [0, 2.5])
def test_every_type_keeps_its_bound_and_uses_it(dtype, error, coder):
    source = sky((2, 3, 20, 30), dtype, level=60, noise=8)
    data, output = coded(source, max_error=error, coder=coder)
    assert output.shape == source.shape
    assert 0.75 * error <= worst(output, source) <= recipe_of(data).bound <= error


@pytest.mark.slow
@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    st.sampled_from(TYPES).flatmap(lambda dtype: arrays.arrays(dtype, arrays.array_shapes(min_dims=2, max_side=9))),
    st.sampled_from(
        [{"max-error": error} for error in (0, 1e-30, 0.001, 1, 300, 1e30)] + [{"per-sigma": 2}, {"bits": 5}]
    ),
    st.sampled_from([{}, {"reconstruct": "plain"}, {"reconstruct": "smooth"}, {"dither": "none"}, {"chunk": 7}]),
)
def test_any_array_keeps_the_stated_bound(source, step, more):
    data, output = coded(source, **step, **more)
    assert worst(output, source) <= recipe_of(data).bound <= step.get("max-error", np.inf)


@pytest.mark.parametrize(
    ("dtype", "level", "error"),
    [("f2", 1020, 1), ("f4", 1e7, 1.4), ("f8", 1e12, 0.01), ("u4", 4e9, 3), ("i8", -5e10, 3)],
)
def test_the_bound_holds_far_from_zero_and_still_saves(dtype, level, error):
    source = sky((60, 70), dtype, level)
    data, output = coded(source, max_error=error)
    assert 0 < worst(output, source) <= error
    assert len(data) < len(coded(source, max_error=0)[0])


@pytest.mark.parametrize("dtype", ["f2", "f4", "f8"])
@pytest.mark.parametrize("step", [{"max-error": 0}, {"max-error": 1}, {}, {"quantizer": "lattice"}])
def test_nan_and_infinity_come_back_in_place_and_cost_little(dtype, step):
    clean = sky((128, 128), dtype)
    source = clean.copy()
    source[20:70, :64], source[5, 5], source[99, 3:6] = np.nan, np.inf, -np.inf
    source.view(f"u{source.itemsize}")[0, 0] = np.iinfo(f"u{source.itemsize}").max  # a NaN with a payload
    data, output = coded(source, **step)
    assert worst(output, source) <= recipe_of(data).bound
    assert len(data) < (0.9 if recipe_of(data).bound else 1) * len(coded(clean, **step)[0])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dtype", "huge"), [("f4", 1e30), ("f4", 3e6), ("f8", -1e300), ("i4", 2**31 - 1), ("i8", 2**62)]
)
@pytest.mark.parametrize("step", [{"max-error": 1}, {"per-sigma": 4}, {"bits": 6}, {"max-error": 0}])
@pytest.mark.parametrize("coder", ["context", "fast"])
def test_outliers_cost_a_few_samples_and_not_the_bound(dtype, huge, step, coder):
    clean = sky((200, 200), dtype)
    source = clean.copy()
    source.ravel()[1234::4001] = huge
    (usual, _), (data, output) = coded(clean, coder=coder, **step), coded(source, coder=coder, **step)
    assert worst(output, source) <= recipe_of(data).bound <= 1.01 * recipe_of(usual).bound
    assert len(data) < 1.01 * len(usual) + 200


def test_a_truly_wide_range_is_coded_and_not_spelled_out():
    source = sky((200, 200), noise=1) + np.linspace(0, 1e5, 200, dtype="f4")
    data, output = coded(source, max_error=0.125)
    assert worst(output, source) <= 0.125
    assert 8 * len(data) / source.size < 14


@pytest.mark.parametrize(
    ("dtype", "value"), [("u2", 0), ("u2", 100), ("i2", -32768), ("i2", 99), ("f4", -3.4028235e38), ("f2", 100)]
)
def test_no_data_stays_exact_unasked_and_no_other_sample_becomes_it(dtype, value):
    source = sky((64, 64), dtype, level=100 if value else 30, noise=9)
    source[10:30, 7:20], source[50, 50] = value, value
    output = coded(with_no_data(source, value), max_error=12, dither="rectangular")[1]
    assert 0 < worst(output, source) <= 12
    np.testing.assert_array_equal(output == value, source == value)


def test_each_frame_and_band_has_the_step_of_its_own_noise():
    noises = np.array([[1, 50], [0.02, 0], [8, 8]])
    source = np.stack([np.dstack([sky((90, 90), noise=each, seed=9) for each in frame]) for frame in noises])
    data, output = coded(Signal.array(source, bands=True))
    np.testing.assert_allclose(recipe_of(data).levels.frame_steps, noises / 4, rtol=0.06)
    np.testing.assert_allclose((output - source).std(axis=(1, 2)), noises / 4 / 12**0.5, rtol=0.07)


def test_missing_samples_and_padding_are_no_part_of_the_noise():
    source = sky((120, 120))
    source[:50], source[50:, :30], source[50:, 30:60] = 0, np.nan, -9999
    data, output = coded(with_no_data(source, -9999), per_sigma=2)
    assert recipe_of(data).levels.step == pytest.approx(5, rel=0.06)
    assert not output[:50].any()


@pytest.mark.parametrize(
    "source",
    [
        np.linspace(0, 1, 3000, dtype="f4").reshape(50, 60),
        np.full((9, 9), 0.3),
        np.full((9, 9), np.nan),
        np.kron(np.random.default_rng(0).integers(0, 2**30, (6, 6)), np.ones((20, 20), int)).astype("i4"),
        sky((2, 30, 30), "i2", noise=2),
    ],
    ids=["ramp", "constant", "nothing", "labels", "faint"],
)
def test_what_has_no_noise_is_exact_by_default(source):
    data, output = coded(source)
    assert output.tobytes() == source.tobytes()
    assert len(data) < source.nbytes / 2 + 300


def test_a_quiet_frame_of_integers_is_exact_beside_a_noisy_one():
    source = np.stack([sky(dtype="i2", noise=2), sky(dtype="i2", noise=80)])
    output = coded(source)[1]
    np.testing.assert_array_equal(output[0], source[0])
    assert worst(output[1], source[1]) in (9, 10, 11)


def test_the_error_is_unbiased_at_a_coarse_step():
    source = sky((300, 300), noise=1, level=1)
    errors = coded(source, max_error=4)[1] - source
    assert abs(errors.mean()) < 0.03
    assert errors.std() == pytest.approx(8 / 12**0.5, rel=0.01)


@pytest.mark.parametrize("per_sigma", [1, 4])
def test_even_noise_costs_little_more_than_its_entropy(per_sigma):
    source = sky((400, 400))
    entropy = np.log2(2 * np.pi * np.e * (per_sigma**2 + 1 / 12)) / 2
    assert entropy - 0.02 < 8 * len(coded(source, max_error=5 / per_sigma)[0]) / source.size < entropy + 0.11


def test_a_faint_16_bit_picture_is_warned_of_unless_a_step_is_given():
    faint = sky((80, 80), "u2", level=900)
    faint[3, 3] = 65535
    with pytest.warns(DitherWarning, match="step of 257 is far above their noise of 9.*--per-sigma"):
        coded(faint)
    assert worst(coded(faint, per_sigma=1)[1], faint) == 5
    assert worst(coded(faint, bits=8)[1], faint) > 100
    noisy = sky((80, 80), "u2", level=9000, noise=300)
    assert worst(coded(noisy)[1], noisy) == 128


def test_12_bits_keep_their_own_values_and_range():
    source = sky(dtype="u2", level=4060, noise=30).clip(0, 4095)
    output = coded(Signal.of(Layout("image", source.shape, 12), source))[1]
    assert (output.max(), worst(output, source)) in [(4095, 3), (4095, 4)]


@pytest.mark.parametrize("step", [{}, {"max-error": 3}, {"max-error": 0}, {"reconstruct": "smooth"}])
@pytest.mark.parametrize("dtype", ["i2", "f2", "f4", "f8"])
def test_a_second_generation_loses_nothing_more(dtype, step):
    source = sky((3, 40, 56), dtype, noise=30)
    source[1, 4:30, 2:22] = np.nan if source.dtype.kind == "f" else 0
    first = dithercodec.decode(data := coded(source, **step)[0])
    again = Pipeline().encode(first)
    assert dithercodec.decode(again).samples.tobytes() == first.samples.tobytes()
    assert len(again) <= len(data) + 8


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"size": "9x"}, "'size' is for greys and colours"),
        ({"linear": True}, "'linear' is for"),
        ({"bits": (5, 6, 5)}, "levels for each colour"),
        ({"quantizer": "mu-law"}, "unsigned pictures"),
        ({"quantizer": "lattice"}, "one step for all frames"),
        ({"quantizer": {"bits": 4, "per-sigma": 2}}, "bits or per-sigma, not both"),
    ],
)
def test_what_makes_no_sense_for_measurements_is_refused(changes, words):
    with pytest.raises(ConfigError, match=words):
        coded(sky((2, 20, 20)), **changes)


@pytest.mark.parametrize(
    "array", [np.zeros(()), np.zeros(0), np.zeros((0, 4)), np.zeros((2, 2), complex), np.array([["a"]])]
)
def test_an_array_that_is_no_picture_is_refused(array):
    with pytest.raises(InputError, match=r"rows and columns|real numbers"):
        Signal.array(array)


@pytest.mark.parametrize("dtype", ["f4", "i2"])
@pytest.mark.parametrize(
    "padding", [np.s_[:, :15], np.s_[:, -1:], np.s_[:2], np.s_[:, 30:33], np.s_[-1:], np.tri(70, 60, -62, bool)]
)
def test_narrow_padding_stays_zero(padding, dtype):
    frame = sky((70, 60), dtype, level=900, noise=90)
    frame[padding] = 0
    output = dithercodec.decode(Pipeline(chunk=600).encode(Signal.array(frame))).samples
    np.testing.assert_array_equal(output == 0, frame == 0)
    assert not np.array_equal(output, frame)


def test_a_step_that_swamps_the_quiet_part_of_a_frame_is_warned_of():
    cells = np.random.default_rng(0).poisson(np.repeat([3000, 3000, 2], 60), (2, 90, 180)).astype("u2")
    with pytest.warns(DitherWarning, match=r"noise is uneven: \d\d(\.\d)? over most of a frame, but 1\.\d+ in a part"):
        coded(cells, per_sigma=2)
    assert worst(coded(cells[..., :120], per_sigma=2)[1], cells[..., :120]) > 10


def test_more_steps_than_a_header_holds_become_the_finest_one():
    frames = sky((300, 8, 16)) * np.linspace(1, 9, 300, dtype="f4")[:, None, None]
    with pytest.warns(DitherWarning, match="no room for 300 steps"):
        levels = make_plan(Pipeline(), Signal.array(frames), "encode", Limits(header_bytes=1000)).recipe.levels
    assert (levels.frame_steps, levels.step) == ((), pytest.approx(2.5, abs=1))


@pytest.mark.parametrize("limit", ["chunk-samples=50", "header-bytes=99"])
def test_a_file_that_reading_would_refuse_is_not_written(folder, cli, limit):
    np.save("a.npy", sky())
    assert f"raise it with --limit {limit.split('=')[0]}" in cli("encode", "a.npy", "--limit", limit, status=1).err
    assert not (folder / "a.dith").exists()
