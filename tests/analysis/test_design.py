"""Dithers that are found by optimisation."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import dithercodec
from dithercodec import ConfigError, Error, Pipeline, design, measure, theory
from dithercodec.dithering.dither_table import sample_quantile
from samples import DATA, needs_data, picture, round_trip, sound


def objective(dither, weight, norm):
    found = theory(dither)
    return (1 - weight) * found["mse"] + weight * found["mace2" if norm == 1 else "msce"]


def the_papers(weight, norm):
    return Pipeline(dither={"name": f"l{norm}", "lambda": weight}).dither


@pytest.mark.slow
@pytest.mark.parametrize("norm", [1, 2])
@pytest.mark.parametrize("weight", [0, 0.1, 0.45, 0.7, 0.9])
def test_without_a_cap_it_finds_the_papers_dithers(weight, norm):
    found, expected = design(lambda_=weight, norm=norm), the_papers(weight, norm)
    assert 0.9999 < objective(found, weight, norm) / objective(expected, weight, norm) < 1.002
    assert np.abs(sample_quantile(found) - sample_quantile(expected)).max() < 0.005


@pytest.mark.slow
@pytest.mark.parametrize(
    ("norm", "ratio", "cap"),
    [(1, 1.039, 2.73), (1, 1.016, 3.2), (1, 1.009, 3.46), (2, 1.064, 2.75), (2, 1.028, 3.31), (2, 1.016, 3.75)],
)
def test_with_a_cap_it_matches_the_best_tables_of_two_to_four_points(norm, ratio, cap):
    found = design(norm=norm, max_entropy=cap)
    assert theory(found)["recompression-entropy"] <= cap
    assert round(objective(found, 0.45, norm) / objective(the_papers(0.45, norm), 0.45, norm), 3) <= ratio


@pytest.mark.slow
def test_a_cap_that_cannot_be_met_says_how_close_it_came(folder, cli):
    assert "closest has 1.585" in cli("design", "--max-entropy", 1, "-o", "out.yaml", status=1).err
    assert not Path("out.yaml").exists()
    with pytest.raises(Error, match=r"within 0.1 bits. The closest has \d"):
        design(on=picture(), metric="psnr", max_entropy=0.1)


@pytest.mark.slow
def test_any_objective():
    def leaning(dither):
        offsets = sample_quantile(dither, 256)
        return math.nan if offsets.max() > 0.45 else (offsets.mean() - 0.1) ** 2 + (offsets.std() - 0.13) ** 2

    found = design(leaning, max_entropy=3.5)
    assert leaning(found) < 1e-5
    assert theory(found)["recompression-entropy"] <= 3.5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "metric", "settings"),
    [(sound(8000), "spurs", {}), (picture(), "ssim", {}), (picture(), "bias", {"name": "lattice", "shape": "d4"})],
)
def test_on_files_it_beats_the_paper_and_keeps_to_its_cap(source, metric, settings):
    def scores(dither):
        return measure(round_trip(source, dither=dither, quantizer=quantizer), source, [metric, "entropy"])

    quantizer, sign = {"bits": 3, **settings}, -1 if metric == "ssim" else 1
    rival = scores("l2")
    found = scores(
        design(on=[source], metric=metric, pipeline=Pipeline(quantizer=quantizer), max_entropy=rival["entropy"])
    )
    assert found["entropy"] <= rival["entropy"]
    assert sign * found[metric] < sign * rival[metric]


@pytest.mark.slow
@needs_data
def test_a_design_on_two_photos_holds_on_six_others():
    photos = [dithercodec.read(path) for path in sorted(DATA.glob("kodak/*.png"))]
    settings, metrics = {"grey": True, "quantizer": {"bits": 2}}, ["entropy", "pique-far"]
    found = design(on=photos[:2], metric="pique-far", pipeline=Pipeline(**settings), max_entropy=2.5)
    (entropy, score), (l1_entropy, l1_score) = (
        np.mean(
            [[*measure(round_trip(photo, dither=each, **settings), None, metrics).values()] for photo in photos[2:]], 0
        )
        for each in (found, "l1")
    )
    assert entropy <= 0.7 * l1_entropy
    assert score <= l1_score + 1


@pytest.mark.parametrize(
    "arguments",
    [
        {"objective": len, "norm": 2},
        {"objective": 0.45},
        {"objective": str},
        {"metric": "psnr"},
        {"on": picture()},
        {"on": picture(), "metric": "psnr", "lambda_": 1},
        {"on": [], "metric": "psnr"},
        {"lambda_": 2},
        {"max_entropy": math.nan},
    ],
)
def test_arguments_that_make_no_sense_are_refused(arguments):
    with pytest.raises(ConfigError):
        design(**arguments)


@pytest.mark.slow
def test_the_command_writes_a_pipeline_and_a_plot(folder, cli):
    out = cli("design", "--norm", 2, "--bits", 3, "-o", "out.yaml", "--plot", "out.png").out
    assert out.split()[:3] == ["designed", "l1,", "lambda"]
    assert dithercodec.read("out.png").samples.std() > 10
    assert Pipeline.from_yaml("out.yaml") == Pipeline(dither=design(norm=2), quantizer={"bits": 3})
    assert "exists" in cli("design", "-o", "out.yaml", status=1).err
    assert cli("design", "-o", "out.yaml", "-f", "--json").out == cli("theory", "-c", "out.yaml", "--json").out
    cli("encode", "photo.png", "-c", "out.yaml")
    assert "offsets [123 values]" in cli("info", "photo.dith").out


@pytest.mark.slow
def test_what_the_command_prints_for_files_is_what_its_pipeline_gives(folder, cli):
    dithercodec.write("tile.png", picture(8, 8, 1))
    Path("made").mkdir()
    settings = "-c", "paper", "--pattern", "tile.png", "--metric", "psnr"
    done = cli("design", "--on", "photo.png", "photo.png", *settings, "-o", "made/out.yaml", "--json")
    assert "design: " in done.err
    cli("encode", "photo.png", "-c", "made/out.yaml")
    measured = json.loads(cli("measure", "photo.dith", "--reference", "photo.png", "--json").out)
    printed = json.loads(done.out)
    assert (printed["psnr"], printed["output-entropy"]) == (measured["psnr"], measured["entropy"])


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ("photo.png", 2, "after --on"),
        ("--on photo.png", 2, "one --metric"),
        ("--metric psnr", 2, "with --on"),
        ("--dither l2", 2, "would be ignored"),
        ("--on photo.png --metric psnr --norm 2", 2, "would be ignored"),
        ("--plot out.gif", 2, ".png or an .svg"),
        ("--max-entropy lots", 2, "max-entropy must be"),
        ("--on photo.png --metric psnr -o photo.png -f", 1, "never replaced"),
        ("--on photo.png --metric psnr --bits 8", 1, "photo.png: nothing would be dithered"),
        ("--on tune.wav --metric pique", 1, "tune.wav: the metric 'pique' is for pictures"),
    ],
)
def test_mistakes_on_the_command_line(folder, cli, arguments, status, cause):
    assert cause in cli("design", "-o", "out.yaml", *arguments.split(), status=status).err
    assert not Path("out.yaml").exists()
