"""Vector levels: the error, its bound, and all that works with even levels."""

import io
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pytest

import dithercodec
from dithercodec import ConfigError, InputError, Lattice, Levels, Limits, Pipeline, Signal, decode
from dithercodec.container.records import Container
from dithercodec.dithering.vectors import Vectors
from dithercodec.registry import discovery
from dithercodec.signals.lattice import grids_of, sides_of
from dithercodec.testing import check
from dithercodec_builtin.quantizers.lattice import SHAPES
from samples import error, page, picture, round_trip, sound

POWERS = {"a2": 0.080188, "a3": 0.078543, "d4": 0.076603, "e8": 0.071682}
FACE_CENTRED = Lattice((1, 1, 1), ("110", "011"))
LATTICES = {**SHAPES, "fcc": FACE_CENTRED, "uneven": Lattice((2, 1, 5, 1, 3), ("11100", "00111"))}
shapes = pytest.mark.parametrize("shape", SHAPES)


def lattice(shape, **values):
    return {"name": "lattice", "shape": shape, **values}


def recipe_of(data):
    return Container(io.BytesIO(data), Limits()).recipe


def neighbours(each):
    """Every point near the origin, in steps."""
    whole = np.array(list(product((-1, 0, 1), repeat=each.size)))
    return (whole[:, None] + grids_of(each) / 2).reshape(-1, each.size) * sides_of(each)


@pytest.mark.parametrize("each", LATTICES.values(), ids=LATTICES)
def test_the_kernel_finds_the_nearest_point(each):
    points = neighbours(each)
    inputs = np.random.default_rng(0).uniform(-0.5, 0.5, (70, each.size)) * sides_of(each)
    codes = Vectors(each, inputs.shape).nearest(inputs, np.zeros(inputs.shape, np.float32))
    found = np.square(codes * sides_of(each) / 2 - inputs).sum(axis=1)
    assert found == pytest.approx([np.square(points - x).sum(axis=1).min() for x in inputs], abs=1e-3)


@pytest.mark.parametrize("each", LATTICES.values(), ids=LATTICES)
def test_a_dither_follows_the_radial_rule(each):
    points = neighbours(each)
    points = points[(np.square(points).sum(axis=1) < 12) & points.any(axis=1)]
    numbers = np.random.default_rng(0).integers(0, 65536, (70, each.size), np.uint16)
    vectors, radii = Vectors(each, numbers.shape), np.arange(32769, dtype=np.int32)
    in_cell, clipped = (vectors.dither(numbers, sizes) * sides_of(each) for sizes in (radii, radii.clip(0, 26214)))
    shares = (2 * in_cell @ points.T / np.square(points).sum(axis=1)).max(axis=1, keepdims=True)
    assert shares.max() <= 1.0001
    assert (shares < 0.8).any()
    np.testing.assert_allclose(clipped, in_cell * np.minimum(1, 0.8 / shares), atol=2e-4)


@shapes
@pytest.mark.parametrize("amplitude", [90, 3e6])
def test_the_subtractive_error_has_the_power_of_the_cell_whatever_the_signal(shape, amplitude):
    source = Signal.audio(np.rint(amplitude * np.sin(np.arange(200_001) / 300)).astype(np.int32), 44100, depth=24)
    errors = error(round_trip(source, quantizer=lattice(shape, bits=16), coder="raw", keep_silence=False), source) / 256
    assert np.mean(errors**2) == pytest.approx(POWERS[shape], rel=0.01)
    assert abs(np.corrcoef(errors, source.samples)[0, 1]) < 0.01
    assert np.abs(errors).max() == pytest.approx(SHAPES[shape].width / 2, rel=0.03)


@pytest.mark.slow
@shapes
@pytest.mark.parametrize("reconstruct", ["subtractive", "plain", "smooth"])
@pytest.mark.parametrize("dither", ["rectangular", "points", "triangular"])
def test_max_error_holds_for_each_sample(shape, reconstruct, dither):
    for source, most in [(picture(30, 37, 4), 9), (sound(2001), 30), (sound(999, 1, "float32"), 0.01), (picture(), 1)]:
        pipeline = Pipeline(quantizer=lattice(shape, max_error=most), dither=dither, reconstruct=reconstruct)
        data = pipeline.encode(source)
        assert np.abs(error(decode(data), source)).max() <= recipe_of(data).bound <= most


@pytest.mark.slow
@shapes
@pytest.mark.parametrize("reconstruct", ["subtractive", "plain", "smooth"])
def test_any_length_in_any_chunks(shape, reconstruct):
    for source in (sound(1, 1), sound(7, 3), sound(1001, 1), picture(9, 1, 1), picture(5, 13)):
        pipeline = Pipeline(quantizer=lattice(shape), reconstruct=reconstruct, dither="l1")
        whole, in_pieces = (decode(pipeline.override({"chunk": size}).encode(source)) for size in (9999, 5))
        np.testing.assert_array_equal(whole.samples, in_pieces.samples)


