"""The dither on plain arrays."""

import math
import zlib
from dataclasses import dataclass

import msgspec
import numpy as np
import pytest

import reference_decoder
from dithercodec import Coder, ConfigError, Dither, DitheredQuantizer, InputError, Limits, PluginError
from dithercodec.dithering.dither_table import tabulate
from dithercodec_builtin.dithers.l1 import L1
from samples import ROOT, dct_blocks, picture

L1_AT_03 = {"name": "l1", "lambda": 0.3}
QUANTIZER = DitheredQuantizer(L1_AT_03, seed=7)


def noise(shape, deviation=1):
    return np.random.default_rng(0).normal(0, deviation, shape)


def size(x, step):
    return len(QUANTIZER.pack(QUANTIZER.quantize(x, step)))


@pytest.mark.parametrize(
    "shape", [(), (0,), (3, 0, 2), (1,), (1009,), (70_001,), (9, 1), (40, 50), (4, 5, 3, 3), (2,) * 9]
)
@pytest.mark.parametrize("dtype", ["?", "u1", ">i2", "i8", "f2", "f4", ">f8", "g"])
def test_it_is_the_obvious_arithmetic_for_any_shape_and_type(shape, dtype):
    x = np.asarray(abs(noise(shape, 30))).astype(dtype)
    v, codes = QUANTIZER.offsets(shape), QUANTIZER.quantize(x, 0.7)
    assert (codes.dtype, codes.shape) == (np.int32, shape)
    np.testing.assert_array_equal(codes, np.ceil(x.astype(float) / 0.7 + (v - 0.5)))
    np.testing.assert_array_equal(QUANTIZER.reconstruct(codes, 0.7), (codes.astype(float) - v) * 0.7, strict=True)
    np.testing.assert_array_equal(QUANTIZER.reconstruct(codes, 0.7, subtract=False), codes * 0.7)
    np.testing.assert_array_equal(QUANTIZER.unpack(QUANTIZER.pack(codes)), codes, strict=True)


@pytest.mark.parametrize("step_shape", [(8,), (8, 8), (1300, 1, 1), (1300, 8, 8), (1, 1)])
def test_the_step_broadcasts_and_the_layout_in_memory_does_not_matter(step_shape):
    x, step = noise((8, 8, 1300), 50).T, 0.5 + abs(noise(step_shape)).astype("f4")
    codes = QUANTIZER.quantize(x, step)
    np.testing.assert_array_equal(codes, QUANTIZER.quantize(x.copy() / step, 1))
    assert 0.49 < np.abs((QUANTIZER.reconstruct(np.asfortranarray(codes), step) - x) / step).max() <= 0.5 + 1e-12
    np.testing.assert_array_equal(QUANTIZER.unpack(QUANTIZER.pack(np.asfortranarray(codes))), codes)


def test_the_dither_goes_by_the_seed_and_the_place_alone():
    whole = QUANTIZER.offsets(6000)
    np.testing.assert_array_equal(QUANTIZER.offsets((10, 3, 100)).ravel(), whole[:3000])
    assert abs(np.corrcoef(whole, DitheredQuantizer(L1_AT_03, seed=8).offsets(6000))[0, 1]) < 0.05


def test_the_default_dither_leaves_no_bias_even_far_below_a_step():
    x, quantizer = np.full(400_000, 0.03), DitheredQuantizer(seed=1)
    for subtract in (True, False):
        assert quantizer.reconstruct(quantizer.quantize(x, 1), 1, subtract=subtract).mean() == pytest.approx(
            0.03, abs=2e-3
        )


@pytest.mark.parametrize("dither", ["none", L1_AT_03, "rectangular", "triangular"], ids=str)
@pytest.mark.parametrize(("deviation", "mean"), [(0.3, 0), (1, 0.4), (7, -1e6), (3000, 0)])
def test_gaussian_noise_packs_to_within_3_percent_of_its_entropy(dither, deviation, mean):
    quantizer = DitheredQuantizer(dither, seed=3)
    codes = quantizer.quantize(mean + noise((150, 200), deviation), 1)
    below = np.vectorize(lambda edge: math.erf(edge / deviation / 2**0.5) / 2)
    centres = codes - quantizer.offsets(codes.shape).astype(float) - mean
    entropy = -np.log2(below(centres + 0.5) - below(centres - 0.5)).sum() / 8
    assert entropy < len(quantizer.pack(codes)) < 1.03 * entropy


@pytest.mark.parametrize(
    "x",
    [noise((64, 576)) * np.exp(noise((64, 1), 0.5)), picture(192, 192, 1).samples / 3],
    ids=["weights", "a picture"],
)
def test_reshaping_changes_the_size_by_at_most_5_percent(x):
    sizes = [size(x.reshape(shape), 0.4) for shape in [(64, 576), (64, 64, 3, 3), (-1,), (1, -1), (192, 192), (-1, 9)]]
    assert max(sizes) < 1.05 * min(sizes)


@pytest.mark.parametrize("step", [2, 20])
def test_blocks_take_no_more_than_their_subbands(step):
    blocks = dct_blocks(picture(256, 384, 1).samples[..., 0])
    subbands = size(blocks.transpose(2, 3, 0, 1).reshape(64, 32, 48), step)
    assert max(size(blocks, step), size(blocks.reshape(-1, 8, 8), step)) < 1.05 * subbands


@dataclass(frozen=True)
class Coin(Dither):
    def quantile(self, u):
        return np.where(u < 0.5, -0.25, 0.25)


class Deflated(Coder):
    chunk_samples = 1000

    def encode(self, codes, dither):
        assert {2: "audio", 3: "image"}[codes.ndim] in self.media
        assert all(each.flags.c_contiguous and each.shape == codes.shape for each in (codes, dither))
        return zlib.compress(codes)

    def decode(self, data, dither):
        return np.frombuffer(zlib.decompress(data), np.int32).reshape(dither.shape)


