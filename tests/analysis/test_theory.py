"""The numerical theory against the closed forms and the simulated entropies of docs/guides/theory.md."""

import math
from dataclasses import dataclass

import numpy as np
import pytest

import dithercodec
from dithercodec import ConfigError, Pipeline, measure, optimize, theory
from dithercodec.analysis import paper
from samples import DATA, needs_data

BEST_ALPHA = {
    ("l1", 1): lambda w: w / (1 + math.sqrt(1 - w**2)),
    ("l1", 2): lambda w: w / (2 - w),
    ("l2", 1): lambda w: 3 * w / (4 - w),
    ("l2", 2): lambda w: w,
}


@pytest.mark.parametrize("a", np.linspace(0, 1, 8))
def test_distortions(a):
    expected = {
        "l1": [(1 + 3 * a**2 - 2 * a**3) / 12, (1 - a) ** 4 / 16, (1 - a) ** 3 / 12],
        "l2": [(1 + a**2) / 12, (1 - a) ** 2 / 16, (1 - a) ** 2 / 12],
    }
    for name, values in expected.items():
        found = theory({"name": name, "alpha": a})
        assert [found["mse"], found["mace2"], found["msce"]] == pytest.approx(values, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("weight", [0, 0.12, 0.75, 1])
@pytest.mark.parametrize(("name", "norm"), BEST_ALPHA)
def test_best_alpha(name, norm, weight):
    expected = BEST_ALPHA[name, norm](weight)
    assert optimize(name, "alpha", lambda_=weight, norm=norm) == pytest.approx(expected, abs=1e-3)
    assert theory({"name": name, "lambda": weight, "norm": norm})["alpha"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("weight", "expected"),
    [
        (0, [1.585, 1.585, 1.585, 1.585]),
        (0.12, [1.658, 2.994, 1.660, 5.069]),
        (0.25, [1.714, 3.460, 1.718, 6.142]),
        (0.45, [1.782, 4.231, 1.793, 7.024]),
        (0.75, [1.870, 5.656, 1.884, 7.808]),
        (1, [1.947, 8.240, 1.947, 8.240]),
    ],
)
def test_entropies(weight, expected):
    found = [theory({"name": name, "lambda": weight}) for name in ("l1", "l2")]
    entropies = [figures[key] for figures in found for key in ("entropy", "recompression-entropy")]
    assert entropies == pytest.approx(expected, abs=0.01)


@pytest.mark.slow
def test_any_dither_and_any_parameter():
    found = theory("triangular")
    assert "alpha" not in found
    assert [found["mse"], found["msce"]] == pytest.approx([0.25, 0], abs=1e-5)
    assert optimize("rectangular", "width", lambda_=0.4, norm=2) == pytest.approx(0.4, abs=1e-3)
    with pytest.raises(ConfigError, match="Did you mean 'sigma'"):
        optimize("gaussian", "sgima", lambda_=0.5)


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "power"), [("a2", 0.080188), ("a3", 0.078543), ("d4", 0.076603), ("e8", 0.071682)])
def test_a_lattice_has_the_power_of_its_cell(shape, power):
    none, half, full = (
        theory({"name": "l2", "alpha": alpha}, quantizer={"name": "lattice", "shape": shape}) for alpha in (0, 0.5, 1)
    )
    assert [none["mse"], half["mse"], full["mse"]] == pytest.approx([power, 1.25 * power, 2 * power], rel=0.003)
    assert [none["msce"], full["msce"]] == pytest.approx([power, 0], abs=2e-4)


@pytest.mark.slow
def test_a_lattice_of_one_dimension_gives_the_papers_dithers_back():
    @dataclass(frozen=True)
    class Line(dithercodec.Quantizer):
        def levels(self, signal, brief):
            return dithercodec.Levels(77.7, lattice=dithercodec.Lattice((1,), ()))

    for dither in ("l1", "l2", "points"):
        simulated, exact = theory(dither, quantizer=Line()), theory(dither, quantizer="uniform")
        assert [simulated["mse"], simulated["msce"]] == pytest.approx([exact["mse"], exact["msce"]], rel=0.005)


def test_the_command_takes_a_lattice_and_nothing_that_it_would_ignore(cli):
    lattice = "theory", "--quantizer", "lattice"
    assert "subtractive-mse  0.076" in cli(*lattice, "--set", "quantizer.shape=d4").out
    for more in (["--span", 4], ["--set", "bits=3"], ["--optimize", "alpha", "--lambda", 1]):
        cli(*lattice, *more, status=2)
    assert "'mu-law' has not" in cli("theory", "--quantizer", "mu-law", status=2).err


@pytest.mark.slow
@needs_data
@pytest.mark.parametrize(
    ("name", "l1", "l2", "gap"),
    [
        ("kodim03", (3.09, 14.9), (5.73, 15.0), 52),
        ("kodim09", (3.19, 19.8), (5.84, 20.5), 49),
        ("kodim23", (3.11, 10.7), (5.74, 11.0), 58),
    ],
)
def test_the_kodak_table_and_the_headline(name, l1, l2, gap):
    photo = dithercodec.read(DATA / "kodak" / f"{name}.png")
    for family, (entropy, score) in {"l1": l1, "l2": l2}.items():
        # PIQUE varies by 0.45 from seed to seed, and the table's figures come from one seed.
        pipelines = [Pipeline.from_yaml("paper").override({"dither": family, "seed": seed}) for seed in range(10)]
        found = [measure(dithercodec.decode(pipeline.encode(photo))) for pipeline in pipelines]
        assert [each["entropy"] for each in found] == pytest.approx([entropy] * 10, abs=0.02)
        assert np.mean([each["pique-far"] for each in found]) == pytest.approx(score, abs=1)
    points, saving = paper.headline(paper.experiment(photo, paper.points(2)))
    assert points == pytest.approx(gap, abs=4)
    assert points >= 45
    assert saving >= 0.4
