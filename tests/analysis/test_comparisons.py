"""A user's dither beside the paper's: its curve, the means over seeds, and the answer."""

import html
from dataclasses import field, make_dataclass
from typing import Annotated

import numpy as np
import pytest
from msgspec import Meta

import dithercodec
from dithercodec import ConfigError, Pipeline, sweep
from dithercodec.analysis import charts, curves, grid
from dithercodec.analysis.answer import Contest
from dithercodec.analysis.experiment import run_experiment
from dithercodec.analysis.series import Mean, Series, series_of
from samples import picture


def mine(name, annotation, default):
    def quantile(self, u):
        return (u - 0.5) * getattr(self, name) / default

    fields = [("flag", bool, field(default=False)), (name, annotation, field(default=default))]
    return make_dataclass("Mine", fields, bases=(dithercodec.Dither,), namespace={"quantile": quantile}, frozen=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "annotation", "default", "key", "ends"),
    [
        ("lambda_", float, 0.5, "lambda", (0, 1)),
        ("width", float, 1.0, "dither.width", (0, 2)),
        ("width", Annotated[float, Meta(gt=0, le=1.5)], 1.0, "dither.width", (0.045, 1.5)),
        ("alpha", Annotated[float, Meta(ge=0.2, le=1)], 0.5, "alpha", (0.2, 1)),
        ("steps", Annotated[int, Meta(ge=1, le=9)], 4, "dither.steps", (1, 8)),
    ],
)
def test_a_dither_is_a_curve_over_its_own_parameter_beside_l1_and_l2(name, annotation, default, key, ends):
    rows = sweep(picture(16, 16), pipeline=Pipeline(dither=mine(name, annotation, default)(), metrics="psnr"))
    values = [row[key] for row in rows if row["dither"] == "unregistered:Mine"]
    assert (min(values), max(values)) == ends
    assert default in values
    assert [row["dither"] for row in rows[-44:]] == ["l1"] * 22 + ["l2"] * 22


def test_what_was_given_stays_on_the_curve_and_off_the_papers():
    points = grid.points(Pipeline(dither={"name": "points", "count": 3, "alpha": 0.4}), None)
    assert points[0].changes == {"dither": "points", "alpha": 0.4}
    assert {getattr(point.pipeline.dither, "count", None) for point in points} == {3, None}
    assert {point.pipeline.dither.alpha for point in points[1:]} == {None}
    assert [point.changes for point in grid.points(Pipeline(dither="table"), None)[:2]] == [
        {"dither": "table"},
        {"dither": "l1", "lambda": 0},
    ]


def test_seeds_give_means_and_standard_errors():
    points = grid.with_seeds(grid.points(Pipeline(metrics="psnr", seed=5), {"lambda": [1, 0.5]}), 3)
    experiments = [run_experiment("", picture(seed=seed), points, None) for seed in (0, 1)]
    rows = [row for each in experiments for row in each.rows if (row["lambda"], row["reconstruct"]) == (1, "plain")]
    assert [row["seed"] for row in rows] == [5, 6, 7] * 2
    by_seed = np.reshape([row["psnr"] for row in rows], (2, 3)).mean(axis=0)
    _, plain = series = series_of(experiments)
    assert plain.means[1].figures["psnr"] == pytest.approx(by_seed.mean())
    assert plain.means[1].errors["psnr"] == pytest.approx(by_seed.std(ddof=1) / 3**0.5)
    assert len(curves.along_axes(series, {"psnr": ""}).axes[0].containers) == 2
    with pytest.raises(ConfigError, match="not both"):
        sweep(picture(), vary={"seed": [1, 2]}, seeds=2)


def curve(name, *points, error=0):
    means = [
        Mean({"lambda": place}, {"entropy": cost, "bias": score}, {"bias": error}, None)
        for place, (cost, score) in enumerate(points)
    ]
    return Series(name, "subtractive", "lambda", means)


def contest(*series):
    return Contest(series, Pipeline(metrics="bias").metrics[0])


