"""measure, sweep and the target search, on stacks and on measurements."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import dithercodec
from dithercodec import NotApplicableError, Signal, Tag, tagging
from dithercodec.signals.signal import together
from samples import picture, round_trip, sky


def holed():
    samples = sky((3, 40, 56))
    samples[0, :20], samples[1, :9] = np.nan, -9999
    return replace(Signal.array(samples), metadata=(Tag(tagging.NO_DATA, b"-9999"),))


def test_errors_are_over_all_frames_and_leave_missing_samples_out():
    source = holed()
    output = round_trip(source)
    there = source.samples > -9999
    errors = output.samples[there].astype(float) - source.samples[there]
    scores = dithercodec.measure(output, source)
    assert scores["max-error"] == np.abs(errors).max()
    assert scores["mse"] == pytest.approx(np.mean(errors**2))
    assert scores["psnr"] == pytest.approx(10 * np.log10(np.ptp(source.samples[there]) ** 2 / scores["mse"]))
    changes = np.diff(np.where(there, output.samples.astype(float) - source.samples, 0), axis=0)
    assert scores.pop("flicker") == pytest.approx(np.sqrt(np.mean(changes**2)))
    assert scores.keys() == {"mse", "psnr", "snr", "max-error", "bias", "entropy", "autocorr-l1", "autocorr-l2"}


def test_a_metric_says_why_it_does_not_apply():
    with pytest.raises(NotApplicableError, match="models the eye"):
        dithercodec.measure(holed(), holed(), "ssim")
    with pytest.raises(NotApplicableError, match="NaN or infinity lies in other places"):
        dithercodec.measure(Signal.array(sky((3, 40, 56))), holed(), "mse")


def test_other_metrics_are_means_over_frames_and_the_worst_part_counts():
    source = Signal.array(np.stack([picture(channels=1, seed=seed).samples[..., 0] for seed in range(3)]))
    output = round_trip(source)
    pairs = zip(map(Signal.image, output.samples), map(Signal.image, source.samples), strict=True)
    mean = np.mean([dithercodec.measure(*pair, "ssim")["ssim"] for pair in pairs])
    scores = dithercodec.measure(together([source, output]), together([source, source]), ["ssim", "max-error"])
    assert scores == {"ssim": pytest.approx(mean), "max-error": 8}


@pytest.mark.slow
def test_the_commands_work_on_a_file_of_several_parts(folder, cli):
    dithercodec.write("a.tif", together([holed(), Signal.array(sky(dtype="i2", noise=40))]))
    cli("encode", "a.tif", "--target", "max-error<=3")
    assert 1 <= json.loads(cli("measure", "a.dith", "--reference", "a.tif", "--json").out)["max-error"] <= 3
    cli("sweep", "a.tif", "-o", "report", "--vary", "per-sigma=1,4")
    assert Path("report/report.html").read_text().count("data:image/png") >= 5
    coarse, _, fine, _ = dithercodec.sweep("a.tif", vary={"per-sigma": [1, 4]})
    assert (coarse["bytes"] < fine["bytes"], coarse["psnr"]) == (True, pytest.approx(fine["psnr"] - 12, abs=0.5))


def test_info_states_the_steps_and_the_bound(folder, cli):
    np.save("a.npy", np.stack([sky((99, 99), noise=4), sky((99, 99), noise=40), np.ones((99, 99), "f4")]))
    cli("encode", "a.npy", "--per-sigma", "2")
    facts, text = json.loads(cli("info", "a.dith", "--json").out), " ".join(cli("info", "a.dith").out.split())
    (low,), (high,), (none,) = facts["frame-steps"]
    assert (low, high, none, facts["error-bound"]) == pytest.approx((2, 20, 0, 10), rel=0.05)
    assert f"steps {low:.6g} to {high:.6g}" in text
    assert f"error at most {facts['error-bound']:.6g}" in text
