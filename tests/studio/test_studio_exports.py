"""The studio's file, its YAML and its command give the same bytes; and settings from the page name no path."""

import shlex
import zipfile
from pathlib import Path

import numpy as np
import pytest

import dithercodec
from dithercodec import ConfigError, Pipeline, Signal
from dithercodec.config import yaml_reader
from dithercodec.studio.sides import side_in
from samples import clip, picture, sky, with_sound

INKS = [{"colour": "#101010", "device": "#000000", "index": 3}, {"colour": "#d0c0b0", "device": "#ffffff", "index": 1}]
CASES = {
    "defaults": ("photo.png", "encode", {}, {}),
    "lambda": ("photo.png", "encode", {"dither": {"name": "l2", "lambda": 0.3, "norm": 1}, "coder": "fast"}, {}),
    "typed": ("photo.png", "reduce", {"quantizer": {"bits": "[5, 6, 5]"}, "seed": str(2**63 - 1)}, {"name": "bmp"}),
    "decoded": ("photo.png", "encode", {"reconstruct": "smooth", "keep": [3], "keep-flat": False}, {"name": "tiff"}),
    "inks": (
        "photo.png",
        "reduce",
        {"palette": INKS, "size": "40x", "rotate": 90},
        {"name": "h", "settings": {"invert": True}},
    ),
    "picked": (
        "photo.png",
        "encode",
        {"palette": "auto:4", "metrics": ["psnr", {"name": "ssim", "window": "gaussian"}]},
        {},
    ),
    "table": ("photo.png", "encode", {"dither": {"name": "table", "offsets": [-0.3, 1e-05]}, "grey": True}, {}),
    "screen": ("photo.png", "encode", {"pattern": {"name": "picture", "file": "screen.png"}}, {}),
    "master": ("tune.wav", "reduce", {"rate": 32000, "gain": -3.5, "keep-silence": False}, {"name": "flac"}),
    "video": ("clip.y4m", "reduce", {"quantizer": {"bits": 8}, "still": True}, {"name": "y4m"}),
    "video with sound": ("talk.dith", "encode", {"palette": "thermal", "size": "20x"}, {}),
    "awkward name": ("-it's $a; b.fits", "encode", {"quantizer": {"rel-error": 0.01}}, {}),
}


@pytest.fixture
def repeated(cli):
    """What the commands of a line write, and then remove again."""

    def run(line, name):
        before = set(Path().iterdir())
        for command in line.split(" && "):
            cli(*shlex.split(command)[1:])
        content = Path(name).read_bytes()
        for path in set(Path().iterdir()) - before:
            path.unlink()
        return content

    return run


def assert_all_alike(studio, repeated, job, settings, target):
    texts = studio("recipe", job, settings, target=target)
    exported = studio.exported(studio("export", job, settings, target=target))
    Path(texts["yamlName"]).write_text(texts["yaml"])
    assert exported.name == texts["name"]
    assert (
        exported.read_bytes() == repeated(texts["command"], texts["name"]) == repeated(texts["withYaml"], texts["name"])
    )
    return exported


@pytest.mark.parametrize(("source", "job", "settings", "target"), CASES.values(), ids=CASES)
def test_the_file_the_yaml_and_the_command_agree(ask, repeated, source, job, settings, target):
    dithercodec.write("screen.png", picture(8, 8, 1))
    dithercodec.write("clip.y4m", clip("420p10"))
    Path("talk.dith").write_bytes(Pipeline().encode(with_sound(clip())))
    dithercodec.write("-it's $a; b.fits", Signal.array(sky()))
    studio = ask(source, "screen.png")
    exported = assert_all_alike(studio, repeated, job, settings, target)
    assert target or studio("size", job, settings)["bytes"] == exported.stat().st_size


@pytest.mark.parametrize("name", yaml_reader.presets())
def test_a_preset_gives_what_the_command_gives_with_it(ask, repeated, name):
    preset = next(each for each in ask("photo.png")("start")["catalogue"]["presets"] if each["name"] == name)
    source, job = "photo.png" if "image" in preset["media"] else "tune.wav", preset["side"]["job"]
    assert f"For {job}" in preset["help"]
    exported = assert_all_alike(ask(source), repeated, job, preset["side"]["settings"], {})
    output = f"out{exported.suffix}"
    assert exported.read_bytes() == repeated(f"dithercodec {job} {source} -c {name} -o {output}", output)