CODERS = ["raw", "zstd", "fast", "context", *(type("Own", (Deflated,), {"media": (m,)})() for m in ("audio", "image"))]


@pytest.mark.parametrize("coder", CODERS)
@pytest.mark.parametrize("shape", [(2503,), (3, 40, 50), (90, 4, 4)])
def test_any_dither_and_coder_will_do_with_any_int32(coder, shape):
    quantizer = DitheredQuantizer(Coin(), seed=0, coder=coder)
    assert set(quantizer.offsets(99).tolist()) == {-0.25, 0.25}
    for codes in (quantizer.quantize(noise(shape, 9), 1), np.random.default_rng(0).integers(-(2**31), 2**31, shape)):
        np.testing.assert_array_equal(quantizer.unpack(quantizer.pack(codes, threads=2), threads=2), codes)


@pytest.mark.parametrize("x", [noise(700, 2), dct_blocks(picture(64, 72, 1).samples[..., 0])], ids=["line", "blocks"])
def test_a_second_decoder_reads_the_packed_codes(x):
    codes, table = QUANTIZER.quantize(x, 1), tabulate(L1(0.3))
    np.testing.assert_array_equal(reference_decoder.packed_codes(QUANTIZER.pack(codes), "context", table, 7), codes)


def test_codes_that_were_packed_by_a_release_still_open():
    data = (ROOT / "tests" / "fixtures" / "packed-codes.bin").read_bytes()
    np.testing.assert_array_equal(QUANTIZER.unpack(data), np.arange(720).reshape(10, 8, 9) ** 2 % 23 - 11)


@pytest.mark.parametrize(
    ("x", "step", "words"),
    [
        ([[1, 2], [3, np.nan]], 1, r"x has NaN at \(1, 1\)"),
        (np.append(np.zeros(70_000), -np.inf), [2], r"x has infinity at \(70000,\)"),
        ([0, 3e9], 1, r"x has 3e\+09 at \(1,\), whose code is beyond int32"),
        ([-1e300], [1e-300], "beyond int32"),
        ([1], 0, "the step must be positive and finite, not 0"),
        ([1, 2], [1, np.nan], "the step must be positive and finite, not nan"),
        ([1, 2], [[1], [2]], r"steps shaped \(2, 1\) do not broadcast to the array's \(2,\)"),
        ([1j], 1, "x must be real numbers"),
        ([[1], [2, 3]], 1, "x must be real numbers"),
        (np.ma.masked_equal([1, 2], 2), 1, "not an array with masked samples"),
        ([1], "wide", "the step must be real numbers, not 'wide'"),
    ],
)
def test_what_cannot_be_quantized_is_refused(x, step, words):
    with pytest.raises(InputError, match=words):
        QUANTIZER.quantize(x, step)


def test_the_ends_of_int32_are_codes():
    ends = [-(2**31), 2**31 - 1]
    assert DitheredQuantizer("none", seed=0).quantize(ends, 1).tolist() == ends


@pytest.mark.parametrize(("codes", "words"), [([0.5], "must be integers"), ([2**31], "must fit an int32")])
def test_what_are_no_codes_is_refused(codes, words):
    for use in (QUANTIZER.pack, lambda codes: QUANTIZER.reconstruct(codes, 1)):
        with pytest.raises(InputError, match=words):
            use(codes)


def test_damage_anywhere_is_refused():
    data = QUANTIZER.pack(QUANTIZER.quantize(noise(99), 0.3))
    flipped = [data[:i] + bytes([data[i] ^ 4]) + data[i + 1 :] for i in range(len(data))]
    for damaged in [*flipped, *(data[:i] for i in range(len(data))), data + b"\0"]:
        with pytest.raises(InputError, match="damaged or cut short"):
            QUANTIZER.unpack(damaged)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda mark, shape, chunks: [mark, [100], chunks], "do not make up their shape"),
        (lambda mark, shape, chunks: [mark, [2**62, 0], []], "over the limit"),
        (lambda mark, shape, chunks: [mark, shape, [[99, b"\7" + chunks[0][1][1:]]]], "form .* does not fit"),
        (lambda mark, shape, chunks: [mark, shape], "the form of the packed codes is not valid"),
    ],
)
def test_false_claims_under_a_true_checksum_are_refused(change, words):
    body = msgspec.msgpack.encode(change(*msgspec.msgpack.decode(QUANTIZER.pack(np.arange(99))[:-4])))
    with pytest.raises(InputError, match=words):
        QUANTIZER.unpack(body + zlib.crc32(body).to_bytes(4, "little"), limits=Limits())


@pytest.mark.parametrize("other", [{"seed": 8}, {"dither": "l2"}, {"coder": "fast"}], ids=str)
def test_another_quantizer_does_not_give_wrong_codes(other):
    with pytest.raises(InputError, match="packed with another seed, dither or coder"):
        DitheredQuantizer(**{"dither": L1_AT_03, "seed": 7} | other).unpack(QUANTIZER.pack([1, 2]))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"seed": None}, "seed has no value"),
        ({"seed": -1}, "seed must be"),
        ({"seed": 1, "dither": "l3"}, "unknown dither"),
    ],
)
def test_bad_settings_are_refused(settings, words):
    with pytest.raises(ConfigError, match=words):
        DitheredQuantizer(**settings)


def test_a_coder_that_crashes_is_named():
    with pytest.raises(PluginError, match="the coder Broken failed"):
        DitheredQuantizer(seed=0, coder=type("Broken", (Deflated,), {"encode": None})()).pack([1, 2])
