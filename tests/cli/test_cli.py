import json
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import dithercodec
from dithercodec import Pipeline, Tag
from samples import clip, content, picture, sound

COMMAND = [sys.executable, "-m", "dithercodec"]


@pytest.mark.parametrize(("name", "bound"), [("photo.png", 8), ("tune.wav", 128)])
def test_encode_and_decode_need_no_options(folder, cli, name, bound):
    source, packed = dithercodec.read(name), Path(name).with_suffix(".dith")
    line = cli("encode", name).out
    assert re.fullmatch(rf"{packed}: [\d,]+ -> [\d,]+ bytes, [\d.]+ bits per sample, error at most {bound}\n", line)
    assert packed.read_bytes() == Pipeline().encode(source)
    assert "ok" in cli("verify", packed).out
    assert "exists" in cli("decode", packed, status=1).err
    Path(name).unlink()
    cli("decode", packed)
    assert np.abs(dithercodec.read(name).samples.astype(int) - source.samples).max() == bound
    assert "using the recipe" in cli("encode", name, "--force").out
    cli("decode", packed, "--no-recipe", "--force")
    assert "recipe" not in cli("encode", name, "--force").out


def test_flags_override_the_file(folder, cli):
    Path("p.yaml").write_text("dither: {name: l1, alpha: 0.2}\nquantizer: {bits: 2}\nmetrics: [psnr]\nseed: 7\n")
    flags = "--dither", "L2", "--lambda", 0.3, "--max-error", 5, "--coder", "zstd", "--set", "coder.level=9"
    assert re.search(r"error at most 5, psnr \d\d\.\d+\n", cli("encode", "photo.png", "-c", "p.yaml", *flags).out)
    facts = json.loads(cli("info", "photo.dith", "--json").out)
    assert (facts["dither"], facts["coder"]) == ({"name": "l2", "lambda": 0.3}, {"name": "zstd", "level": 9})
    assert (facts["seed"], facts["step"], facts["error-bound"], facts["shape"]) == (7, 11, 5, [64, 96, 3])


