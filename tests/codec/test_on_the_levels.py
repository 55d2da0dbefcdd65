"""Samples that already lie on the asked levels are left alone, whatever their container."""

import io
from dataclasses import replace

import numpy as np
import pytest

import dithercodec
import reference_decoder
from dithercodec import DitherWarning, Pipeline, Signal
from samples import error, picture, round_trip, sound

CD = sound(200_000).samples
SOUNDS = [
    Signal.audio(CD.astype(np.int32) << 8, 44100, depth=24),
    Signal.audio(CD.astype(np.int32) << 16, 44100),
    Signal.audio(np.float32(CD / 32768), 44100),
    Signal.audio(CD / 32768, 44100),
]
PICTURES = [
    (8, Signal.image(picture().samples * np.uint16(257))),
    (4, Signal.image(picture().samples // 17 * 17)),
    (3, Signal.image(Pipeline(quantizer={"bits": 3}).reduce(picture(channels=4)).samples)),
]


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{}, {"quantizer": "noise-shaping"}, {"dither": "gaussian"}], ids=str)
@pytest.mark.parametrize("source", SOUNDS, ids=str)
def test_16_bit_sound_in_a_wider_file(source, settings):
    reduced, data = Pipeline(**settings).reduce(source), Pipeline(**settings).encode(source)
    assert (reduced.layout.depth, reduced.samples.tobytes()) == (16, CD.tobytes())
    assert dithercodec.decode(data).samples.tobytes() == source.samples.tobytes()
    assert len(data) < 1.01 * len(Pipeline(quantizer={"bits": 16}).encode(Signal.audio(CD, 44100)))


@pytest.mark.slow
@pytest.mark.parametrize("changes", [{}, {"dither": "triangular", "linear": True}, {"quantizer": "error-diffusion"}])
@pytest.mark.parametrize(("bits", "source"), PICTURES, ids=str)
def test_a_picture_of_fewer_bits_than_its_file(bits, source, changes):
    pipeline = Pipeline(quantizer={"bits": bits}).override(changes)
    assert dithercodec.measure(pipeline.reduce(source), source, ["max-error"]) == {"max-error": 0}
    data = pipeline.encode(source)
    np.testing.assert_array_equal(reference_decoder.decode(data), source.samples)
    assert Pipeline().encode(dithercodec.decode(data)) == data


def test_one_sample_off_the_levels_brings_the_dither_back():
    samples = SOUNDS[0].samples.copy()
    samples[-1, -1] += 1
    source = Signal.audio(samples, 44100, depth=24)
    assert np.count_nonzero(error(round_trip(source), source)) > 0.9 * samples.size


def test_it_is_called_lossless_and_stays_so_after_an_edit(folder, cli):
    dithercodec.write("in.png", PICTURES[1][1])
    assert "lossless" in cli("encode", "in.png", "--set", "reconstruct=smooth").out
    assert "already on the levels" in cli("reduce", "in.png", "-o", "out.png").out
    decoded = dithercodec.read(io.BytesIO((folder / "in.dith").read_bytes()))
    np.testing.assert_array_equal(decoded.samples, PICTURES[1][1].samples)
    np.testing.assert_array_equal(round_trip(replace(picture(), metadata=decoded.metadata)).samples, picture().samples)


def test_a_sweep_that_dithers_nothing_says_so():
    with pytest.warns(DitherWarning, match="nothing was dithered"):
        rows = dithercodec.sweep(PICTURES[1][1], vary={"lambda": [1]})
    assert [row["reconstruct"] for row in rows] == ["subtractive", "plain"]
