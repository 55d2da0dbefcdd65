"""A step in proportion to the value."""

import json
import re

import numpy as np
import pytest

import dithercodec
from dithercodec import ConfigError, Pipeline, Signal, Tag
from samples import clip, field, picture, recipe_of, round_trip, share_of_bound, sound

SPECIAL = [0.0, -0.0, np.nan, np.inf, -np.inf]


def relative(share, floor=None, **settings):
    return {"quantizer": {"rel-error": share} | ({"max-error": floor} if floor else {}), **settings}


def all_sizes(dtype):
    """Every number of a narrow type; and of a wide one, random bit patterns."""
    kind, noise = np.dtype(dtype), np.random.default_rng(0)
    if kind.itemsize <= 2:
        return np.arange(2**16).astype(f"u{kind.itemsize}").view(kind).reshape(256, 256)
    patterns = np.frombuffer(noise.bytes(2**14 * kind.itemsize), kind).reshape(128, 128)
    return (
        patterns.copy()
        if kind.kind == "f"
        else patterns >> noise.integers(0, 8 * kind.itemsize, (128, 128)).astype(kind)
    )


def check(source, share, floor=None, **settings):
    data = Pipeline(**relative(share, floor, **settings)).encode(Signal.array(source))
    output, stated = dithercodec.decode(data).samples, recipe_of(data).relative_bound
    with np.errstate(invalid="ignore"):
        exact = ~np.isfinite(source) | (source == 0)
        assert output[exact].tobytes() == source[exact].tobytes()
        np.testing.assert_array_equal(np.sign(output), np.sign(source))
        if stated:
            assert stated.share <= share
            assert stated.floor <= (floor or 0)
        reached = share_of_bound(output, source, *stated or (share,))
    assert reached <= 1
    return reached


@pytest.mark.parametrize("dtype", ["f2", "f4", "f8", "u1", "i1", "u2", "i2", "u4", "i4", "i8"])
@pytest.mark.parametrize("share", [0.9, 0.1, 2**-7, 0.001, 2**-22, 1e-8])
@pytest.mark.parametrize("floor", [None, 1e-3, 2, 700])
def test_the_bound_holds_in_the_type_and_zeros_signs_and_nan_are_exact(dtype, share, floor):
    check(all_sizes(dtype), share, floor, coder="raw")


@pytest.mark.parametrize("dtype", ["f2", "f4", "f8"])
@pytest.mark.parametrize("scale", [1, 1e-3])
@pytest.mark.parametrize("share", [0.3, 0.01, 0.002])
def test_the_bound_is_used(dtype, scale, share):
    source = (field((60, 80), "f8") * scale).astype(dtype)
    source[0, :5] = SPECIAL
    assert check(source, share) > 0.7


@pytest.mark.parametrize("dither", ["none", "l1", "l2", "rectangular", "triangular", "gaussian", "points"])
@pytest.mark.parametrize("reconstruct", ["subtractive", "plain", "smooth"])
@pytest.mark.parametrize(("dtype", "floor"), [("f4", None), ("f4", 0.5), ("i2", None), ("i2", 2)])
def test_every_dither_and_reconstructor_keeps_it_and_a_second_generation_loses_nothing(
    dither, reconstruct, dtype, floor
):
    source, settings = field(dtype=dtype), {"dither": dither, "reconstruct": reconstruct}
    check(source, 0.03, floor, **settings)
    first = round_trip(Signal.array(source), **relative(0.03, floor, **settings))
    assert round_trip(first).samples.tobytes() == first.samples.tobytes()


@pytest.mark.parametrize("shape", [(40, 56), (5, 30, 40)])
def test_every_coder_gives_the_same_samples(shape):
    source = field(shape)
    source[..., 3:9, 4] = np.nan
    outputs = [
        round_trip(Signal.array(source), **relative(0.01, coder=name)) for name in ("raw", "zstd", "fast", "context")
    ]
    assert len({output.samples.tobytes() for output in outputs}) == 1


@pytest.mark.parametrize("source", [picture(), sound(), sound(depth="float32"), clip()])
def test_it_is_for_any_material(source):
    output = round_trip(source, **relative(0.2))
    assert 0.4 < share_of_bound(output.samples, source.samples, 0.2) <= 1


def test_a_sound_may_die_away_into_subnormal_numbers():
    samples = (np.sin(np.arange(3000)) * 0.96 ** np.arange(3000)).astype("f4")
    assert share_of_bound(round_trip(Signal.audio(samples, 8000), **relative(0.01)).samples, samples, 0.01) <= 1


