"""The bound that a file states is true for every type, magnitude, quantizer and shape; or the job is refused."""

from fractions import Fraction

import numpy as np
import pytest

import dithercodec
from dithercodec import ConfigError, Pipeline, Signal
from dithercodec.errors.notices import collecting
from samples import recipe_of

TYPES = ["?", "u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f2", "f4", "f8"]
SHAPES = [(1, 1), (1, 23), (23, 1), (9, 14), (3, 5, 7), (2, 2, 1, 9)]
CASES = 60


def numbers(noise, dtype, shape):
    """Of any spread, about any level; perhaps with the ends of the type among them."""
    if dtype.kind == "b":
        return noise.random(shape) < 0.5
    info = np.finfo(dtype) if dtype.kind == "f" else np.iinfo(dtype)
    powers = (info.minexp - info.nmant, info.maxexp - 1) if dtype.kind == "f" else (0, info.bits)
    top = noise.choice([noise.uniform(*powers), np.clip(noise.uniform(0, 30), *powers), powers[1] - 0.5])
    level, spread = noise.choice([-1, 0, 1]) * 2**top, 2 ** (top - noise.choice([0, 3, 12, 25, 45]))
    with np.errstate(over="ignore"):
        values = (level + spread * noise.uniform(-1, 1, shape)).clip(float(info.min), float(info.max))
    if dtype.kind != "f":
        values = [min(max(int(value) + int(noise.integers(-3, 4)), info.min), info.max) for value in values.flat]
    samples = np.array(values, dtype).reshape(shape)
    if noise.random() < 0.25:
        samples.flat[0], samples.flat[-1] = info.min, info.max
    return samples


def quantizer_for(noise, name, samples):
    spread = float(samples.max()) / 2 - float(samples.min()) / 2
    steps = [{}, {"bits": int(noise.choice([1, 2, 4, 8, 12]))}]
    if name in ("uniform", "lattice"):
        steps += [{"max-error": min(spread * 2 ** noise.uniform(-30, 2), 1e99)}, {"per-sigma": 2.0}, {"bits": 30}]
    return {"name": name, **steps[noise.integers(len(steps))]}


@pytest.mark.slow
@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("name", ["uniform", "lattice", "lloyd-max", "mu-law"])
def test_the_stated_bound_is_true(name, dtype):
    refusals = []
    for seed in range(CASES):
        noise = np.random.default_rng([seed, TYPES.index(dtype)])
        samples = numbers(noise, np.dtype(dtype), SHAPES[seed % len(SHAPES)])
        source, quantizer = Signal.array(samples), quantizer_for(noise, name, samples)
        dither, reconstruct = (
            noise.choice(["l1", "triangular", "none"]),
            noise.choice(["subtractive", "plain", "smooth"]),
        )
        try:
            with collecting():
                data = Pipeline(quantizer=quantizer, dither=str(dither), reconstruct=str(reconstruct)).encode(source)
        except ConfigError as refusal:
            refusals.append(str(refusal))
            continue
        pairs = zip(dithercodec.decode(data).samples.ravel().tolist(), source.samples.ravel().tolist(), strict=True)
        worst = max(abs(Fraction(output) - Fraction(sample)) for output, sample in pairs)
        assert worst <= recipe_of(data).bound <= quantizer.get("max-error", np.inf), (seed, quantizer)
    assert [each for each in refusals if not each.startswith(("mu-law is for", "a lattice has one step"))] == []
    assert name == "mu-law" or len(refusals) < CASES / 2


def test_nanoseconds_since_1970_keep_the_bound_of_lloyd_max():
    times = 1_700_000_000 * 10**9 + np.random.default_rng(0).integers(0, 10**9, (20, 20))
    data = Pipeline(quantizer={"name": "lloyd-max", "bits": 4}).encode(Signal.array(times))
    assert np.abs(dithercodec.decode(data).samples - times).max() <= recipe_of(data).bound < 10**9
