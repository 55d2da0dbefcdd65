"""The specification, through a second decoder that was written from it."""

import numpy as np
import pytest

import blue_noise
import dithercodec
import reference_decoder
from dithercodec import Pipeline, Signal
from samples import ROOT, picture, sound


def with_silence():
    samples = sound(2500).samples
    samples[700:2000, 1] = 0
    return Signal.audio(samples, 8000)


CASES = {
    "rgb": (picture(37, 21), {}),
    "shallow": (picture(20, 30), {"quantizer": {"bits": 2}, "dither": "l2", "pattern": "bayer", "chunk": 1000}),
    "alpha": (picture(9, 30, 4, 16), {"dither": "triangular", "pattern": "blue"}),
    "deep": (picture(35, 20, 1, 16), {"quantizer": {"bits": 13}}),
    "two tiles": (picture(2, 1027, 1), {"reconstruct": "plain"}),
    "4-bit": (picture(9, 30, 1, 4), {"quantizer": {"bits": 3}}),
    "lossless 2-bit": (picture(9, 30, 1, 2), {}),
    "silence": (with_silence(), {"pattern": "high-pass", "dither": "triangular", "chunk": 3000}),
    "codebook": (sound(600, 1), {"quantizer": "mu-law"}),
    "24 bits": (sound(500, 3, 32), {"quantizer": {"bits": 23}}),
    "unused bits": (Signal.audio(sound(500).samples.astype(np.int32) << 16, 8000), {"quantizer": {"bits": 32}}),
    "17 channels": (sound(100, 17), {"quantizer": {"bits": 8}}),
    "float": (sound(400, 1, "float32"), {"quantizer": {"max-error": 0.01}}),
    "lossless double": (sound(50, 2, "float64"), {"quantizer": {"bits": 64}}),
}


@pytest.mark.slow
@pytest.mark.parametrize("coder", ["raw", "zstd", "fast", "context"])
@pytest.mark.parametrize(("signal", "settings"), CASES.values(), ids=CASES)
def test_a_second_decoder_gives_the_same_samples(signal, settings, coder):
    data = Pipeline(coder=coder, **settings).encode(signal)
    np.testing.assert_array_equal(reference_decoder.decode(data), dithercodec.decode(data).samples)


@pytest.mark.slow
def test_a_second_decoder_follows_sound_that_is_cut_into_stretches():
    data = Pipeline(quantizer={"bits": 5}).encode(sound(32769, 1))
    np.testing.assert_array_equal(reference_decoder.decode(data), dithercodec.decode(data).samples)


def test_the_stream_is_splitmix64():
    assert reference_decoder.word(1234567, 0) == 6457827717110365317


@pytest.mark.slow
def test_the_blue_mask_is_what_the_project_generates():
    np.testing.assert_array_equal(blue_noise.void_and_cluster(), np.load(ROOT / "dithercodec/dithering/blue_noise.npy"))


@pytest.mark.parametrize("dither", [{"name": "l1", "lambda": 0.123456, "norm": 2}, {"name": "l2", "alpha": 0.7}])
def test_all_that_surrounds_the_codes_is_under_300_bytes(dither):
    data = Pipeline(dither=dither, quantizer={"bits": 3}, coder="raw", seed=2**62).encode(picture(300, 400, 3, 16))
    assert 0 < len(data) - 300 * 400 * 3 * 3 // 8 < 300
