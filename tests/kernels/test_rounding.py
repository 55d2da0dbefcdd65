"""The rounding loops beside the formulas that they stand for, in each build and on each of their short cuts."""

from itertools import product

import numpy as np
import pytest

from dithercodec.kernels import rounding_kernel

pytestmark = pytest.mark.parametrize("simd", ["on", "avx2", "off"])
LEVELS = [(0, 1), (0, 3), (0, 17), (-7, 256), (2**22, 3), (-(2**22), 500)]
LEVELS += [(0, 501), (2**22 + 1, 5), (0.5, 4), (0, 36.4)]  # these are not done in integers
COUNT = 1500


def numbers(noise, dtype, reach):
    """They begin with both ends of their range."""
    info = np.iinfo(dtype if np.dtype(dtype).kind != "f" else np.int32)
    low, high = max(info.min, -reach), min(info.max, reach - 1)
    whole = np.append([low, high], noise.integers(low, high, COUNT - 2, endpoint=True))
    return (whole + noise.random(COUNT) * (np.dtype(dtype).kind == "f")).astype(dtype)


def offsets(noise):
    """A dither of up to 64 steps, in which many make ties."""
    units = noise.integers(-(2**22), 2**22, COUNT, endpoint=True) >> noise.choice([0, 7], COUNT)
    units[::3] = noise.choice([-(2**22), -32768, 0, 32767, 32768, 32769, 2**22], COUNT // 3)
    return (units / 65536).astype(np.float32)


@pytest.mark.parametrize("dtype", ["u1", "i1", "u2", "i2", "i4", "f4", "f8"])
def test_a_code_is_the_nearest_level_and_a_tie_goes_down(dtype, simd, monkeypatch):
    monkeypatch.setenv("DITHERCODEC_SIMD", simd)
    noise = np.random.default_rng(0)
    for reach, (origin, step) in product((300, 2**23, 2**23 + 1, 2**31), LEVELS):
        samples, dither = numbers(noise, dtype, reach), offsets(noise)
        expected = np.ceil((samples.astype(float) - origin) / step + (dither.astype(float) - 0.5))
        found = rounding_kernel.nearest(samples, dither, origin, step)
        np.testing.assert_array_equal(found, expected.clip(-(2**31), 2**31 - 1))


@pytest.mark.parametrize("of_positions", ["u1", "i2", "i4", "f4", "f8", "i4 less dither"])
@pytest.mark.parametrize(
    ("dtype", "low", "high"),
    [
        ("u1", 0, 255),
        ("i2", -(2**15), 2**15 - 1),
        ("i4", -(2**23), 2**23 - 1),
        ("i4", -(2**31), 2**31 - 1),
        ("f4", -1e6, 1e6),
        ("f8", -1e300, 1e300),
    ],
)
def test_a_sample_is_its_level_clipped_and_rounded_half_up(of_positions, dtype, low, high, simd, monkeypatch):
    monkeypatch.setenv("DITHERCODEC_SIMD", simd)
    noise = np.random.default_rng(0)
    for reach, (origin, step) in product((20, 2**17, 2**31), LEVELS):
        positions, dither = numbers(noise, of_positions.removesuffix(" less dither"), reach), None
        exact = positions.astype(float)
        if of_positions.endswith("dither"):
            exact -= (dither := offsets(noise))
        values = (origin + exact * step).clip(low, high)
        expected = (values if dtype[0] == "f" else np.floor(values + 0.5)).astype(dtype)
        np.testing.assert_array_equal(
            rounding_kernel.place(positions, origin, step, low, high, dtype, dither), expected
        )
