"""The `context` model for large photos: its kernel beside the specification, and which files get it."""

import msgspec
import numpy as np
import pytest

import dithercodec
import reference_decoder
import reference_photo
from dithercodec import Pipeline, Signal
from dithercodec_builtin.coders import photo
from dithercodec_builtin.coders.code_range import CodeRange
from dithercodec_builtin.coders.context import Context
from samples import DATA, needs_data, page, picture

PHOTO = picture(400, 400)


def chunk(shape, step, depth=8):
    """Codes and full dither. A few samples are far from their neighbours, which takes escapes."""
    noise, colours = np.random.default_rng(0), picture(*shape[:2], 3, depth).samples
    samples = colours[..., np.arange(shape[2]) % 3].astype(float)
    samples[noise.random(shape) < 0.003] = 2**depth - 1
    dither = (noise.integers(-32767, 32768, shape) / 65536).astype(np.float32)
    return np.rint(samples / step + dither).astype(np.int32) - 3, dither


def models_in(data):
    return [payload[8] // 32 for kind, payload in reference_decoder.records(data) if kind in (b"DATA", b"REST")]


def shuts_out_release_2(data):
    options = msgspec.msgpack.decode(dict(reference_decoder.records(data))[b"HEAD"])[2][0][-1]
    return options.get("new-models", False)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "step", "depth"),
    [((67, 70, 3), 17, 8), ((33, 40, 6), 1, 8), ((4, 1027, 1), 5, 8), ((40, 66, 2), 1, 16), ((300, 1, 4), 600, 16)],
)
def test_every_build_of_the_kernel_follows_the_specification(shape, step, depth, monkeypatch):
    codes, dither = chunk(shape, step, depth)
    span = CodeRange.of(codes)
    data = photo.compress(codes, dither, span)
    np.testing.assert_array_equal(reference_photo.photo(data, np.floor(256 * dither).astype(int), *span), codes)
    for simd in ("avx2", "off"):
        monkeypatch.setenv("DITHERCODEC_SIMD", simd)
        assert photo.compress(codes, dither, span) == data
        np.testing.assert_array_equal(photo.expand(data, dither, span), codes)


@pytest.mark.parametrize("damage", [lambda data: data[:-2], lambda data: data + bytes(2), lambda data: data[:3]])
def test_data_of_another_length_is_refused(damage):
    codes, dither = chunk((40, 90, 3), 5)
    span = CodeRange.of(codes)
    assert photo.expand(damage(photo.compress(codes, dither, span)), dither, span) is None


@pytest.mark.parametrize(
    ("source", "settings", "bound"),
    [
        (PHOTO, {}, 8),
        (PHOTO, {"quantizer": {"max-error": 2}}, 2),
        (picture(900, 900, 1), {"quantizer": {"max-error": 5}}, 5),
        (picture(300, 320, 4, 16), {"quantizer": {"max-error": 40}, "keep": [1000]}, 40),
    ],
)
def test_a_large_photo_with_full_dither_gets_it_and_keeps_its_bound(source, settings, bound):
    data = Pipeline(**settings).encode(source)
    assert shuts_out_release_2(data)
    assert dithercodec.measure(dithercodec.decode(data), source, ["max-error"])["max-error"] <= bound
    assert source.layout.has_alpha or models_in(data) == [7]


@pytest.mark.parametrize(
    ("source", "settings"),
    [
        (picture(290, 300), {}),
        (picture(600, 600, 1, 16), {}),
        (PHOTO, {"chunk": 100_000}),
        (PHOTO, {"coder": "fast"}),
        (PHOTO, {"quantizer": {"bits": 3}}),
        (PHOTO, {"quantizer": {"bits": 8}}),
        (PHOTO, {"dither": "l1"}),
        (PHOTO, {"pattern": "blue"}),
        (Signal.image(PHOTO.samples // 17 * 17), {}),
        (Signal.image(np.tile(page().samples, (3, 2, 1))), {}),
        (Signal.array(np.stack([PHOTO.samples] * 2), bands=True), {}),
    ],
)
def test_other_pictures_need_nothing_that_release_2_lacks(source, settings):
    assert not shuts_out_release_2(Pipeline(**settings).encode(source))


def test_a_short_last_chunk_gets_the_adaptive_model():
    assert models_in(Pipeline(chunk=384 * 400 * 3).encode(PHOTO)) == [7, 0]


def test_so_does_a_chunk_that_takes_too_few_bits_to_pay_for_tables():
    y, x = np.mgrid[:300, :320]
    ramp = np.dstack([x * 200, y * 200, (x + y) * 100]) + np.random.default_rng(0).integers(0, 300, (300, 320, 3))
    data = Pipeline(quantizer={"bits": 4}).encode(Signal.image(ramp.astype(np.uint16)))
    assert (shuts_out_release_2(data), models_in(data)) == (True, [0])


def test_a_second_generation_is_the_same_file():
    data = Pipeline().encode(PHOTO)
    assert Pipeline().encode(dithercodec.decode(data)) == data


@pytest.mark.slow
@needs_data
@pytest.mark.parametrize("bound", [2, 8])
def test_no_photo_is_a_percent_larger_than_by_the_models_of_release_2(bound, monkeypatch):
    sources, pipeline = (
        list(map(dithercodec.read, (DATA / "kodak").glob("*.png"))),
        Pipeline(quantizer={"max-error": bound}),
    )
    now = np.array([len(pipeline.encode(source)) for source in sources])
    monkeypatch.setattr(Context, "with_new_models", lambda coder: coder)
    before = np.array([len(pipeline.encode(source)) for source in sources])
    assert (now < 1.01 * before).all()
    assert now.sum() < 0.98 * before.sum()