@pytest.mark.parametrize("flags", [["--quantizer", "error-diffusion"], ["--linear"]])
def test_info_claims_no_bound_where_none_holds(folder, cli, flags):
    assert "no error bound" in cli("encode", "photo.png", *flags).out
    assert "no error bound" in cli("info", "photo.dith").out
    assert json.loads(cli("info", "photo.dith", "--json").out)["error-bound"] is None


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("encode nothing.png", 1, "nothing.png: No such file"),
        ("encode text.png", 1, "text.png: not a file that dithercodec reads"),
        ("encode photo.png -c text.png", 1, "text.png:1: a pipeline is a mapping"),
        ("encode photo.png -c nothing.yaml", 1, "nothing.yaml: No such file"),
        ("encode photo.png -o no/out.dith", 1, "no/out.dith: its folder does not exist"),
        ("encode photo.png -o ./photo.png --force", 1, "is an input"),
        ("reduce photo.png -o link.png --force", 1, "is an input"),
        ("reduce photo.png -o out.wav", 1, "out.wav: WAV does not hold pictures"),
        ("reduce photo.png -o out.png --format tiff", 1, "does not match"),
        ("encode tune.wav --pattern blue", 1, "tune.wav: the pattern 'blue' is for pictures"),
        ("encode photo.png --limit pixels=100", 1, "--limit pixels=6144"),
        ("decode photo.png -o out.png", 1, "photo.png: not a .dith file"),
        ("measure photo.png --metric thd", 1, "thd not measured: it is for sound"),
        ("measure photo.png --reference text.png", 1, "text.png: not a file"),
        ("encode photo.png --dither l3", 2, "Did you mean"),
        ("encode photo.png --bits 0", 2, "from 1 to 64"),
        ("encode photo.png --bits 2 --max-error 1", 2, "not both"),
        ("encode photo.png --bits 2 --set quantizer.bits=3", 2, "set twice"),
        ("encode photo.png --dither triangular --lambda 0.5", 2, "'lambda'"),
        ("encode photo.png --lambda 0,5", 2, "decimal comma"),
        ("encode photo.png --set bits", 2, "KEY=VALUE"),
        ("encode photo.png --limit pixel=1", 2, "Did you mean 'pixels'"),
        ("encode photo.png tune.wav -o out.dith", 2, "need a folder"),
        ("encode -", 2, "needs -o"),
        ("reduce photo.png -o out.png --coder raw", 2, "no use for --coder"),
        ("theory --set seed=1", 2, "only settings of the dither"),
        ("theory --span 0", 2, "span must be"),
        ("sweep photo.png -o out --bits 2 --vary bits=3,4", 2, "set twice"),
        ("sweep photo.png -o out --max-error 2 --vary quantizer=uniform,lloyd-max", 2, "not keep to max-error"),
        ("sweep photo.png -o out -c archive --vary quantizer={name:\xa0mu-law}", 2, "not keep to max-error"),
        ("sweep photo.png -o out --max-error 2 --vary bits=3,4", 2, "max-error would be ignored"),
        ("sweep photo.png -o out --lambda 0.3 --vary dither=none,gaussian", 2, "lambda would be ignored"),
        ("sweep photo.png -o out --lambda 0.3 --vary alpha=0,1", 2, "lambda would be ignored"),
        ("sweep photo.png -o out --vary metrics=psnr,ssim", 2, "metrics cannot be varied"),
        ("encode photo.png --dither l2 --set dither.name=l1", 2, "set twice"),
        ("theory --dither gaussian --optimize sigma --lambda 1 --set dither.sigma=1", 2, "set twice"),
        ("plugins show l3", 2, "Did you mean"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(folder, cli, arguments, status, message):
    Path("text.png").write_text("words")
    Path("link.png").hardlink_to("photo.png")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert message in cli(*arguments.split(" "), status=status).err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_the_format_is_told_by_content_and_any_name_works(folder, cli):
    shutil.copy("photo.png", "мой снимок 写真.WAV")
    cli("encode", "мой снимок 写真.WAV")
    cli("decode", "мой снимок 写真.dith", "-o", "out/")
    assert dithercodec.read("out/мой снимок 写真.png").layout.medium == "image"


def test_a_source_keeps_its_format_unless_that_is_lossy(folder, cli):
    dithercodec.write("a.flac", sound())
    Image.fromarray(picture().samples).save("b.jpg")
    cli("encode", "a.flac", "b.jpg", "-o", "packed")
    cli("decode", "packed", "-o", "back")
    assert sorted(path.name for path in Path("back").glob("[ab].*")) == ["a.flac", "b.png"]


@pytest.mark.slow
def test_pipes(folder):
    def run(data, *arguments):
        return subprocess.run([*COMMAND, *arguments], input=data, capture_output=True, check=True).stdout

    packed = run(Path("tune.wav").read_bytes(), "encode", "-", "-o", "-")
    assert packed == Pipeline().encode(dithercodec.read("tune.wav"))
    dithercodec.write("back.wav", dithercodec.decode(packed))
    assert run(packed, "decode", "-", "-o", "-") == Path("back.wav").read_bytes()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/fd and a shell")
@pytest.mark.parametrize("name", ["-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1", "link", "/dev/fd/3 3>&1"])
@pytest.mark.parametrize("rest", [") | cat >> log", ") >> log", "--force) >> log"])
def test_a_descriptor_gets_the_data_alone_where_it_stands(folder, name, rest):
    Path("log").write_bytes(b"before")
    Path("link").symlink_to("/dev/stdout")
    command = f"({shlex.join(COMMAND)} encode photo.png -o {name} {rest}"
    assert b"error at most" in subprocess.run(command, shell=True, capture_output=True, check=True).stderr
    assert Path("log").read_bytes() == b"before" + Pipeline().encode(dithercodec.read("photo.png"))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/fd and a shell")
@pytest.mark.parametrize("name", ["-", "/dev/stdout"])
def test_stdout_is_not_the_input(folder, name):
    before, command = Path("photo.png").read_bytes(), f"{shlex.join(COMMAND)} encode photo.png -o {name} >> photo.png"
    assert b"is an input" in subprocess.run(command, shell=True, capture_output=True).stderr
    assert Path("photo.png").read_bytes() == before


@pytest.mark.parametrize("command", ["encode", "decode", "reduce"])
def test_a_flag_strips_metadata(folder, cli, command):
    source = replace(picture(), metadata=(Tag("png:tEXt", b"Place\0home"),))
    Path("in.dith").write_bytes(Pipeline().encode(source))
    for flags in ([], ["--strip-metadata"]):
        cli(command, "in.dith", "-o", "out", "--force", *flags)
        assert (b"home" in Path("out").read_bytes()) == (not flags)


def test_salvage_lists_the_loss(folder, cli):
    Path("cut.dith").write_bytes(Pipeline(chunk=9216).encode(dithercodec.read("photo.png"))[:-1])
    assert "--salvage" in cli("verify", "cut.dith", status=1).err
    assert "cut.dith: truncated" in cli("decode", "cut.dith", status=1).err
    assert "cut.dith: lost to damage: rows 32 to 63" in cli("decode", "cut.dith", "--salvage").err


@pytest.mark.slow
def test_measure_and_theory_print_flat_json(folder, cli):
    found = cli("measure", "photo.png", "--reference", "photo.png", "--json")
    assert {key: json.loads(found.out)[key] for key in ("mse", "psnr", "ssim")} == {"mse": 0, "psnr": None, "ssim": 1}
    assert "not measured: it is for sound" in found.err
    assert "needs a reference" in cli("measure", "tune.wav").out
    assert json.loads(cli("theory", "--dither", "l2", "--lambda", 0.5, "--json").out)["alpha"] == 0.5
    best = cli("theory", "--dither", "rectangular", "--optimize", "width", "--lambda", 0.5, "--norm", 2, "--json")
    assert json.loads(best.out)["width"] == pytest.approx(0.5, abs=1e-3)


def test_quiet_keeps_only_warnings(folder, cli):
    found = cli("reduce", "tune.wav", "-o", "out.flac", "--quiet")
    assert found.out == ""
    assert re.fullmatch(r"warning: tune\.wav: [\d,]+ of 18,000 samples clipped\n", found.err)


def test_help_gives_the_defaults(folder, cli):
    encode, reduce = (" ".join(cli(command, "--help").out.split()) for command in ("encode", "reduce"))
    cli("encode", "photo.png")
    facts = json.loads(cli("info", "photo.dith", "--json").out)
    assert "Default: {name} at lambda {lambda:g} for pictures".format_map(facts["dither"]) in encode
    assert f"Default: {math.log2(255 / facts['step'] + 1):g} for pictures" in encode
    assert [f"Default: {facts[key]['name']}." in encode for key in ("quantizer", "coder")] == [True, True]
    assert "The default is lossy" in encode
    assert "Default: rectangular for pictures, triangular for sound" in reduce


def test_version_and_completion(cli):
    assert dithercodec.__version__ in cli("--version").out
    words = {"_DITHERCODEC_COMPLETE": "bash_complete", "COMP_WORDS": "dithercodec encode --dither l", "COMP_CWORD": "3"}
    offered = subprocess.run(COMMAND, env=os.environ | words, capture_output=True, text=True).stdout
    assert offered.split() == ["plain,l1", "plain,l2"]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs a pseudo-terminal")
@pytest.mark.parametrize(("source", "shares"), [("tune.wav", [b"100%"]), ("-", [])])
def test_progress_shows_on_a_terminal_only_and_has_no_share_of_a_pipe(folder, source, shares):
    command = [*COMMAND, "encode", source, "-o", "out.dith", "--set", "chunk=2000", "-f"]
    run = partial(subprocess.run, command, input=content(clip("mono", 100, 64, 48), "y4m"), check=True)
    assert run(capture_output=True).stderr == b""
    ours, theirs = os.openpty()
    run(stderr=theirs, env=os.environ | {"TERM": "xterm"})
    shown = os.read(ours, 1 << 16)
    assert b"encode" in shown
    assert re.findall(rb"\d+%", shown)[-1:] == shares
    os.close(ours)
    os.close(theirs)


@pytest.mark.parametrize("flags", [[], ["--linear"]])
def test_grey_is_not_called_lossless_and_is_measured_against_its_source(folder, cli, flags):
    line = cli("encode", "photo.png", "--grey", "--max-error", 0, *flags).out
    assert "made grey" in line
    assert "lossless" not in line + cli("info", "photo.dith").out
    assert json.loads(cli("info", "photo.dith", "--json").out)["lossless"] is False
    assert "unchanged" not in cli("reduce", "photo.png", "-o", "grey.png", "--grey", "--bits", 8, *flags).out
    for name in ("photo.dith", "grey.png"):
        found = cli("measure", name, "--reference", "photo.png", "--json")
        assert json.loads(found.out)["max-error"] == 0
        assert "reference in grey" in found.err
    assert "lossless" in cli("encode", "grey.png", "--grey", "--max-error", 0).out
    assert "but the reference is" in cli("measure", "photo.png", "--reference", "grey.png", status=1).err
    assert Pipeline().encode(dithercodec.read("photo.dith")) == Path("photo.dith").read_bytes()


@pytest.mark.parametrize("arguments", [["info", "a", "\x1b[2Jb"], ["encode", "--\x1b[2J"], ["--\x1b[2J"], ["\x1b[2J"]])
def test_a_usage_error_cannot_steer_the_terminal(folder, cli, arguments):
    assert "\\x1b[2J" in cli(*arguments, status=2).err
