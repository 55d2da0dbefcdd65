"""Curves as a plugin makes them, and their kernel against the specification's slow twin."""

import zlib
from dataclasses import dataclass

import numpy as np
import pytest

import dithercodec
import reference_decoder
from dithercodec import ConfigError, Curve, InputError, Levels, Pipeline, Quantizer, testing
from samples import error, picture, recipe_of, sound

PLAIN = Curve((-50, 0, 3, 4, 200, 201), (20, 1, 0.25, 9, 30))
RELATIVE = Curve((1e-250, 3, 4, 5, 6), (0.5, 0.5, 0.75, 1), relative=True)


def as_specified(curve):
    planes = np.array([*curve.values, *curve.steps], "<f8").view("u1").reshape(-1, 8).T
    return reference_decoder.Curve(curve.relative, zlib.compress(planes.tobytes(), wbits=-15))


@pytest.mark.parametrize("simd", ["on", "avx2", "off"])
@pytest.mark.parametrize("curve", [PLAIN, RELATIVE], ids=["plain", "relative"])
def test_the_kernel_gives_the_values_of_the_specification(curve, simd, monkeypatch):
    monkeypatch.setenv("DITHERCODEC_SIMD", simd)
    noise = np.random.default_rng(0)
    positions = np.concatenate([noise.normal(0, 20, 999), noise.uniform(-5000, 5000, 2001), np.arange(505, 530, 0.25)])
    expected = np.array(list(map(as_specified(curve).value, positions.tolist())))
    assert Levels(curve=curve).values(positions).tobytes() == expected.tobytes()


@pytest.mark.parametrize("curve", [PLAIN, RELATIVE], ids=["plain", "relative"])
def test_positions_undo_values_and_rise_by_one_for_each_step(curve):
    levels, sizes = Levels(curve=curve), np.geomspace(1e-3, 1e6, 500)
    for values in (sizes, -sizes):
        positions = levels.positions(values)
        np.testing.assert_allclose(levels.values(positions), values, rtol=1e-9)
        rises = (levels.values(positions + 1e-5) - values) / 1e-5
        np.testing.assert_allclose(rises, curve.steps_at(positions), rtol=1e-3)


@dataclass(frozen=True)
class Bent(Quantizer):
    def levels(self, signal, brief):
        return Levels(curve=Curve(np.array(PLAIN.values), list(PLAIN.steps)))


@pytest.mark.parametrize("source", [picture(), sound()], ids=["picture", "sound"])
def test_a_plugin_may_return_any_rising_curve(source):
    data = Pipeline(quantizer=Bent(), dither="rectangular").encode(source)
    assert np.abs(error(dithercodec.decode(data), source)).max() == recipe_of(data).bound == 15
    testing.check(Bent())


def test_feedback_on_a_curve_is_refused():
    feeding = type("Feeding", (Bent,), {"feedback": lambda *_: lambda positions, dither: positions.astype(int)})
    with pytest.raises(ConfigError, match="leaves no room for feedback"):
        Pipeline(quantizer=feeding()).encode(picture())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([0, 1], [1, 1]), "one value more"),
        ((["a", "b"], [1]), "lists of numbers"),
        (([1, 0], [1]), "finite values in rising order"),
        (([0, np.nan], [1]), "finite values in rising order"),
        (([0, 1], [0]), "positive, finite steps"),
        (([0, 1e90], [1e-290]), "far too fine"),
        (([1, 3], [1], True), "end in an octave"),
        (([1, 2], [9], True), "end in an octave of over a quarter of a step"),
        (([2, 3, 4], [0.5, 0.4], True), "never narrow"),
    ],
)
def test_what_is_no_curve_is_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        Curve(*arguments)


def test_a_curve_goes_with_no_other_levels():
    with pytest.raises(InputError, match="goes with no other levels"):
        Levels(2, curve=PLAIN)
