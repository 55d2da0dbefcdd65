import json
import math

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from skimage import color
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

import dithercodec
from dithercodec import InputError, NotApplicableError, Pipeline, Signal, measure
from dithercodec_builtin.metrics.blur_kernel import blur
from samples import error, picture, public, round_trip, sound


@pytest.mark.parametrize("path", public("pique/*.png"))
def test_pique_gives_the_matlab_scores(path):
    expected = json.loads(path.with_name("expected.json").read_text())[path.name]
    assert measure(dithercodec.read(path), metrics=expected) == pytest.approx(expected, abs=0.01)


def test_pique_against_the_obvious_steps():
    samples = round_trip(picture(70, 90, 1), quantizer={"bits": 3}, dither={"lambda": 0.1}).samples[..., 0] // 2
    grey = np.pad(samples, [(0, 10), (0, 6)], "symmetric")
    grey = np.floor(255 * (grey / grey.max()) + 0.5)
    mean, square = (gaussian_filter(plane, 7 / 6, mode="nearest", radius=3) for plane in (grey, grey**2))
    normal = (grey - mean) / (np.sqrt(np.abs(square - mean**2)) + 1)
    scores = []
    for block in normal.reshape(5, 16, 6, 16).swapaxes(1, 2).reshape(-1, 16, 16):
        if (v := block.var(ddof=1)) > 0.1:
            edges = block[0], block[-1], block[:, 0], block[:, -1]
            impaired = any(edge[i : i + 6].std(ddof=1) < 0.1 for edge in edges for i in range(11))
            s, r = v**0.5, block[:, 7:9].std(ddof=1) / np.delete(block, [7, 9], axis=1).std(ddof=1)
            scores.append(impaired * (1 - v) + (s > 2 * abs(s - r) / max(s, r)) * v)
    assert measure(Signal.image(samples))["pique"] == pytest.approx(100 * (1 + sum(scores)) / (1 + len(scores)))


def test_the_blur_kernel_against_padding_and_slicing():
    plane, taps = np.random.default_rng(0).random((2, 9)), np.array([1.0, 2, 3, 4, 5])
    padded = np.pad(plane, 2, "edge")
    expected = sum(taps[y] * taps[x] * padded[y : y + 2, x : x + 9] for y, x in np.ndindex(5, 5))
    np.testing.assert_allclose(blur(plane, taps), expected)


@pytest.mark.parametrize("source", [picture(400, 120), picture(channels=1, depth=16)], ids=str)
def test_ssim_and_psnr_match_scikit_image(source):
    output = round_trip(source, quantizer={"bits": 3})
    pair, wang = (source.samples, output.samples), {"gaussian_weights": True, "use_sample_covariance": False}
    assert measure(output, source, ["psnr", "ssim", {"name": "ssim", "window": "gaussian"}]) == pytest.approx(
        {
            "psnr": peak_signal_noise_ratio(*pair),
            "ssim": structural_similarity(*pair, channel_axis=2, data_range=source.layout.full_scale),
            "ssim(window=gaussian)": structural_similarity(
                *pair, channel_axis=2, data_range=source.layout.full_scale, **wang
            ),
        }
    )


def test_the_simple_metrics_by_hand():
    reference, signal = (Signal.audio(np.int16(values), 8000) for values in ([3, 4, 0, 0], [3, 2, 1, 1]))
    found = measure(signal, reference, ["mse", "snr", "max-error", "entropy", "autocorr-l1", "autocorr-l2"])
    lags = np.array([-1 / 3, -1, 0])
    expected = [1.5, 10 * math.log10(25 / 6), 2, 1.5, np.abs(lags).mean(), np.sqrt(np.mean(lags**2))]
    assert list(found.values()) == pytest.approx(expected)


def test_autocorrelation_looks_along_both_axes():
    zero, stripes = np.zeros((40, 40), np.uint8), np.tile(np.uint8([0, 2]), (40, 20))
    for samples in (stripes, stripes.T):
        found = measure(Signal.image(samples), Signal.image(zero), [{"name": "autocorr-l1", "lags": 1}])
        assert found == {"autocorr-l1(lags=1)": 1}