@pytest.mark.parametrize(("share", "floor"), [(0.01, None), (0.5, None), (0.01, 4)])
def test_no_value_is_biased(share, floor):
    """Not where the curve bends, nor so near to zero that outputs have to be held back from it."""
    values = np.geomspace(0.05, 900, 24)
    source = np.repeat(values, 40_000).reshape(24, -1)
    errors = round_trip(Signal.array(source), **relative(share, floor, coder="raw")).samples - source
    assert np.abs(errors.mean(axis=1) / np.maximum(share * values, floor or 0)).max() < (0.025 if floor else 0.012)


def test_areas_of_zeros_cost_next_to_nothing():
    dense = np.abs(field((96, 128))) + np.float32(1e-3)
    holed = np.where(np.add.outer(np.arange(96), np.arange(128)) % 40 < 20, dense, 0)
    whole, half = (len(Pipeline(**relative(0.001)).encode(Signal.array(each))) for each in (dense, holed))
    assert half < 0.6 * whole


@pytest.mark.parametrize("mark", [0, -100, 200])
def test_no_sample_turns_into_the_no_data_value_and_only_its_neighbours_are_spared(mark):
    source = np.arange(-3000, 3000, dtype="i2").reshape(60, 100)
    signal = Signal.of(dithercodec.Layout.of(source.shape, "i2"), source, [Tag("no data", str(mark).encode())])
    output = round_trip(signal, **relative(0.05)).samples
    np.testing.assert_array_equal(output == mark, source == mark)
    assert (output != source)[abs(source - mark - 330) < 200].mean() > 0.7


def test_an_edit_after_decoding_keeps_the_bound():
    decoded = round_trip(Signal.array(field()), **relative(0.01))
    before = decoded.samples.copy()
    decoded.samples[:9] *= -1.7
    output = round_trip(decoded).samples
    assert 0.5 < share_of_bound(output, decoded.samples, 0.01) <= 1
    assert output[9:].tobytes() == before[9:].tobytes()


@pytest.mark.parametrize(("source", "share"), [(field(), 0), (field(), 1e-9), (field(dtype="i2"), 1e-5)])
def test_a_bound_that_is_finer_than_the_type_is_lossless(source, share):
    assert recipe_of(Pipeline(**relative(share)).encode(Signal.array(source))).lossless


def test_the_flag_the_yaml_key_and_python_agree_and_info_states_the_bound(cli, folder):
    np.save("rain.npy", field())
    (folder / "p.yaml").write_text("quantizer: {rel-error: 0.01, max-error: 0.5}\n")
    cli("encode", "rain.npy", "-o", "flags.dith", "--rel-error", 0.01, "--max-error", 0.5)
    cli("encode", "rain.npy", "-o", "yaml.dith", "-c", "p.yaml")
    expected = Pipeline(**relative(0.01, 0.5)).encode(dithercodec.read("rain.npy"))
    assert (folder / "flags.dith").read_bytes() == (folder / "yaml.dith").read_bytes() == expected
    assert re.search(r"0.00999\d* of each sample's size, or 0.49\d* if that is larger", cli("info", "flags.dith").out)
    stated = json.loads(cli("info", "flags.dith", "--json").out)["relative-bound"]
    assert stated == pytest.approx({"share": 0.01, "floor": 0.5}, rel=1e-3)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"quantizer": {"rel-error": 0.1, "bits": 4}}, "takes bits or rel-error, not both"),
        ({"quantizer": {"rel-error": 0.1, "mode": "mid-tread"}}, "mode goes with one step"),
        ({"quantizer": {"rel-error": -0.1}}, "rel-error must be a number of at least 0 and below 1"),
        (relative(0.1, linear=True), "cannot be mixed in linear light"),
        (relative(0.1, palette="epaper-bwr"), "rel-error would be ignored"),
    ],
)
def test_what_does_not_go_with_it_is_refused(settings, words):
    with pytest.raises(ConfigError, match=words):
        Pipeline(**settings).encode(picture())


def test_reduce_and_a_quantizer_without_it_are_refused():
    with pytest.raises(ConfigError, match="an ordinary file cannot hold in fewer bits"):
        Pipeline(**relative(0.1)).reduce(picture())
    with pytest.raises(ConfigError, match="'lattice' would not keep to rel-error"):
        Pipeline(**relative(0.1, 2)).override({"quantizer": "lattice"})
