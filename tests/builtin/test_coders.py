"""Sizes. That the coders lose nothing is tested in test_format, test_properties and test_testing."""

import imagecodecs
import numpy as np
import pytest

import dithercodec
from dithercodec import Pipeline, Signal
from samples import DATA, needs_data, page, picture, round_trip, sound


def size(source, **settings):
    return len(Pipeline(**settings).encode(source))


@pytest.mark.parametrize("coder", ["context", "fast"])
def test_incompressible_input_grows_by_under_a_percent(coder):
    noise = np.random.default_rng(0)
    for source in (
        Signal.image(noise.integers(0, 256, (200, 200, 3), np.uint8)),
        Signal.audio(noise.integers(-(2**15), 2**15, (50_000, 2), np.int16), 8000),
    ):
        for quantizer in ({"bits": 1}, {"bits": 7}, {"bits": 16}):
            assert size(source, coder=coder, quantizer=quantizer) < 1.01 * size(
                source, coder="raw", quantizer=quantizer
            )


@pytest.mark.parametrize(("source", "bits"), [(picture(200, 300), 2), (sound(50_000), 6)], ids=["picture", "sound"])
def test_knowing_the_dither_pays(source, bits):
    settings = {"dither": "rectangular", "quantizer": {"bits": bits}}
    context, fast, zstd = (size(source, coder=name, **settings) for name in ("context", "fast", "zstd"))
    assert context < min(fast, zstd / 2)


@pytest.mark.parametrize("bits", range(1, 25))
def test_context_models_sound_at_every_depth(bits):
    source, quantizer = sound(8000, depth=32), {"bits": bits}
    assert size(source, quantizer=quantizer) < 0.85 * size(source, quantizer=quantizer, coder="raw")


@pytest.mark.parametrize("bits", range(1, 17))
def test_context_models_pictures_at_every_depth(bits):
    source, quantizer = picture(100, 100, depth=16), {"bits": bits}
    assert size(source, quantizer=quantizer) < 0.85 * size(source, quantizer=quantizer, coder="raw")


@pytest.mark.parametrize("channels", [1, 3, 4])
def test_text_takes_about_what_the_best_library_needs(channels):
    colours = page().samples.repeat(3, axis=2)
    peers = imagecodecs.jpegxl_encode(colours, lossless=True), imagecodecs.webp_encode(colours, lossless=True)
    source = Signal.image(np.dstack([colours, np.full((160, 320), 255, np.uint8)])[..., :channels].copy())
    assert size(source, quantizer={"bits": 8}) < min(map(len, peers)) + 300


def test_a_gradient_counts_as_drawn():
    y, x = np.mgrid[:64, :96]
    assert size(Signal.image(np.dstack([x * 8 // 3, 4 * y, x + y]).astype(np.uint8)), quantizer={"bits": 8}) < 600


@pytest.mark.parametrize("coder", ["context", "fast"])
def test_an_empty_top_octave_is_nearly_free(coder):
    spectrum = np.fft.rfft(np.random.default_rng(0).normal(0, 1e6, 100_000))
    source = Signal.audio(np.fft.irfft(spectrum[:25_000], 100_000).astype(np.int32), 96000, depth=24)
    assert size(source, quantizer={"bits": 24}, coder=coder) < 14 * 100_000 / 8  # white, it would take 22 bits


def test_16_bits_saved_as_24_cost_no_more():
    narrow = sound(20_000)
    wide = Signal.audio(narrow.samples.astype(np.int32) << 8, 44100, depth=24)
    assert size(wide, quantizer={"bits": 24}) <= size(narrow, quantizer={"bits": 16}) + 4


@pytest.mark.slow
@needs_data
@pytest.mark.parametrize(("bits", "weight", "most"), [(2, 0.3, 0.78), (4, 0.45, 0.78), (2, 1, 0.45)])
def test_a_photo_against_jpeg_xl_webp_and_png(bits, weight, most):
    source = dithercodec.read(DATA / "kodak" / "kodim05.png")
    settings = {"dither": {"lambda": weight}, "quantizer": {"bits": bits}}
    codes = round_trip(source, reconstruct="plain", coder="raw", **settings).samples // (255 // (2**bits - 1))
    peers = imagecodecs.jpegxl_encode(codes, lossless=True, effort=7), imagecodecs.webp_encode(codes, lossless=True)
    assert size(source, **settings) <= most * min(map(len, peers))
    assert size(source, coder="fast", **settings) <= len(imagecodecs.png_encode(codes, level=9))