@pytest.mark.parametrize("frames", [8192, 44100, 200_000])
@pytest.mark.parametrize("cycles", [200, 200.25, 200.5, 731.37])
def test_a_harmonic_planted_at_minus_60_db(frames, cycles):
    phase = 2 * np.pi * cycles / 8192 * np.arange(frames)
    found = measure(Signal.audio(0.1 + 0.5 * (np.sin(phase) + 1e-3 * np.sin(3 * phase + 1)), 44100))
    assert [found["sfdr"], found["thd"], found["thdn"]] == pytest.approx([60, -60, -60], abs=0.02)


def test_dither_removes_spurs_and_whitens_the_error():
    source = Signal.audio(0.7 * np.sin(2 * np.pi * np.arange(100_000) / 100), 44100)
    bare, full = (measure(round_trip(source, dither=name, quantizer={"bits": 6}), source) for name in ("none", "l2"))
    dithered = measure(round_trip(source, quantizer={"bits": 6}), source)
    assert bare["spurs"] > 30 > full["spurs"] > 4 > dithered["spurs"]
    assert bare["flatness"] < 0.1 < 0.97 < dithered["flatness"]
    assert dithered["thdn"] == pytest.approx(-dithered["snr"], abs=0.2)


@pytest.mark.parametrize(
    "signal",
    [
        *(Signal.image(np.full(shape, value, np.uint8)) for shape in [(1, 1), (3, 40), (33, 33)] for value in (0, 99)),
        *(Signal.audio(np.full(frames, value, np.int16), 8000) for frames in (1, 5000) for value in (0, 9)),
    ],
    ids=str,
)
def test_flat_and_tiny_signals_give_a_number_or_a_reason(signal):
    found = measure(signal, signal)
    assert not any(map(math.isnan, found.values()))
    assert (found["mse"], found["psnr"], found["entropy"], found.get("pique", 100)) == (0, math.inf, 0, 100)


@pytest.mark.parametrize(
    ("signal", "metric", "reason"),
    [
        (sound(), "pique", "it is for pictures"),
        (picture(), "psnr", "needs a reference"),
        (sound(0), "entropy", "no samples"),
        (sound(9), "sfdr", "at least 256 frames"),
        (Signal.audio(np.zeros(999), 8000), "thd", "silent"),
    ],
)
def test_a_metric_that_does_not_apply_says_why(signal, metric, reason):
    with pytest.raises(NotApplicableError, match=reason):
        measure(signal, metrics=[metric])


def test_another_depth_is_compared_at_the_reference_scale():
    source = picture(depth=16)
    reduced = Pipeline().reduce(source)
    expected = np.abs(error(Signal.image(reduced.samples * np.uint16(257)), source)).max()
    assert measure(reduced, source, ["max-error"]) == {"max-error": expected}
    with pytest.raises(InputError, match="but the reference is 56 x 40"):
        measure(picture(8, 8), source)


@pytest.mark.parametrize("alpha", [0, 0.5, 1])
@pytest.mark.parametrize("depth", [16, 24, "float"])
def test_bias_is_the_root_of_msce(depth, alpha):
    wave = np.random.default_rng(0).uniform(-0.5, 0.5, 300_000)
    whole = depth != "float" and np.int32(wave * 2 ** (depth - 1)).astype(np.int16 if depth == 16 else np.int32)
    source = Signal.audio(wave, 8000) if depth == "float" else Signal.audio(whole, 8000, depth=depth)
    output = round_trip(source, dither={"name": "l2", "alpha": alpha}, quantizer={"bits": 7}, coder="raw")
    in_steps = measure(output, source, ["bias"])["bias"] * 64 / source.layout.full_scale
    assert in_steps == pytest.approx((1 - alpha) / 12**0.5, abs=0.02)


def test_bias_by_hand():
    reference, signal = (Signal.image(np.uint8([row])) for row in ([9, 9, 9, 50, 50, 70], [12, 12, 12, 51, 49, 0]))
    assert measure(signal, reference, ["bias"])["bias"] == pytest.approx(((3 * 9 + 2 * -1) / 5) ** 0.5)


