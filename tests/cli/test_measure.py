"""`measure` at another rate, and on folders."""

import json
import shutil
from pathlib import Path

import pytest
import soxr

import dithercodec
from dithercodec import InputError, Signal, measure
from samples import music

TRIANGULAR_ERROR = 1.5 / 32768


def scores(cli, *arguments, status=0):
    return json.loads(cli("measure", *arguments, "--json", status=status).out)


@pytest.fixture
def mixes(folder):
    Path("mixes").mkdir()
    whole = music(0.5, depth=24, rate=96000).samples
    for name, part in {"1.wav": whole[:20001], "2.wav": whole[20001:]}.items():
        dithercodec.write(f"mixes/{name}", Signal.audio(part, 96000, depth=24))
    shutil.copy("photo.png", "mixes/cover.png")


def test_a_master_differs_from_its_mix_by_its_dither(mixes, cli):
    cli("reduce", "mixes/1.wav", "--rate", 44100, "--gain", -0.5, "-o", "master.wav")
    found = scores(cli, "master.wav", "--reference", "mixes/1.wav", "--gain", -0.5)
    assert found["mse"] == pytest.approx(0.25 / 32768**2, rel=0.05)
    assert found["max-error"] <= TRIANGULAR_ERROR
    assert scores(cli, "master.wav", "--reference", "mixes/1.wav")["snr"] < 26
    assert "resampled from 96000 Hz" in cli("measure", "master.wav", "--reference", "mixes/1.wav").out


def test_another_resampler_may_round_the_length_but_not_cut_it():
    mix = music(0.5, depth="float64", rate=48000)
    master = soxr.resample(mix.samples, 48000, 44100, "HQ")
    assert measure(Signal.audio(master[:-1], 44100), mix, "snr")["snr"] > 60
    for wrong in (master[:-3], master[:, :1]):
        with pytest.raises(InputError, match=r"44100 Hz.*, but the reference is .*48000 Hz"):
            measure(Signal.audio(wrong, 44100), mix)


@pytest.mark.parametrize("flags", [[], ["--gapless"]])
def test_two_folders_are_compared_file_by_file(mixes, cli, flags):
    cli("reduce", "mixes", *flags, "--rate", 44100, "--gain", -1, "--format", "flac", "-o", "cd")
    found = scores(cli, "cd", "--reference", "mixes", "--gain", -1)
    assert list(found) == ["1.flac", "2.flac", "cover.png"]
    assert max(each["max-error"] for each in found.values()) <= TRIANGULAR_ERROR
    assert found["cover.png"]["psnr"] is None
    text = cli("measure", "cd", "--reference", "mixes", "--gain", -1, "--metric", "snr").out
    assert text.split()[:3] == ["file", "snr", "1.flac"]
    assert "--gain is for sound, so it was not applied to pictures" in text
    assert ("one gapless album" in text) == bool(flags)


def test_files_without_a_partner_are_named(mixes, cli):
    shutil.copy("photo.png", "mixes/1.png")
    cli("encode", "mixes", "-o", "packed")
    Path("packed/2.dith").rename("packed/3.dith")
    shutil.copy("packed/1.dith", "packed/1.wav.dith")
    found = cli("measure", "packed", "--reference", "mixes", "--metric", "mse", status=1)
    assert [line.split()[0] for line in found.out.splitlines()] == ["file", "1.png", "1.wav.dith", "cover.png"]
    for words in ("1.dith: its reference could be", "3.dith: it has no reference", "2.wav: it has no counterpart"):
        assert words in found.err


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ("mixes --reference tune.wav", 2, "two files, or two folders"),
        ("tune.wav --gain 1", 2, "needs --reference"),
        ("tune.wav --reference tune.wav --gain nan", 2, "gain"),
        ("mixes --reference nowhere", 1, "nowhere: there is no picture, sound or .dith file"),
        ("mixes --metric mse", 1, "mse applies to none of its files"),
    ],
)
def test_what_cannot_be_compared_is_refused(mixes, cli, arguments, status, cause):
    assert cause in cli("measure", *arguments.split(), status=status).err
