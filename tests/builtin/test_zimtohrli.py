import json
import sys
from pathlib import Path

import numpy as np
import pytest
import soxr
from zimtohrli import Pyohrli

import dithercodec
from dithercodec import NotApplicableError, Signal, measure
from dithercodec_builtin.metrics import zimtohrli
from samples import music, recorded, round_trip


def distance(signal, reference):
    return measure(signal, reference, "zimtohrli")["zimtohrli"]


def test_it_is_the_mean_of_the_librarys_distances_at_48_khz():
    source = music()
    output = round_trip(source, quantizer={"bits": 8})
    theirs, ours = (soxr.resample(each.samples / 32768, 44100, 48000, "VHQ").T for each in (source, output))
    each = [Pyohrli().distance(a.astype("f4"), b.astype("f4")) for a, b in zip(theirs, ours, strict=True)]
    assert distance(output, source) == pytest.approx(np.mean(each), rel=1e-3)
    assert distance(output, source) > 3 * distance(round_trip(source, quantizer={"bits": 12}), source)


@pytest.mark.parametrize("source", [music(0.3), music(0.3, 1, "float32", 8000), recorded(np.zeros((9000, 2)))])
def test_a_sound_is_no_distance_from_itself(source):
    assert distance(source, source) == pytest.approx(0, abs=1e-6)


def test_a_long_sound_is_the_mean_of_its_stretches(monkeypatch):
    source = music(1.5, rate=48000)
    output = round_trip(source, quantizer={"bits": 8})
    thirds = ([Signal.audio(part, 48000) for part in np.split(each.samples, 3)] for each in (output, source))
    expected = np.mean(list(map(distance, *thirds)))
    monkeypatch.setattr(zimtohrli, "LONGEST", 1)
    monkeypatch.setattr(zimtohrli, "STRETCH", 0.5)
    assert distance(output, source) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("source", "reason"),
    [(music(0.1), r"at least 0\.2 s"), (recorded(np.full((9000, 1), 1e9), "float32"), "over 1,000 times full scale")],
)
def test_what_the_model_cannot_take_is_refused(source, reason):
    with pytest.raises(NotApplicableError, match=reason):
        distance(source, source)


def test_without_the_extra_it_says_what_to_install(folder, cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "zimtohrli", None)
    assert "dithercodec[hearing]" in cli("measure", "tune.wav", "--reference", "tune.wav").out
    assert "dithercodec[hearing]" in cli("encode", "tune.wav", "--target", "zimtohrli<=0.001", status=1).err


@pytest.mark.slow
def test_a_target_moves_the_margin_and_a_sweep_scores_it(folder, cli):
    dithercodec.write("music.wav", music(0.5))
    assert "margin" in cli("encode", "music.wav", "-c", "transparent", "--target", "zimtohrli<=0.0003").out
    found = json.loads(cli("measure", "music.dith", "--reference", "music.wav", "--json").out)
    assert 0.00015 < found["zimtohrli"] <= 0.0003
    cli(
        "sweep",
        "music.wav",
        "-c",
        "transparent",
        "--vary",
        "quantizer.margin=-6,6",
        "--metric",
        "zimtohrli",
        "-o",
        "report",
    )
    assert "zimtohrli" in Path("report/results.csv").read_text()
