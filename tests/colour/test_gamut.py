"""The compiled search for mixes, against SciPy's slow and obvious ones."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog, minimize

from dithercodec import Palette
from dithercodec.colour.gamut import mixer
from dithercodec.colour.light import lab_of, points_of
from dithercodec.colour.palette import darkest_first

NOISE = np.random.default_rng(0)
INKS = {
    "line": [(0, 0, 0), (90, 90, 90), (200, 200, 200), (255, 255, 255)],
    "plane": [(0, 0, 0), (255, 255, 255), (255, 0, 0), (120, 0, 0), (255, 128, 128)],
    "cube": list(itertools.product((0, 255), repeat=3)),
    "grid": list(itertools.product((0, 85, 170, 255), repeat=3)),
    "dull": [(26, 13, 35), (185, 202, 205), (202, 184, 0), (121, 9, 0), (0, 69, 139), (40, 82, 57)],
    "many": [*map(tuple, NOISE.integers(0, 256, (256, 3)).tolist())],
}
COLOURS = np.vstack([NOISE.integers(0, 256, (40, 3)), np.arange(3, 255, 50)[:, None].repeat(3, 1), [(200, 77, 77)]])
EACH_PALETTE = pytest.mark.parametrize("inks", INKS.values(), ids=INKS)


def mixed(inks, colours, fit=False):
    """The inks' points, and a row of weights for each colour."""
    palette = darkest_first(Palette(tuple(inks), tuple(inks), tuple(range(len(inks)))), False)
    mixes = mixer(palette, fit)(np.uint8([colours])).ravel()
    weights = np.zeros((len(mixes), len(inks)))
    np.add.at(weights, (np.arange(len(mixes))[:, None], mixes["inks"]), mixes["weights"])
    return palette.points, weights


@pytest.mark.slow
@EACH_PALETTE
def test_a_colour_that_can_be_mixed_is_mixed_exactly_and_with_the_least_spread(inks):
    points, weights = mixed(inks, COLOURS)
    inside = 0
    for wanted, ours in zip(points_of(COLOURS), weights, strict=True):
        spreads = np.square(points - wanted).sum(axis=1)
        best = linprog(spreads, A_eq=np.vstack([points.T, np.ones(len(points))]), b_eq=[*wanted, 1])
        if best.success:
            inside += 1
            assert ours @ points == pytest.approx(wanted, abs=1e-4)
            assert ours @ spreads <= best.fun + 1e-4
    assert inside >= 3
    assert weights.sum(axis=1) == pytest.approx(1, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["line", "plane", "dull"])
def test_any_other_goes_to_the_nearest_in_cielab(name):
    points, weights = mixed(INKS[name], COLOURS)
    excess = []
    for wanted, ours in zip(lab_of(points_of(COLOURS)), weights, strict=True):

        def distance(shares, wanted=wanted):
            return 100 * np.linalg.norm(lab_of(shares @ points / shares.sum()) - wanted)

        best = minimize(distance, np.ones(len(points)), bounds=[(1e-9, 1)] * len(points))
        excess.append(distance(ours) - best.fun)
    assert np.mean(excess) < 0.2
    assert max(excess) < 2


def test_fit_lays_the_greys_between_the_darkest_ink_and_the_lightest():
    greys = np.arange(1, 255)[:, None].repeat(3, 1)
    points, weights = mixed(INKS["dull"], greys, fit=True)
    light = points_of(greys)[:, :1] / 1.16
    np.testing.assert_allclose(weights @ points, points[0] + light * (points[-1] - points[0]), atol=1e-4)


@EACH_PALETTE
@pytest.mark.parametrize("simd", ["avx2", "off"])
def test_a_mix_depends_on_its_colour_alone(inks, simd, monkeypatch):
    colours = NOISE.integers(0, 256, (3000, 3))
    _, usual = mixed(inks, colours)
    monkeypatch.setenv("DITHERCODEC_SIMD", simd)
    np.testing.assert_array_equal(mixed(inks, np.vstack([colours[::-1], colours]))[1][3000:], usual)
