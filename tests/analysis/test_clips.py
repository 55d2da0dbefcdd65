"""Metrics and sweeps on video."""

import io
import re
from base64 import b64decode
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import dithercodec
from dithercodec import NotApplicableError, Pipeline, Signal
from samples import clip, error, picture, read, round_trip, y4m

SOURCE = clip("420jpeg", 4, 40, 56)
OUTPUT = round_trip(SOURCE)


@pytest.mark.parametrize("metric", ["ssim", "pique", "pique-far", "delta-e-far"])
def test_a_picture_metric_is_the_mean_over_the_frames_of_luma(metric):
    pairs = zip(OUTPUT.samples, SOURCE.samples, strict=True)
    scores = [dithercodec.measure(Signal.image(ours), Signal.image(theirs), metric)[metric] for ours, theirs in pairs]
    assert dithercodec.measure(OUTPUT, SOURCE, metric)[metric] == pytest.approx(np.mean(scores))


def test_errors_are_those_of_the_worst_plane():
    errors = [error(*pair) for pair in zip(OUTPUT.parts, SOURCE.parts, strict=True)]
    scores = dithercodec.measure(OUTPUT, SOURCE)
    assert scores["mse"] == pytest.approx(max(np.mean(each**2) for each in errors))
    assert scores["flicker"] == pytest.approx(max(np.sqrt(np.mean(np.diff(each, axis=0) ** 2)) for each in errors))


def test_flicker_needs_frames():
    with pytest.raises(NotApplicableError, match="two or more frames"):
        dithercodec.measure(picture(), picture(), "flicker")


@pytest.mark.parametrize(("extensions", "deep"), [("", (940, 512)), (" XCOLORRANGE=FULL", (1023, 512))])
def test_depths_are_compared_in_the_convention_of_video(extensions, deep):
    luma, chroma = (np.full((2, 8, 8), value, "<u2") for value in deep)
    source = read(y4m([luma, chroma, chroma], "444p10", extensions=extensions))
    assert dithercodec.measure(Pipeline().reduce(source), source, "max-error")["max-error"] < 1e-9


@pytest.mark.slow
def test_a_sweep_has_flicker_and_crops_that_move(tmp_path):
    vary = {"dither": ["l1", "points"], "still": [False, True]}
    rows = dithercodec.sweep(
        clip("420p10", 4, 40, 56, speed=0), tmp_path, pipeline=Pipeline(quantizer={"bits": 4}), vary=vary
    )
    flicker = {(row["dither"], row["still"]): row["flicker"] for row in rows if row["reconstruct"] == "plain"}
    assert flicker["l1", "True"] < 0.8 * flicker["l1", "False"]
    crops = re.findall(r"image/png;base64,([^\"]+)", Path(tmp_path, "report.html").read_text())
    assert len(crops) == 1 + len(rows)
    assert {Image.open(io.BytesIO(b64decode(crop))).n_frames for crop in crops} == {4}


@pytest.mark.slow
def test_a_target_is_met():
    pipeline = dithercodec.meet_target(SOURCE, "psnr>=38", Pipeline(dither="rectangular"))
    assert 38 <= dithercodec.measure(dithercodec.decode(pipeline.encode(SOURCE)), SOURCE, "psnr")["psnr"] < 45
