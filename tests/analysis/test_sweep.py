"""Sweeps, their two files, the target search and the paper's figures."""

import csv
import shutil
import sys
from dataclasses import dataclass

import pytest

import dithercodec
from dithercodec import ConfigError, Error, Pipeline, measure, meet_target, sweep
from samples import picture, sound


def test_rows_hold_what_a_real_encode_gives():
    source, pipeline = picture(64, 64), Pipeline(quantizer={"bits": 2})
    rows = sweep(source, pipeline=pipeline)
    assert len(rows) == 2 * 11 * 2
    for row in rows[::7]:
        data = pipeline.override({"dither": row["dither"], "lambda": row["lambda"]}).encode(source)
        expected = measure(dithercodec.decode(data, reconstruct=row["reconstruct"]), source, ["psnr", "entropy"])
        assert {key: row[key] for key in ("bytes", *expected)} == {"bytes": len(data), **expected}
        assert row["reconstruct"] != "plain" or row["code-entropy"] == pytest.approx(row["entropy"])


def test_pareto_rows_are_those_that_nothing_beats():
    pipeline = Pipeline(metrics=["psnr"], reconstruct="subtractive")
    rows = sweep(picture(), pipeline=pipeline, vary={"coder": ["raw", "context"], "bits": [2, 5]})
    assert [row["pareto-bytes"] for row in rows] == [False, False, True, True]


@pytest.mark.slow
def test_a_dither_without_lambda_is_tried_once():
    rows = sweep(sound(), vary={"dither": ["triangular", "l1"], "lambda": [0.2, 0.4]})
    assert [(row["dither"], row["lambda"]) for row in rows[::2]] == [("triangular", None), ("l1", 0.2), ("l1", 0.4)]
    assert {row["dither"] for row in sweep(sound(), pipeline=Pipeline(dither="gaussian"))} == {"gaussian", "l1", "l2"}
    with pytest.raises(ConfigError, match="Did you mean 'lambda'"):
        sweep(sound(), vary={"dither.lamda": [0.2]})


def test_a_setting_is_not_lost_among_the_results():
    rows = sweep(picture(), pipeline=Pipeline(metrics=["max-error"]), vary={"max-error": [2.5]})
    assert {(row["quantizer.max-error"], row["max-error"]) for row in rows} == {(2.5, 2)}
    with pytest.warns(dithercodec.DitherWarning, match="no max-error is tried without it"):
        sweep(picture(), vary={"max-error": [2], "quantizer": ["uniform", "lloyd-max"]})
    rows = sweep(picture(), pipeline=Pipeline(dither={"alpha": 0.2}))
    assert [(row["alpha"], row["lambda"]) for row in rows[1:3]] == [(0.2, None), (None, 0)]


