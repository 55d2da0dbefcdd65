"""The specification, through a second decoder that was written from it."""

import struct

import numpy as np
import pytest

import blue_noise
import compatibility
import dithercodec
import reference_decoder
from dithercodec import Pipeline, Signal
from samples import ROOT, Scrambled, page, picture, sound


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
    "lossless float": (sound(400, 1, "float32"), {"quantizer": {"bits": 32}}),
    "lossless 32 bits": (sound(900, 1, 32), {"quantizer": {"bits": 32}}),
    "named values": (picture(20, 30), {"keep": [0, 99], "dither": "l1"}),
    "flat areas": (Signal.image(np.pad(picture(20, 30).samples, [(17, 0), (0, 0), (0, 0)])), {"dither": "l1"}),
    "a2": (sound(401, 1), {"quantizer": {"name": "lattice", "shape": "a2"}, "dither": "triangular"}),
    "a2, picture": (picture(9, 21), {"quantizer": {"name": "lattice", "shape": "a2"}}),
    "a3": (picture(9, 22, 2), {"quantizer": {"name": "lattice", "shape": "a3"}, "reconstruct": "plain"}),
    "e8, silence": (with_silence(), {"quantizer": "lattice", "dither": "l1", "chunk": 3001}),
    "e8, named values": (picture(9, 21), {"quantizer": "lattice", "dither": "points", "keep": [0, 255]}),
    "tile": (picture(9, 21), {"pattern": Scrambled((4, 5, 2)), "seed": 33, "chunk": 200}),
    "tile for sound": (sound(300), {"pattern": Scrambled((7,)), "seed": 3}),
    "5-6-5": (picture(9, 21, 4), {"quantizer": {"bits": (5, 6, 5)}, "keep": [0, 99]}),
    "palette": (picture(9, 21, 2, 16), {"palette": "epaper-6colour", "chunk": 300}),
    "palette, preview": (picture(9, 21), {"palette": "epaper-bwr", "preview": True, "dither": "l1"}),
    "copied": (Signal.image(page().samples[:32, :200]), {}),
}
MEASURED = {
    name: (signal, settings)
    for cases in (compatibility.measured_cases, compatibility.following_cases, compatibility.shapeless_cases)
    for name, signal, settings in cases()
}
WITHOUT_MOTION = ("zstd", "kept", "alpha-lattice", "packets", "palette")


@pytest.mark.slow
@pytest.mark.parametrize("coder", ["raw", "zstd", "fast", "context"])
@pytest.mark.parametrize(("signal", "settings"), CASES.values(), ids=CASES)
def test_a_second_decoder_gives_the_same_samples(signal, settings, coder):
    data = Pipeline(coder=coder, **settings).encode(signal)
    np.testing.assert_array_equal(reference_decoder.decode(data), dithercodec.decode(data).samples)


@pytest.mark.slow
@pytest.mark.parametrize("coder", ["raw", "fast", "context"])
@pytest.mark.parametrize(("signal", "settings"), MEASURED.values(), ids=MEASURED)
def test_a_second_decoder_follows_types_frames_and_parts(signal, settings, coder):
    data = Pipeline(**settings | {"coder": coder}).encode(signal)
    for theirs, ours in zip(reference_decoder.parts(data), dithercodec.decode(data).parts, strict=True):
        np.testing.assert_array_equal(theirs, ours.lines)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "signal", "settings"), [pytest.param(*case, id=case[0]) for case in compatibility.video_cases()]
)
def test_a_second_decoder_follows_video(name, signal, settings):
    data = Pipeline(**settings).encode(signal)
    assert 1 in models_in(data) or name.removeprefix("video-") in WITHOUT_MOTION
    for theirs, ours in zip(reference_decoder.parts(data), dithercodec.decode(data).parts, strict=True):
        np.testing.assert_array_equal(theirs, ours.lines)


