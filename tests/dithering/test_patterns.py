import numpy as np
import pytest

from dithercodec.dithering import dither_table
from dithercodec.dithering.patterns import PATTERNS
from dithercodec.pipeline import Pipeline

SHAPES = {"white": (256, 256, 3), "blue": (256, 256, 3), "bayer": (256, 256, 3), "high-pass": (100_000, 2)}


@pytest.mark.parametrize("name", SHAPES)
def test_numbers_are_uniform_and_addressed_by_position(name):
    numbers = PATTERNS[name].numbers(5, 0, SHAPES[name])
    assert np.bincount(numbers.ravel() >> 12) / numbers.size == pytest.approx(1 / 16, rel=0.04)
    np.testing.assert_array_equal(PATTERNS[name].numbers(5, 131, (7, *SHAPES[name][1:])), numbers[131:138])
    assert name == "bayer" or abs(np.corrcoef(numbers[..., 0].ravel(), numbers[..., 1].ravel())[0, 1]) < 0.03


@pytest.mark.parametrize("share", [0.1, 0.5, 0.8])
def test_blue_noise_has_little_power_at_low_frequencies(share):
    dots = PATTERNS["blue"].numbers(0, 0, (128, 128, 1))[..., 0] < share * 65536
    power, axis = np.abs(np.fft.fft2(dots - dots.mean())) ** 2, np.fft.fftfreq(128)
    assert power[np.hypot(axis, axis[:, None]) < 0.1].mean() < 0.08 * power.mean()


def test_high_pass_has_little_power_at_low_frequencies():
    numbers = PATTERNS["high-pass"].numbers(0, 0, (65536, 1))[:, 0]
    power = np.abs(np.fft.rfft(numbers - numbers.mean())) ** 2
    assert power[:2000].mean() < 0.06 * power.mean()


@pytest.mark.parametrize(("name", "knots"), [("l1", 4), ("l2", 2), ("none", 2), ("triangular", 300), ("gaussian", 500)])
def test_a_table_is_short_and_follows_the_quantile_function(name, knots):
    dither = Pipeline(dither=name).dither
    table = dither_table.tabulate(dither)
    assert len(table) <= knots
    offsets = dither_table.to_offsets(table)(np.arange(65536, dtype=np.uint16))
    assert np.abs(offsets - dither_table.sample_quantile(dither)).max() < 1e-4