@pytest.mark.parametrize(("source", "settings"), [("photo.png", {"palette": "thermal"}), ("tune.wav", {})])
def test_every_format_that_is_offered_can_be_written(ask, source, settings):
    studio = ask(source)
    offered = {each["name"]: each["suffix"] for each in studio("formats", "reduce", settings)["formats"]}
    assert offered.keys() >= ({"png", "pbm", "bin", "h"} if settings else {"wav", "flac", "aiff"})
    for name, suffix in offered.items():
        assert studio.exported(studio("export", "reduce", settings, target={"name": name})).suffix == suffix


def test_all_files_come_in_one_archive_and_a_failure_stops_no_other(ask):
    Path("other").mkdir()
    dithercodec.write("other/photo.png", picture(seed=1))
    dithercodec.write("sky.tif", dithercodec.Signal.array(sky()))
    studio = ask("photo.png", "sky.tif", "other/photo.png", "tune.wav")
    sides = {"image": {"job": "encode", "settings": {"grey": True}}, "audio": {"job": "reduce"}}
    written = studio("export_all", files=[1, 2, 3, 4], sides=sides)
    assert written["outcomes"][1]["error"].startswith("sky.tif: 'grey' is for greys and colours")
    with zipfile.ZipFile(studio.exported(written)) as archive:
        assert archive.namelist() == ["photo.dith", "photo-2.dith", "tune-dithered.wav"]
        assert archive.read("photo-2.dith") == Pipeline(grey=True).encode(dithercodec.read("other/photo.png"))


@pytest.mark.parametrize(
    "settings",
    [
        {"palette": "secret.png"},
        {"palette": "secret"},
        {"Palette": " ./secret"},
        {"pattern": "secret.png"},
        {"pattern": {"name": "picture", "file": "secret"}},
        {"pattern": {"NAME": "picture", "File": "../nowhere"}},
        {"pattern": "{name: picture, file: secret}"},
        {"metrics": [{"name": "ssim", "window": "~"}]},
    ],
    ids=str,
)
def test_the_page_cannot_name_a_file_that_is_not_open(ask, settings):
    dithercodec.write("secret.png", Signal.image(np.eye(2, dtype=bool)))
    Path("secret").write_bytes(Path("secret.png").read_bytes())
    with pytest.raises(ConfigError, match="takes no path from the page"):
        ask("photo.png")("result", "reduce", settings)


def test_a_file_named_like_a_choice_hides_no_choice(ask):
    for name in ("blue", "atkinson", "l2", "thermal"):
        Path(name).touch()
    settings = {
        "pattern": "blue",
        "dither": "l2",
        "palette": "thermal",
        "quantizer": {"name": "error-diffusion", "kernel": "atkinson"},
    }
    assert ask("photo.png")("result", "reduce", settings)["recipe"]["levels"] == "2 inks"


def test_the_pipeline_of_the_command_line_may_name_files(ask):
    dithercodec.write("screen.png", picture(8, 8, 1))
    Path("inks.hex").write_text("000000\nff8000\n")
    Path("mine.yaml").write_text("pattern: screen.png\npalette: inks.hex\n")
    studio = ask("tune.wav", "photo.png", config="mine.yaml")
    first = studio("start")
    assert (first["firstFile"], first["firstSides"]["image"]["job"]) == (2, "reduce")
    assert studio("result", file=2, side=first["firstSides"]["image"])["recipe"]["inks"][1]["colour"] == "#ff8000"
    assert ask("tune.wav", config="mine.yaml")("start")["problems"] == [
        "mine.yaml is for pictures, so it waits until you open some"
    ]


def test_a_preset_is_found_beside_a_folder_of_its_name(ask):
    Path("rgb565").mkdir()
    assert ask("photo.png", config="rgb565")("start")["firstSides"]["image"]["job"] == "reduce"


def test_an_uploaded_yaml_file_is_read_like_any_other_but_for_paths():
    text = "# For `reduce`.\ndither: {lambda: '0.5'}\npalette: thermal"
    side = side_in(text.encode("utf-16"), "mine.yaml", {}, "encode")
    assert (side.job, side.settings) == ("reduce", {"dither": {"name": "l1", "lambda": 0.5}, "palette": "thermal"})
    with pytest.raises(ConfigError, match=r"mine\.yaml:2: 'inks\.gpl' names a file"):
        side_in(b"grey: yes\npalette: inks.gpl", "mine.yaml", {}, "encode")
