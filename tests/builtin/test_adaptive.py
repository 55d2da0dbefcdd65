"""The quantizer `adaptive`, and the preset `transparent`."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import scipy.signal

import dithercodec
from dithercodec import Layout, Pipeline, Signal
from dithercodec.codec import encoder
from dithercodec.codec.planner import make_plan
from dithercodec_builtin.quantizers import cover
from samples import error, music, public, recipe_of, recorded, sound

TRANSPARENT = Pipeline.from_yaml("transparent")
RATE = 44100


def noise(seconds=1.0, seed=0):
    return np.random.default_rng(seed).normal(0, 1, (round(seconds * RATE), 1))


def errors_of(source, pipeline=TRANSPARENT):
    return error(dithercodec.decode(pipeline.encode(source)), source)


def decibels(samples):
    return 10 * np.log10(np.mean(np.square(samples, dtype=float)) + 1e-30)


def test_the_noise_keeps_its_distance_in_loud_and_quiet_passages_and_in_each_channel():
    levels = np.repeat([[0.2, 2e-4], [2e-4, 0.01]], RATE // 2, axis=0)
    source = recorded(noise() * levels, 24)
    errors = errors_of(source)
    for passage in (np.s_[2000:20000, 0], np.s_[2000:20000, 1], np.s_[24000:, 0], np.s_[24000:, 1]):
        assert decibels(source.samples[passage]) - decibels(errors[passage]) == pytest.approx(21, abs=1)


def test_six_decibels_of_margin_halve_the_noise_and_cost_a_bit():
    source, finer = music(depth=24), TRANSPARENT.override({"quantizer.margin": 6})
    assert decibels(errors_of(source)) - decibels(errors_of(source, finer)) == pytest.approx(6, abs=0.3)
    extra_bits = 8 * (len(finer.encode(source)) - len(TRANSPARENT.encode(source))) / source.layout.size
    assert extra_bits == pytest.approx(0.9, abs=0.15)


def test_the_error_has_no_spurs():
    source = recorded(0.5 * np.sin(np.arange(2 * RATE)[:, None] / 7) + 0.003 * noise(2))
    found = dithercodec.measure(dithercodec.decode(TRANSPARENT.encode(source)), source, ["spurs", "flatness"])
    assert found["spurs"] < 3
    assert found["flatness"] > 0.97


@pytest.mark.parametrize("attack", [10240, 10241, 10350, 10495])
@pytest.mark.parametrize("length", [1, 8000], ids=["click", "burst"])
def test_no_noise_comes_before_an_attack(attack, length):
    wave = 1e-4 * noise(0.5)
    wave[attack : attack + length] += 0.9 * np.sign(noise(0.5, seed=1)[:length])
    source = recorded(wave, 24)
    assert decibels(errors_of(source)[attack - 128 : attack]) < decibels(source.samples[:attack]) - 10


@pytest.mark.parametrize("depth", [16, 24, "float32"])
def test_digital_silence_stays_silent(depth):
    wave = np.vstack([np.zeros((3001, 1)), 0.2 * noise(0.2), np.zeros((1100, 1)), [[0.9]], np.zeros((5000, 1))])
    errors = errors_of(recorded(wave, depth))
    assert errors.any()
    assert not errors[wave == 0].any()


@pytest.mark.parametrize(
    ("kind", "edges", "empty"),
    [("highpass", 2000, (100, 1000)), ("lowpass", 4000, (8000, 14000)), ("bandstop", (1000, 6000), (2000, 3500))],
)
def test_no_noise_stands_bare_in_an_empty_band(kind, edges, empty):
    filtered = scipy.signal.sosfilt(scipy.signal.cheby2(16, 120, edges, kind, fs=RATE, output="sos"), noise(), axis=0)
    source = recorded(0.1 * filtered + 1e-5 * noise(seed=1), 24)
    hertz, (ours, theirs) = scipy.signal.welch(np.hstack([errors_of(source), source.samples]).T, RATE, nperseg=2048)
    band = (empty[0] < hertz) & (hertz < empty[1])
    assert 0 < ours[band].mean() < theirs[band].mean()


@pytest.mark.parametrize("hertz", [50, 997, 15000])
def test_a_pure_tone_at_full_scale_gets_no_more_noise_than_its_rounding_has(hertz):
    source = recorded(np.sin(2 * np.pi * hertz / RATE * np.arange(RATE)[:, None]))
    assert errors_of(source).std() < 0.3


def test_the_noise_fades_with_the_sound_until_nothing_is_lost():
    source = recorded(0.2 * noise(2) * np.geomspace(1, 1e-5, 2 * RATE)[:, None])
    errors = errors_of(source)
    for start in range(0, 3 * RATE // 2, RATE // 10):
        assert decibels(errors[start:][:4410]) <= decibels(source.samples[start:][:4410]) - 14
    assert not errors[-RATE // 3 :].any()


@pytest.mark.parametrize("depth", [24, 32, "float32"])
def test_16_bits_in_a_wider_type_cost_no_more(depth):
    narrow = recorded(music().samples / 2**15 / 30)
    wide = recorded(narrow.samples / 2**15, depth)
    assert len(TRANSPARENT.encode(wide)) < 1.02 * len(TRANSPARENT.encode(narrow))


@pytest.mark.parametrize(
    ("frames", "channels", "depth", "rate"),
    [
        *((frames, 2, 16, RATE) for frames in (0, 1, 2, 255, 256, 257, 1537)),
        *((3000, 1, 24, rate) for rate in (1, 100, 8000, 192_000, 3_000_000)),
        *((3000, 3, depth, 48_000) for depth in (8, 32, "float32", "float64")),
        (5000, 70, 16, RATE),
    ],
)
def test_any_sound_keeps_its_bound_and_loses_nothing_in_a_second_generation(frames, channels, depth, rate):
    source = sound(frames, channels, depth, rate)
    output = dithercodec.decode(data := TRANSPARENT.encode(source))
    assert np.abs(error(output, source)).max(initial=0) <= recipe_of(data).bound
    assert np.array_equal(dithercodec.decode(Pipeline().encode(output)).samples, output.samples)


@pytest.mark.parametrize("scale", [1e-80, 1e-20, 1e30])
def test_floats_of_any_size_get_the_same_share_of_noise(scale):
    usual = music(depth="float64")
    errors = errors_of(Signal.audio(scale * usual.samples, RATE))
    assert decibels(errors / scale) == pytest.approx(decibels(errors_of(usual)), abs=0.5)


def test_after_an_edit_the_rest_loses_nothing_and_a_quieter_passage_gets_finer_steps():
    first = dithercodec.decode(TRANSPARENT.encode(recorded(0.1 * noise(2), 24)))
    samples = first.samples.copy()
    samples[RATE:] //= 100
    edited = replace(Signal.audio(samples, RATE, depth=24), metadata=first.metadata)
    errors = errors_of(edited, Pipeline())
    assert not errors[: RATE - 2000].any()
    assert 17 < decibels(samples[RATE:]) - decibels(errors[RATE:]) < 25


@pytest.mark.parametrize("frames", [8191, 8192, 8193, 12288, 13825, 30000])
def test_the_cover_does_not_depend_on_the_blocks(monkeypatch, frames):
    source = music(frames / RATE)
    (whole,) = cover.Cover(RATE).along(source, 1)
    monkeypatch.setattr(cover, "BLOCK_SAMPLES", 1)
    assert np.array_equal(np.vstack(list(cover.Cover(RATE).along(source, 1))), whole)
    assert len(whole) == frames // 256 + 2


@pytest.mark.slow
def test_memory_does_not_grow_with_the_length():
    def peak(repeats):
        block = music(1).samples
        source = Signal.of(Layout("audio", (repeats * RATE, 2), 16, rate=RATE), lambda: [block] * repeats)
        tracemalloc.start()
        for _ in encoder.encode(make_plan(TRANSPARENT.override({"chunk": 1 << 16}), source, "encode"), 1):
            pass
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    assert peak(60) < 1.1 * peak(6)


@pytest.mark.slow
@pytest.mark.parametrize("path", public("audio/*.flac"))
def test_real_recordings_are_close_to_their_source(path):
    original = dithercodec.read(path)
    source = recorded(original.samples[: 8 * RATE] / original.layout.full_scale)
    data = TRANSPARENT.encode(source)
    assert 8 * len(data) / source.layout.size < 4
    assert dithercodec.measure(dithercodec.decode(data), source, "zimtohrli")["zimtohrli"] < 7e-5
