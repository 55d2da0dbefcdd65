from statistics import NormalDist

import numpy as np
import pytest

from dithercodec import ConfigError, Pipeline, Signal
from dithercodec_builtin.quantizers import shaping_kernel
from dithercodec_builtin.quantizers.error_diffusion import KERNELS
from samples import error, picture, round_trip, sound


def noise_spectrum(quantizer, rate):
    source = Signal.audio(0.3 * np.sin(np.arange(1 << 17) / 10), rate)
    noise = Pipeline(quantizer=quantizer).reduce(source).samples - 32768 * source.samples
    return np.mean(np.abs(np.fft.rfft(noise.reshape(-1, 2048) * np.hanning(2048))) ** 2, axis=0)


@pytest.mark.parametrize("rate", [44100, 48000, 96000, 192000, 384000, 768000])
def test_noise_shaping_clears_1_to_6_khz(rate):
    shaped, flat = noise_spectrum("noise-shaping", rate), noise_spectrum("uniform", rate)
    band = np.abs(np.fft.rfftfreq(2048, 1 / rate) - 3500) <= 2500
    assert 10 * np.log10(shaped[band].mean() / flat[band].mean()) <= -16
    assert 10 * np.log10(shaped.mean() / flat.mean()) <= 20


def test_strength_runs_from_flat_noise_upwards():
    totals = [noise_spectrum({"name": "noise-shaping", "strength": value}, 44100).mean() for value in (0, 0.5, 1)]
    assert totals[0] == pytest.approx(noise_spectrum("uniform", 44100).mean())
    assert totals[0] < totals[1] / 2 < totals[2] / 4


@pytest.mark.parametrize("subtracted", [False, True])
def test_the_shaping_kernel_against_an_obvious_loop(subtracted):
    noise, taps = np.random.default_rng(0), np.array([1.5, -0.75, 0.25])
    positions, dither = noise.integers(-999, 999, (9, 2)) / 8, (noise.integers(-8, 8, (9, 2)) / 8).astype(np.float32)
    errors, expected = np.zeros((3, 2)), []
    for x, v in zip(positions, dither, strict=True):
        wanted = x - taps @ errors
        expected.append(np.ceil(wanted + v - 0.5))
        errors = np.vstack([expected[-1] - subtracted * v - wanted, errors[:2]])
    np.testing.assert_array_equal(shaping_kernel.shape(positions, dither, taps, np.zeros((2, 3)), subtracted), expected)


def test_own_coefficients_shape_the_subtractive_error():
    source = sound(20_000, depth="float64")
    found = error(round_trip(source, quantizer={"name": "noise-shaping", "bits": 8, "coefficients": [1]}), source)
    assert np.abs(found.cumsum(axis=0)).max() <= 0.5 / 128 + 1e-9


def test_noise_shaping_is_stable_through_clipping():
    wave = np.sin(np.arange(40_000) / 20) * np.repeat([3, 0.1], 20_000)
    with pytest.warns(UserWarning, match="clipped"):
        output = Pipeline(quantizer="noise-shaping").reduce(Signal.audio(wave, 44100))
    assert np.abs(output.samples - (32768 * wave).clip(-32768, 32767)).max() < 40


def wanted_values(plane, chosen, rows, divisor, serpentine):
    """Each pixel with the error that reaches it, given the levels that were chosen before it."""
    work, middle = np.pad(plane / 65535, 8), len(rows[0]) // 2
    for y in range(8, 8 + len(plane)):
        direction = -1 if serpentine and y % 2 else 1
        for x in range(8, 8 + plane.shape[1])[::direction]:
            for (down, right), weight in np.ndenumerate(rows):
                work[y + down, x + direction * (right - middle)] += (
                    (work[y, x] - chosen[y - 8, x - 8]) * weight / divisor
                )
    return work[8:-8, 8:-8]


@pytest.mark.parametrize("serpentine", [False, True])
@pytest.mark.parametrize("kernel", [*KERNELS, [[0, 0, 0, 0, 1, 0, 1], [0, 0, 1, 1, 0, 0, 0]]], ids=str)
def test_error_diffusion_against_an_obvious_loop(kernel, serpentine):
    samples = np.random.default_rng(1).integers(1, 65535, (19, 24, 3), np.uint16)
    quantizer = {"name": "error-diffusion", "bits": 1, "kernel": kernel, "serpentine": serpentine}
    output = Pipeline(quantizer=quantizer, chunk=100).reduce(Signal.image(samples)).samples
    rows, divisor = KERNELS[kernel] if isinstance(kernel, str) else (kernel, 4)
    for channel in range(3):
        chosen = output[..., channel] / 255
        wanted = wanted_values(samples[..., channel], chosen, rows, divisor, serpentine)
        assert np.abs(wanted - chosen).max() < 0.5 + 1e-4  # the kernel's fixed point may break a near tie either way


def test_error_diffusion_combines_with_a_partial_dither():
    flat, quantizer = Signal.image(np.full((99, 99), 85, np.uint8)), {"name": "error-diffusion", "bits": 1}
    bare, dithered = (Pipeline(quantizer=quantizer, dither=name).reduce(flat).samples for name in ("none", "l1"))
    assert (bare != dithered).mean() > 0.2
    assert dithered.mean() == pytest.approx(85, abs=1)


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"kernel": [[0, 1]]}, "1, 3, 5 or 7"),
        ({"kernel": [[0, 1, 1]]}, "those pixels are done"),
        ({"divisor": 8}, "without end"),
        ({"kernel": "floyd"}, "Did you mean 'floyd-steinberg'"),
    ],
)
def test_a_bad_kernel_is_refused(values, reason):
    with pytest.raises(ConfigError, match=reason):
        Pipeline(quantizer={"name": "error-diffusion", **values})


def test_lloyd_max_finds_the_published_levels_for_a_normal_signal():
    source = Signal.audio([NormalDist(0, 0.1).inv_cdf((i + 0.5) / 50_000) for i in range(50_000)], 8000)
    output = round_trip(source, dither="none", quantizer={"name": "lloyd-max", "bits": 2})
    assert np.unique(output.samples) * 10 == pytest.approx([-1.510, -0.4528, 0.4528, 1.510], abs=0.002)


def test_mu_law_serves_quiet_sound_better_than_even_levels():
    source = Signal.audio(sound().samples // 50, 8000)
    even, curved = (round_trip(source, quantizer={"name": name, "bits": 8}) for name in ("uniform", "mu-law"))
    assert error(curved, source).std() < error(even, source).std() / 5


@pytest.mark.parametrize("value", [30, 700, -20_000])
def test_dither_is_scaled_to_the_local_cell(value):
    source = Signal.audio(np.full(200_000, value, np.int16), 8000)
    output = Pipeline(dither="rectangular", quantizer={"name": "mu-law", "bits": 5}).reduce(source).samples
    low, high = np.unique(output)
    assert output.mean() == pytest.approx(value, abs=(high - low) / 200)


def test_the_mode_puts_a_level_or_a_threshold_in_the_middle():
    def levels(source, mode):
        return np.unique(round_trip(source, dither="none", quantizer={"bits": 2, "mode": mode}).samples).tolist()

    assert levels(picture(), "mid-riser") == [0, 85, 170, 255]
    assert levels(picture(), "mid-tread") == [0, 43, 128, 213]
    assert levels(sound(depth=8), "mid-tread") == [-128, -64, 0, 64, 127]
    assert levels(sound(depth=8), "mid-riser") == [-128, -96, -32, 32, 96]