def test_a_sweep_sees_bands_by_default():
    rows = dithercodec.sweep(picture(99, 99), pipeline=Pipeline(reconstruct="subtractive"), vary={"lambda": [0.45, 1]})
    assert rows[0]["bias"] > 3 > 1 > rows[1]["bias"]


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("alpha", [255, picture(channels=1).samples], ids=["opaque", "varied"])
def test_alpha_can_lower_a_score_but_not_lift_it(channels, alpha):
    def with_alpha(signal, values):
        return Signal.image(np.dstack([signal.samples, np.full((40, 56, 1), values, np.uint8)]))

    source = picture(channels=channels)
    output = round_trip(source, quantizer={"bits": 2})
    expected = measure(output, source)
    assert measure(with_alpha(output, alpha), with_alpha(source, alpha)) == pytest.approx(expected)
    spoiled = measure(with_alpha(output, 0), with_alpha(source, alpha))
    assert [spoiled[name] < expected[name] for name in ("psnr", "snr", "ssim")] == [True] * 3
    assert measure(output, with_alpha(source, 255)) == measure(with_alpha(output, 255), source) == expected


def test_each_channel_is_measured_against_its_own_tone_and_the_worst_counts():
    phase = 2 * np.pi * 1000 / 48000 * np.arange(20_000)
    hiss = np.random.default_rng(0).normal(0, 1e-5, len(phase))
    clean = [0.5 * np.sin(phase), 0.5 * np.sin(2 * phase), 0 * phase, hiss]
    assert measure(Signal.audio(np.stack(clean, axis=1), 48000))["thd"] < -150
    found = measure(Signal.audio(np.stack([*clean, 0.01 * np.sin(phase) + 1e-5 * np.sin(3 * phase)], axis=1), 48000))
    assert [found["sfdr"], found["thd"], found["thdn"]] == pytest.approx([60, -60, -60], abs=0.02)


def test_the_noise_of_one_channel_does_not_hide_a_spur_in_another():
    errors = np.random.default_rng(0).normal(0, [1e-1, 1e-4], (50_000, 2))
    errors[:, 1] += 1e-3 * np.sin(np.arange(50_000))
    both, alone = (measure(Signal.audio(each, 8000), Signal.audio(0 * each, 8000)) for each in (errors, errors[:, 1]))
    assert both["spurs"] == alone["spurs"] > 30
    assert both["flatness"] == alone["flatness"] < 0.1


@pytest.mark.parametrize("shape", [(70, 1100, 3), (3, 2, 3), (20, 20, 1)])
def test_delta_e_far_is_the_distance_in_cielab_after_a_blur_in_linear_light(shape):
    def seen(signal):
        light = color.rgb2xyz(np.broadcast_to(signal.samples, (*shape[:2], 3)))
        return color.xyz2lab(gaussian_filter(light, (1.5, 1.5, 0)))

    source = picture(*shape, depth=16)
    output = Pipeline(quantizer={"bits": 1}).reduce(source)
    expected = np.linalg.norm(seen(output) - seen(source), axis=-1).mean()
    assert dithercodec.measure(output, source, "delta-e-far")["delta-e-far"] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("shape", "dtype"), [((40, 56, 3), "u1"), ((40, 56), "f4"), ((2, 40, 56), "i2"), ((99,), "f8")]
)
def test_arrays_are_measured_as_pictures(shape, dtype):
    reference = np.random.default_rng(0).uniform(0, 99, shape).round().astype(dtype)
    assert dithercodec.measure(reference + 3, reference)["max-error"] == 3


def test_an_array_scores_as_its_signal_does():
    source, output = picture(), picture(seed=1)
    assert dithercodec.measure(output.samples, source.samples) == dithercodec.measure(output, source)


def test_a_path_is_not_measured():
    with pytest.raises(dithercodec.InputError, match="takes a Signal or an array, not str"):
        dithercodec.measure("a.png", "b.png")