def test_the_answer_says_who_wins_where_and_by_how_much():
    found = contest(
        curve("l1", (1, 50), (3, 30), (5, 10)), curve("mine", (1, 50), (2, 20)), curve("l2", (1, 50), (9, 40))
    )
    assert found.best().startswith("Best bias (lower is better): l1 with 10 at lambda 2; then mine with 20")
    assert found.wins("entropy") == (
        "mine wins from 2 to 3 bits, most at 2: by 20 over l1, which needs 4 bits to match that. "
        "l1 wins from 5 to 9 bits, most at 5: by 10 over mine, which never matches that. "
        "l2 never clearly wins, and trails by up to 35, at 5 bits."
    )


def test_neither_chance_nor_a_gap_in_a_curve_wins():
    noisy = contest(curve("a", (1, 50), (2, 20), error=2), curve("b", (1, 50), (2, 23), error=2))
    assert noisy.wins("entropy") == "None is clearly the best anywhere."
    sparse = contest(curve("sparse", (1, 50), (5, 10)), curve("dense", (1, 50), (2, 49), (4, 30), (5, 10)))
    assert sparse.wins("entropy") == "None is clearly the best anywhere."


def test_no_legend_lies_over_the_data():
    figure = curves.against(
        [curve(f"{'long ' * n}name", (1, n), (2, 3)) for n in range(20)], ("entropy", ""), {"bias": ""}
    )
    charts.rendered(figure, "png")
    (legend,) = figure.legends
    assert len(legend.texts) == 20
    assert 0 <= legend.get_window_extent().y0 < legend.get_window_extent().y1 < figure.axes[0].get_tightbbox().y0


@pytest.mark.slow
def test_the_report_opens_with_the_answer_and_says_how_it_was_made(folder, cli):
    command = "sweep photo.png --bits 2 --dither points --seeds 2 --metric bias -o out"
    *answer, _ = cli(*command.split()).out.splitlines()
    opening = html.unescape((folder / "out" / "report.html").read_text("utf-8")).partition("<section>")[0]
    assert "points wins" in answer[1]
    for text in (*answer, "Means over 2 seeds", "uniform (bits 2)", "coder: context", command, dithercodec.__version__):
        assert text in opening


@pytest.mark.slow
def test_the_figures_take_a_dither(folder, cli):
    cli("figures", "photo.png", "-o", "paper")
    assert "triangular" in cli("figures", "photo.png", "-o", "mine", "--dither", "triangular", "--seeds", 2).out
    same = [
        path.stem
        for path in (folder / "mine").iterdir()
        if path.read_bytes() == (folder / "paper" / path.name).read_bytes()
    ]
    assert sorted(same) == ["2a-entropy-by-span", "3-stages"]
    assert "always drawn" in cli("figures", "photo.png", "-o", "out", "--dither", "l2", status=2).err


def test_a_lead_within_the_spread_between_seeds_is_not_claimed():
    a, b = curve("a", (1, 50), (2, 20)), curve("b", (1, 50), (2.1, 18))
    assert "b wins" in contest(a, b).wins("entropy")
    found = contest(*(each._replace(spreads={"bias": 1, "entropy": 0.04}) for each in (a, b)))
    assert found.wins("entropy") == "None is clearly the best anywhere."
    assert found.best().endswith(
        "a with 20 at lambda 1 or b with 18 at lambda 1, which lie within the spread between seeds."
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_one_seed_names_no_winner_between_two_names_for_one_dither(folder, cli, seed):
    alike = "dither={name: l1, lambda: 1},rectangular,{name: l1, lambda: 0.999}"
    found = cli("sweep", "photo.png", "--bits", 2, "--vary", alike, "--seed", seed, "--metric", "bias", "-o", "out").out
    assert "within the spread between seeds" in found
    assert " wins " not in found
    assert "6 rows" in found


def test_the_kernels_of_a_palette_s_own_quantizer_can_be_varied():
    kernels = ["floyd-steinberg", "atkinson", "stucki"]
    rows = sweep(picture(), pipeline=Pipeline(palette="epaper-bwr", metrics="psnr"), vary={"quantizer.kernel": kernels})
    assert [row["quantizer.kernel"] for row in rows] == kernels