@pytest.mark.slow
def test_the_page_shows_everything_and_keeps_names_as_text(folder, cli, browser):
    name = "=1+1 <img src=x onerror=alert(1)> $x$ 写真.png"
    shutil.copy("photo.png", name)
    assert "4 of 4" in cli("sweep", name, "tune.wav", "-o", "out", "--vary", "lambda=0,1", "--vary", "bits=2,4").err
    with (folder / "out" / "results.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [row["file"] for row in rows] == [f"'{name}"] * 8 + ["tune.wav"] * 8

    browser.get((folder / "out" / "report.html").as_uri())
    script = browser.execute_script
    assert script("return [...document.querySelectorAll('section h2')].map(h => h.textContent)") == [name, "tune.wav"]
    assert script("return [...document.querySelectorAll('[src]')].every(e => e.src.startsWith('data:'))")
    assert script("return [...document.images].every(image => image.naturalWidth > 0)")
    assert script("return document.querySelectorAll('figure img').length") == 9
    assert script("return document.querySelectorAll('.charts img').length") >= 14
    durations = script(
        "return Promise.all([...document.querySelectorAll('audio')].map(clip => new Promise(done => {"
        "clip.onloadedmetadata = clip.onerror = () => done(clip.duration); clip.load()})))"
    )
    assert durations == pytest.approx([9000 / 44100] * 9, abs=1e-3)
    assert browser.get_log("browser") == []


@pytest.mark.slow
def test_a_sweep_over_names_draws_and_is_not_replaced_unasked(folder, cli):
    command = "sweep", "photo.png", "-o", "out", "--vary", "quantizer=uniform,error-diffusion"
    cli(*command)
    assert "error-diffusion" in (folder / "out" / "report.html").read_text()
    assert "exists" in cli(*command, status=1).err


def test_a_missing_extra_says_how_to_install_it(folder, cli, monkeypatch):
    for name in ("report", "charts"):
        monkeypatch.delitem(sys.modules, f"dithercodec.analysis.{name}", raising=False)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "dithercodec[report]" in cli("sweep", "photo.png", "-o", "out", status=1).err
    assert not (folder / "out").exists()


@pytest.mark.slow
@pytest.mark.parametrize("target", ["psnr>=30", "pique-far<=30"])
def test_no_setting_that_meets_the_target_is_smaller(target):
    source, (name, limit) = picture(96, 96), target.replace("<", ">").split(">=")

    def meets(score):
        return score >= float(limit) if ">" in target else score <= float(limit)

    data = meet_target(source, target).encode(source)
    assert meets(measure(dithercodec.decode(data), source)[name])
    grid = {"bits": range(1, 7), "lambda": [step / 10 for step in range(11)]}
    rows = sweep(source, pipeline=Pipeline(metrics=[name], reconstruct="subtractive"), vary=grid)
    assert len(data) <= min(row["bytes"] for row in rows if meets(row[name]))


def test_what_is_given_is_not_searched():
    found = meet_target(sound(), "snr>=40", Pipeline(dither={"lambda": 0.7}))
    assert (found.dither.lambda_, found.quantizer.bits) == (0.7, 7)
    with pytest.raises(Error, match=r"closest is 1\d\.\d+, with lambda"):
        meet_target(sound(), "snr>=40", Pipeline(quantizer={"bits": 2}))


def test_every_depth_is_tried():
    source = sound(300, 1, 32)
    assert meet_target(source, "max-error<=8", Pipeline(dither="none")).quantizer.bits == 28


@pytest.mark.slow
def test_a_plugins_own_parameters_are_tried_unless_they_are_given():
    @dataclass(frozen=True)
    class Narrow(dithercodec.Dither):
        width: float = 0.25

        def quantile(self, u):
            return self.width * (u - 0.5)

    @dataclass(frozen=True)
    class Stepped(dithercodec.Quantizer):
        step: int = 40
        halved: bool = False

        def levels(self, signal, brief):
            return dithercodec.Levels(self.step / (1 + self.halved))

    source, two_bits = picture(96, 96), {"bits": 2}
    assert 0.7 < meet_target(source, "bias<=5", Pipeline(dither=Narrow(), quantizer=two_bits)).dither.width <= 1.2
    assert meet_target(source, "max-error<=5", Pipeline(dither="none", quantizer=Stepped())).quantizer.step == 11
    assert meet_target(source, "max-error<=5", Pipeline(dither="none", quantizer=Stepped(20))).quantizer.halved
    plain = Pipeline(dither="triangular", quantizer=two_bits, reconstruct="plain")
    assert meet_target(source, "psnr>=19", plain).dither.width < 2
    with pytest.raises(Error, match="cannot be met"):
        meet_target(source, "psnr>=19", plain.override({"dither.width": 2}).override({"seed": 1}))


def test_settings_at_which_the_metric_has_no_value_are_passed_over():
    quiet = dithercodec.Signal.audio(sound().samples // 100, 8000)
    assert meet_target(quiet, "sfdr>=9", Pipeline(dither="none")).quantizer.bits > 6


@pytest.mark.slow
def test_a_target_on_the_command_line(folder, cli):
    assert "cannot be met" in cli("encode", "photo.png", "--target", "psnr>=50", "--bits", 2, status=1).err
    assert not (folder / "photo.dith").exists()
    assert "a target is" in cli("encode", "photo.png", "--target", "psnr=50", status=2).err
    assert "bits 4" in cli("encode", "photo.png", "--target", "psnr>=33").out


@pytest.mark.slow
def test_one_command_draws_every_figure(folder, cli):
    assert "PIQUE points" in cli("figures", "photo.png", "-o", "out").out
    drawn = sorted((folder / "out").iterdir())
    assert [path.name.split("-")[0] for path in drawn] == ["1", "2a", "2b", "3", "4", "5", "6"]
    assert all(dithercodec.read(path).samples.std() > 10 for path in drawn)


@pytest.mark.slow
def test_a_pgm_under_its_own_largest_value_takes_the_options_for_photos(folder, cli):
    (folder / "a.pgm").write_bytes(
        b"P5 56 40 4095\n" + (picture(channels=1, depth=16).samples >> 4).astype(">u2").tobytes()
    )
    assert "2 rows" in cli("sweep", "a.pgm", "--size", "28x", "--bits", 2, "--vary", "lambda=1", "-o", "out").out
