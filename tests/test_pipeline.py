"""Encode and decode: bounds, statistics and determinism."""

import os
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest

import dithercodec
from dithercodec import ConfigError, DitherWarning, InputError, Pipeline, Signal
from samples import error, page, picture, public, round_trip, sound


def half_step(layout, bits):
    step = layout.full_scale / (2**bits - 1 if layout.medium == "image" else 2 ** (bits - 1))
    return (step + layout.unit) / 2


@pytest.mark.slow
@pytest.mark.parametrize("path", public("kodak/*.png", "audio/*.flac"))
def test_real_files_come_back_within_the_bound(path):
    source = dithercodec.read(path)
    for bits in (1, 2, 4, 8, 12, source.layout.depth):
        output = round_trip(source, quantizer={"bits": bits})
        assert output.layout == source.layout
        assert np.abs(error(output, source)).max() <= half_step(source.layout, bits) * (bits < source.layout.depth)


@pytest.mark.slow
@pytest.mark.parametrize("dither", ["none", "l1", "rectangular", "triangular", "gaussian"])
@pytest.mark.parametrize("source", [picture(), picture(depth=16), sound(depth=8), sound(depth=32)], ids=str)
def test_full_scale_is_within_the_bound_under_any_dither(source, dither):
    for bits in (1, 3, 7):
        output = round_trip(source, dither=dither, quantizer={"bits": bits})
        assert np.abs(error(output, source)).max() <= half_step(source.layout, bits)


@pytest.mark.parametrize("depth", [8, 16, 24, 32, "float32", "float64"])
def test_as_many_bits_as_the_source_has_change_nothing(depth):
    source = sound(depth=depth)
    assert round_trip(source, quantizer={"bits": source.layout.depth}).samples.tobytes() == source.samples.tobytes()


@pytest.mark.parametrize("reconstruct", ["subtractive", "plain", "smooth"])
@pytest.mark.parametrize("dither", ["none", "rectangular", "triangular"])
@pytest.mark.parametrize(("source", "most"), [(picture(), 3), (sound(), 100), (sound(depth="float32"), 1e-4)], ids=str)
def test_max_error_holds_and_is_used(source, most, dither, reconstruct):
    output = round_trip(source, dither=dither, reconstruct=reconstruct, quantizer={"max-error": most})
    assert most * (0.4 if reconstruct == "smooth" else 0.6) < np.abs(error(output, source)).max() <= most


def test_max_error_takes_the_widest_step():
    ramp = Signal.image(np.arange(256, dtype=np.uint8)[None])
    assert set(np.diff(np.unique(round_trip(ramp, dither="none", quantizer={"max-error": 2}).samples))) == {5}
    np.testing.assert_array_equal(round_trip(ramp, quantizer={"max-error": 0}).samples, ramp.samples)


def test_full_subtractive_error_is_white_noise_of_a_twelfth():
    tone = np.rint(3e5 * np.sin(np.arange(200_000) / 30)).astype(np.int32)
    source = Signal.audio(np.stack([tone, tone], axis=1), 48000, depth=24)
    found = error(round_trip(source, quantizer={"bits": 7}), source) / 2**17
    assert np.mean(found**2) == pytest.approx(1 / 12, rel=0.02)
    correlations = np.corrcoef([found[1:, 0], found[1:, 1], found[:-1, 0], tone[1:]])
    assert np.abs(correlations - np.eye(4)).max() < 0.01