@shapes
def test_silence_stays_silent_and_costs_little(shape):
    samples = np.pad(sound(1001).samples, ((0, 200_000), (0, 0)))
    samples[-2001:, 1] = sound(2001).samples[:, 0]
    data = Pipeline(quantizer=lattice(shape)).encode(source := Signal.audio(samples, 8000))
    output = decode(data)
    assert not output.samples[1001:, 0].any()
    assert not output.samples[1001:-2001].any()
    assert np.abs(error(output, source)).max() <= recipe_of(data).bound
    assert len(data) < len(Pipeline().encode(source)) * 1.2 + 1000


@pytest.mark.slow
@shapes
@pytest.mark.parametrize("reconstruct", ["subtractive", "plain"])
@pytest.mark.parametrize("size", [{"bits": 2}, {"bits": 7}, {"max_error": 2}], ids=str)
def test_a_second_generation_loses_nothing(shape, reconstruct, size):
    flat = Signal.image(np.pad(picture(41, 61).samples, [(0, 0), (19, 0), (0, 0)], constant_values=255))
    for source in (flat, Signal.audio(np.pad(sound(3001, 1).samples, [(0, 1100), (0, 0)]), 8000)):
        first = round_trip(source, quantizer=lattice(shape, **size), reconstruct=reconstruct)
        np.testing.assert_array_equal(round_trip(first).samples, first.samples)


@shapes
def test_smooth_comes_closer_and_keeps_its_codes(shape):
    source = Signal.audio(sound(9001).samples // 2, 8000)
    data = Pipeline(quantizer=lattice(shape, bits=5)).encode(source)
    smooth = decode(data, reconstruct="smooth")
    assert error(smooth, source).std() < 0.7 * error(decode(data), source).std()
    np.testing.assert_array_equal(round_trip(smooth).samples, smooth.samples)
    clipped = round_trip(picture(90, 90), quantizer=lattice(shape, bits=3), reconstruct="smooth")
    np.testing.assert_array_equal(round_trip(clipped).samples, clipped.samples)


def test_the_codes_of_noise_have_the_entropy_of_even_levels():
    noise = Signal.audio(np.random.default_rng(0).normal(0, 0.1, 50_000), 8000)
    rows = dithercodec.sweep(
        noise, pipeline=Pipeline(quantizer={"bits": 8}), vary={"quantizer": ["uniform", "lattice"]}
    )
    assert rows[2]["code-entropy"] == pytest.approx(rows[0]["code-entropy"], abs=0.02)


def test_an_edit_moves_only_its_own_vector():
    first = round_trip(picture(20, 40, 1), quantizer="lattice")
    samples = first.samples.copy()
    samples[3, 10] = 255 - samples[3, 10]
    changed = round_trip(replace(Signal.image(samples), metadata=first.metadata)).samples != samples
    assert changed.any()
    changed[3, 8:16] = False
    assert not changed.any()


def test_exact_chunks_and_samples_on_the_levels_stay_exact():
    for source in (page(), Signal.audio(sound().samples & -16, 8000)):
        np.testing.assert_array_equal(round_trip(source, quantizer="lattice").samples, source.samples)
    data = Pipeline(quantizer="lattice").encode(page())
    assert 0 < np.abs(error(decode(data, reconstruct="plain"), page())).max() <= 2 * recipe_of(data).bound


@pytest.mark.slow
def test_a_third_partys_lattice_outlives_its_plugin(monkeypatch):
    @dataclass(frozen=True)
    class FaceCentred(dithercodec.Quantizer):
        def levels(self, signal, brief):
            return Levels(signal.layout.full_scale / 100, lattice=FACE_CENTRED)

    check(FaceCentred())
    assert dithercodec.theory("none", quantizer=FaceCentred())["mse"] == pytest.approx(0.078745, rel=0.005)
    data = Pipeline(quantizer=FaceCentred()).encode(source := sound(30_000, 1, "float32"))
    monkeypatch.setattr(discovery, "_unregistered", {})
    assert np.mean(error(decode(data), source) ** 2) == pytest.approx(0.078745e-4, rel=0.02)


@pytest.mark.parametrize(
    ("squares", "shifts", "cause"),
    [
        ((), (), "1 to 32 squares"),
        ((1, 1.5), ("11",), "whole numbers"),
        ((1, 1), ("111",), "a 0 or a 1 for each"),
        ((1, 1), ((1, 1),), "each a text"),
        ((1, 1, 1), ("110", "011", "101"), "follows from the others"),
    ],
)
def test_a_bad_lattice_is_refused(squares, shifts, cause):
    with pytest.raises(InputError, match=cause):
        Lattice(squares, shifts)


@pytest.mark.parametrize(
    ("settings", "job", "cause"),
    [
        ({}, "reduce", "Use encode"),
        ({"linear": True}, "encode", "linear light"),
        ({"pattern": "blue"}, "encode", "pattern 'white'"),
        ({"dither": {"name": "table", "offsets": [-0.1, 0.2]}}, "encode", "symmetric"),
    ],
)
def test_what_a_lattice_cannot_do_is_refused(settings, job, cause):
    with pytest.raises(ConfigError, match=cause):
        getattr(Pipeline(quantizer="lattice", **settings), job)(picture())
