"""Any pair of options takes effect, or the user is told that it does not."""

import io
from functools import cache
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dithercodec
from dithercodec import ConfigError, Limits, Pipeline, Signal
from dithercodec.config.overrides import split_key
from dithercodec.config.settings import Settings
from dithercodec.container.records import Container
from dithercodec.errors.notices import collecting
from dithercodec.prepare.stages import adjusted
from dithercodec.registry.parameters import parameters
from samples import picture, sound

PAUSED = sound(2500, depth=24).samples // 2
PAUSED[200:1300], PAUSED[-50:] = 0, 1234
PATCHED = picture(48, 80, depth=16).samples
PATCHED[:16, :20], PATCHED[-1] = 0, 1234
SOURCES = {
    "picture": Signal.image(PATCHED),
    "8 bits": picture(24, 40),
    "sound": Signal.audio(PAUSED, 44100, depth=24),
}

# For each option, values that must give different results.
OPTIONS = {
    "bits": (3, 5),
    "max-error": (1000, 4000),
    "dither": ("none", "l2", "triangular"),
    "lambda": (0.6, 0.9),
    "alpha": (0.3, 0.9),
    "norm": (1, 2),
    "quantizer": ("uniform", "mu-law", "lloyd-max", "error-diffusion", "noise-shaping"),
    "quantizer.mode": ("mid-riser", "mid-tread"),
    "pattern": ("blue", "bayer", "high-pass"),
    "seed": (1, 2),
    "coder": ("raw", "fast"),
    "reconstruct": ("subtractive", "smooth"),
    "chunk": (500, 1500),
    "linear": (False, True),
    "grey": (False, True),
    "keep-silence": (False, True),
    "keep-flat": (True, False),
    "keep": ((1234,), ()),
    "size": ("70x40", "80x60"),
    "fit": ("cover", "stretch"),
    "rotate": (0, 180),
    "gamma": (1, 2),
    "palette": ("epaper-bwr", "epaper-6colour"),
    "gamut": ("fit", "clip"),
    "preview": (False, True),
    "rate": (44100, 44000),
    "gain": (0, -6),
}
NARROW = {"dither", "lambda", "alpha", "norm"}
"""These may leave too little dither to move silence off its level."""
OF_THE_FILE = {"coder", "chunk"}
"""These change the bytes and not the samples."""


@cache
def outcome(name, job, *changes):
    """The output's samples and the file's bytes, with the warnings; None if it is refused."""
    with collecting() as warnings:
        try:
            pipeline = Pipeline().override(dict(changes))
            data = pipeline.encode(SOURCES[name]) if job == "encode" else b""
            output = dithercodec.decode(data) if data else pipeline.reduce(SOURCES[name])
        except ConfigError:
            return None
    return output, data, " ".join(warnings)


def assert_honoured(output, source, changes):
    if "max-error" in changes:
        source, _ = adjusted(source, Pipeline().override(changes), Limits())
        assert dithercodec.measure(output, source, ["max-error"])["max-error"] <= changes["max-error"]
    if changes.get("grey"):
        assert output.layout.channels == 1 or "palette" in changes
    if changes.get("keep-silence") and "rate" not in changes:  # a resampler rings into so short a pause
        assert not output.samples[200:1300].any()


def test_every_key_is_among_the_options():
    assert {split_key(key)[0] for key in OPTIONS} == parameters(Settings).keys() - {
        "metrics",
        "expect-rate",
        "background",
        "still",
        "portable",
    }


@pytest.mark.slow
@pytest.mark.parametrize("job", ["encode", "reduce"])
@pytest.mark.parametrize("name", ["picture", "sound"])
@pytest.mark.parametrize("key", OPTIONS)
def test_an_option_takes_effect_beside_any_other_or_is_refused_or_warned_of(name, job, key):
    others = [(other, value) for other, values in OPTIONS.items() if other != key for value in values]
    for other in others:
        found = {value: outcome(name, job, *sorted([(key, value), other])) for value in OPTIONS[key]}
        accepted = {value: result for value, result in found.items() if result}
        for value, (output, _, _) in accepted.items():
            assert_honoured(output, SOURCES[name], dict([(key, value), other]))
        for (one, data, warned), (two, other_data, _) in combinations(accepted.values(), 2):
            same = data == other_data if key in OF_THE_FILE else np.array_equal(one.samples, two.samples)
            recorded = key == "seed" and data != other_data  # there is no dither, and the file notes the seed
            only_for_speed = (key, job) == ("chunk", "reduce")
            silent_anyway = key == "keep-silence" and other[0] in NARROW and not one.samples[200:1300].any()
            black_anyway = key == "keep-flat" and not one.samples[:16, :20].any()
            nothing_left_to_keep = key.startswith("keep") and other[0] in ("size", "rate", "gain", "gamma")
            idle = recorded or only_for_speed or silent_anyway or black_anyway or nothing_left_to_keep
            assert not same or key in warned or idle, other


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(
    st.sampled_from(list(SOURCES)),
    st.sampled_from(["encode", "reduce"]),
    st.integers(1, 300),
    st.lists(
        st.sampled_from([(key, value) for key in OPTIONS for value in OPTIONS[key] if key != "max-error"]), max_size=3
    ),
)
def test_any_bound_that_is_accepted_holds_and_is_stated(name, job, most, others):
    if found := outcome(name, job, ("max-error", most), *others):
        assert_honoured(found[0], SOURCES[name], dict([("max-error", most), *others]))
        assert job == "reduce" or Container(io.BytesIO(found[1]), Limits()).recipe.bound <= most