def test_the_measured_cases_reach_what_the_format_adds_for_them():
    files = {name: Pipeline(**settings).encode(signal) for name, (signal, settings) in MEASURED.items()}
    coded = {name: dict(reference_decoder.records(data)).get(b"DATA") for name, data in files.items()}
    assert tuple(coded["alike-frames"][:2]) == (9, True)
    assert tuple(coded["alike-bands"][:2]) == (6, False)
    assert coded["labels"][2 + 4 + 8] // 32 == 4
    assert coded["noisy"][2 + 4 + 8] // 32 == coded["noisy-frames"][2 + 5 * 4 + 8] // 32 == 5


def test_the_cases_reach_each_form_and_the_models_that_release_2_lacks():
    def first_chunk(name):
        signal, settings = MEASURED[name]
        found = reference_decoder.records(Pipeline(**settings).encode(signal))
        return next(payload for kind, payload in found if kind in (b"DATA", b"REST"))

    assert struct.unpack_from("<HII", first_chunk("one-axis-with-rows")) == (1, 67, 0)
    assert struct.unpack_from("<HII", first_chunk("small-frames")) == (6, 0, 0)
    assert first_chunk("one-axis")[10 + 4 + 8] // 32 == 7
    assert first_chunk("photon")[8] // 32 == first_chunk("relative-noise-with-gaps")[4 + 2 + 4 + 8] // 32 == 6


def models_in(data):
    return {payload[8] // 32 for kind, payload in reference_decoder.records(data) if kind in (b"DATA", b"COPY")}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("signal", "settings", "model"),
    [
        (sound(16385), {"coder": "fast"}, 1),
        (sound(300, 67), {"coder": "fast", "quantizer": {"bits": 9}}, 1),
        (sound(3000, 3, 24), {"coder": "fast", "quantizer": {"bits": 24}}, 1),
        (sound(2500, 1, 32), {"coder": "fast", "quantizer": {"bits": 29}}, 1),
        (picture(9, 530, 3), {"coder": "fast"}, 1),
        (picture(90, 30, 3, 16), {"coder": "fast", "quantizer": {"bits": 13}}, 1),
        (sound(700), {}, 0),
        (Signal.image(np.tile(page().samples[:16, :40], (9, 9, 1))), {}, 2),
        (Signal.image(page().samples.astype(np.uint16) * 257), {}, 3),
    ],
)
def test_a_second_decoder_follows_each_model(signal, settings, model):
    data = Pipeline(**settings).encode(signal)
    assert models_in(data) == {model}
    np.testing.assert_array_equal(reference_decoder.decode(data), dithercodec.decode(data).samples)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["*-coder-*", "*-silence", "*-alpha-metadata", "fast-*-bits*", "*-stretches", "lossless-double"]
)
def test_a_second_decoder_reads_version_1(name):
    files = [path.read_bytes() for path in compatibility.FOLDER.glob(f"v1/{name}.dith")]
    assert files
    for data in files:
        np.testing.assert_array_equal(reference_decoder.decode(data), dithercodec.decode(data).samples)


@pytest.mark.slow
def test_a_second_decoder_follows_floating_point_over_blocks():
    source = sound(17_000, 1, "float32")
    source.samples[::99] *= 1e-12
    data = Pipeline(quantizer={"max-error": 0}, coder="raw").encode(source)
    assert reference_decoder.decode(data).tobytes() == source.samples.tobytes()


def test_the_stream_is_splitmix64():
    assert reference_decoder.word(1234567, 0) == 6457827717110365317


@pytest.mark.slow
def test_the_blue_mask_is_what_the_project_generates():
    np.testing.assert_array_equal(blue_noise.void_and_cluster(), np.load(ROOT / "dithercodec/dithering/blue_noise.npy"))


@pytest.mark.parametrize("dither", [{"name": "l1", "lambda": 0.123456, "norm": 2}, {"name": "l2", "alpha": 0.7}])
def test_all_that_surrounds_the_codes_is_under_300_bytes(dither):
    data = Pipeline(dither=dither, quantizer={"bits": 3}, coder="raw", seed=2**62).encode(picture(300, 400, 3, 16))
    assert 0 < len(data) - 300 * 400 * 3 * 3 // 8 < 300