@pytest.mark.parametrize("alpha", [0, 0.3, 0.7, 1])
def test_non_subtractive_error_matches_the_theory(alpha):
    source = Signal.audio(np.random.default_rng(1).uniform(-0.5, 0.5, 400_000), 48000)
    for name, twelfths in {"l1": 1 + 3 * alpha**2 - 2 * alpha**3, "l2": 1 + alpha**2}.items():
        output = round_trip(source, dither={"name": name, "alpha": alpha}, quantizer={"bits": 5}, reconstruct="plain")
        assert np.mean((16 * error(output, source)) ** 2) == pytest.approx(twelfths / 12, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("coder", ["context", "fast"])
@pytest.mark.parametrize(
    "source",
    [picture(70, 700), picture(400, 400), sound(40_000, depth=24), sound(20_000, 1, "float32"), page()],
    ids=str,
)
def test_bytes_and_smooth_samples_do_not_depend_on_the_width_of_the_vectors(source, coder, monkeypatch):
    def made(simd):
        monkeypatch.setenv("DITHERCODEC_SIMD", simd)
        lossy, exact = (Pipeline(coder=coder, quantizer={"bits": bits}).encode(source) for bits in (6, 32))
        return lossy, exact, dithercodec.decode(lossy, reconstruct="smooth").samples.tobytes()

    assert made("on") == made("avx2") == made("off")


@pytest.mark.slow
@pytest.mark.parametrize("coder", ["context", "fast"])
@pytest.mark.parametrize("name", ["photo.png", "tune.wav"])
def test_bytes_do_not_depend_on_the_process_the_threads_or_the_cpu(folder, name, coder):
    pipeline, source = Pipeline(coder=coder, chunk=5000), dithercodec.read(name)
    command = [sys.executable, "-m", "dithercodec", "encode", name, "-o", "-", "--coder", coder, "--set", "chunk=5000"]
    portable = subprocess.run(command, env={**os.environ, "DITHERCODEC_SIMD": "off"}, capture_output=True, check=True)
    assert {pipeline.encode(source, threads=threads) for threads in (1, 2, 7)} == {portable.stdout}


def test_the_portable_path_can_be_forced(monkeypatch):
    from dithercodec.kernels.rounding_kernel import instruction_set

    monkeypatch.setenv("DITHERCODEC_SIMD", "off")
    assert instruction_set() == "portable"


def test_two_pictures_do_not_share_a_dither_unless_they_share_a_seed():
    def dithered(signal, **settings):
        return round_trip(signal, dither="rectangular", **settings).samples

    one = Signal.image(np.full((50, 50), 100, np.uint8))
    other = Signal.image(one.samples.copy())
    other.samples[-1, -1] = 101
    assert (dithered(one) != dithered(other)).mean() > 0.3
    assert (dithered(one, seed=7) != dithered(other, seed=7)).sum() <= 1


@pytest.mark.parametrize("channels", [2, 4])
def test_alpha_is_kept_exactly(channels):
    source = picture(channels=channels, depth=16)
    np.testing.assert_array_equal(round_trip(source, quantizer={"bits": 1}).samples[..., -1], source.samples[..., -1])


@pytest.mark.parametrize("chunk", [65, 1000, 8193])
@pytest.mark.parametrize("quantizer", ["uniform", "lloyd-max", "noise-shaping"])
def test_1024_zeros_stay_zero_and_1023_do_not(chunk, quantizer):
    samples = sound(5000).samples | 1
    samples[100:1124, 0] = samples[2000:3023, 0] = samples[-1024:, 1] = 0
    output = round_trip(Signal.audio(samples, 8000), chunk=chunk, quantizer={"name": quantizer, "bits": 6}).samples
    assert not output[100:1124, 0].any()
    assert not output[-1024:, 1].any()
    assert np.count_nonzero(output[2000:3023, 0]) > 900


def test_float_overs_survive():
    source = Signal.audio(np.array([1.75, -3, 16411, 0.1], np.float32), 8000)
    assert np.abs(error(round_trip(source), source)).max() < 1e-3
    with pytest.raises(ConfigError, match="over 32 bits"):
        round_trip(source, quantizer={"bits": 24})


@pytest.mark.parametrize("frames", [0, 1])
@pytest.mark.parametrize("quantizer", ["uniform", "mu-law", "lloyd-max", "noise-shaping"])
def test_zero_frames_and_one(frames, quantizer):
    assert round_trip(sound(frames), quantizer=quantizer).samples.shape == (frames, 2)


@pytest.mark.parametrize(
    ("source", "settings", "reason"),
    [
        (sound(), {"pattern": "blue"}, "is for pictures"),
        (sound(), {"linear": True}, "is for pictures"),
        (sound(), {"quantizer": "error-diffusion"}, "is for pictures"),
        (sound(), {"metrics": ["ssim"]}, "is for pictures"),
        (picture(), {"pattern": "high-pass"}, "is for sound"),
        (picture(), {"keep_silence": False}, "is for sound"),
        (picture(), {"quantizer": "noise-shaping"}, "is for sound"),
        (picture(), {"linear": True, "reconstruct": "subtractive"}, "darken"),
        (picture(), {"quantizer": "error-diffusion", "dither": "l1", "reconstruct": "subtractive"}, "add noise"),
        (sound(), {"quantizer": "noise-shaping", "reconstruct": "smooth"}, "within half a step"),
        (sound(depth="float32"), {"quantizer": {"max-error": 2}}, "fraction of full scale"),
        (sound(rate=4000), {"quantizer": "noise-shaping"}, "8 kHz and up"),
    ],
)
def test_nonsense_is_refused_with_the_reason(source, settings, reason):
    with pytest.raises(ConfigError, match=reason):
        Pipeline(**settings).encode(source)


def test_a_setting_without_effect_is_pointed_out():
    with pytest.warns(DitherWarning, match="no effect"):
        Pipeline(dither="none", pattern="blue").encode(picture())
    with pytest.warns(DitherWarning, match="not used"):
        Pipeline(coder="fast").reduce(picture())


def test_unregistered_plugin_objects_work():
    @dataclass(frozen=True)
    class Coin(dithercodec.Dither):
        shape: object = np.sign

        def quantile(self, u):
            return self.shape(u - 0.5) / 4

    class Plainest(dithercodec.Coder):
        def encode(self, codes, dither):
            return codes.tobytes()

        def decode(self, data, dither):
            return np.frombuffer(data, np.int32).reshape(dither.shape)

    flat = Signal.image(np.full((20, 20), 136, np.uint8))
    assert set(round_trip(flat, dither=Coin(lambda x: np.sign(x)), coder=Plainest()).samples.flat) == {132, 140}


def test_an_array_or_a_path_is_not_taken_for_a_signal_or_data():
    with pytest.raises(InputError, match=r"Signal\.image"):
        Pipeline().encode(np.zeros((2, 2), np.uint8))
    with pytest.raises(InputError, match="use read"):
        dithercodec.decode("photo.dith")


def test_the_default_leaves_no_bands_on_a_ramp():
    ramp = Signal.image(np.tile(np.arange(256, dtype=np.uint8), (2048, 1)))
    ramp.samples[:, :16] = np.random.default_rng(0).integers(0, 256, (2048, 16))  # or it would be stored exact
    assert 0 < np.abs(error(round_trip(ramp), ramp).mean(axis=0)[16:240]).max() < 0.6
    assert np.abs(error(round_trip(ramp, dither="l1"), ramp).mean(axis=0)[16:240]).max() > 5
    assert round_trip(ramp, dither="l1").samples.tolist() == round_trip(ramp, dither={"lambda": 0.45}).samples.tolist()
