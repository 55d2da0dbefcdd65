import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import dithercodec
from dithercodec import ConfigError, DitherWarning, InputError, Pipeline, Tag
from samples import clip, content, picture, planes, planes_in, public, read, worst_error, y4m

COLOURS = ["mono", "mono10", "mono16", "420jpeg", "420mpeg2", "420paldv", "411", "422", "444", "444alpha"]
COLOURS += ["420p9", "420p10", "422p12", "444p14", "420p16"]


def lossless(data, **options):
    return content(
        dithercodec.decode(Pipeline(quantizer={"max-error": 0}).encode(read(data)), recipe=False, **options), "y4m"
    )


@pytest.mark.parametrize("colours", COLOURS)
@pytest.mark.parametrize("size", [(21, 35), (1, 1), (2, 8)])
def test_planes_come_as_they_are_and_go_back(colours, size):
    source = planes(colours, 3, *size)
    data = y4m(source, colours)
    assert all(np.array_equal(*pair) for pair in zip(planes_in(read(data)), source, strict=True))
    assert lossless(data).replace(f" XYSCSS={colours.upper()}".encode(), b"") == data


@pytest.mark.parametrize("fields", ["F30000:1001 It A128:117", "F1:3 Ib A0:0", "F50:1 I? A1:1"])
@pytest.mark.parametrize("extensions", ["", " XCOLORRANGE=FULL", " XCOLORRANGE=LIMITED XCAMERA=7"])
def test_the_header_survives_encoding_and_reducing(fields, extensions):
    data = y4m(planes("420mpeg2"), "420mpeg2", fields, " XYSCSS=420MPEG2" + extensions)
    assert lossless(data) == data
    assert content(
        Pipeline().reduce(read(y4m([plane // 2 + 60 for plane in planes()], "420mpeg2", fields, extensions))), "y4m"
    ).startswith(data[: data.index(b"FRAME")])


@pytest.mark.parametrize("path", public("video/*.y4m"))
def test_real_files_come_back_byte_for_byte(path):
    assert lossless(path.read_bytes()) == path.read_bytes()


def test_the_fields_of_frames_survive_and_are_cut():
    data = b"YUV4MPEG2 W2 H1 F25:1 Im A0:0 Cmono\nFRAME Itpp\nabFRAME\ncdFRAME Ibii\nef"
    assert lossless(data) == data
    assert lossless(data, only=slice(1, 3)) == data.replace(b"FRAME Itpp\nab", b"")


GOOD = y4m(planes(), "420jpeg")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (GOOD[:-1], r"truncated: frame 4 .* lacks 1 of"),
        (GOOD + b"FRA", r"truncated: frame 5"),
        (GOOD + y4m(planes("444", 2, 8, 8), "444"), r"another video begins at frame 5 .*W8 H8"),
        (GOOD.replace(b"W35", b"W36"), r"size or format changes: frame 1"),
        (GOOD.replace(b"W35", b"W-5"), "no valid width"),
        (GOOD.replace(b"420jpeg", b"420p17"), "colour space '420p17'"),
        (GOOD.replace(b"W35", b"W999999999"), "over the limit"),
        (GOOD[:30], "header has no end"),
        (GOOD[: GOOD.index(b"FRAME")], "no frames"),
        (y4m(planes("mono16"), "mono10"), r"frame 0 .* more than 10 bits"),
        *[(b"YUV4MPEG2 W3 H2 C422p10\n" + (b"FRAME\n" + bytes(24)) * count, "lacks its last byte") for count in (1, 2)],
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_and_leaves_no_output(folder, cli, data, cause):
    Path("bad.y4m").write_bytes(data)
    with pytest.raises(InputError, match=f"bad.y4m.*{cause}"):
        dithercodec.read("bad.y4m")
    cli("encode", "bad.y4m", status=1)
    assert not Path("bad.dith").exists()


def test_a_tag_cannot_forge_a_header():
    video = replace(clip("mono"), metadata=(Tag("video:rate", b"1:1 W9\nFRAME"),))
    with pytest.warns(DitherWarning, match="the frame rate"):
        assert worst_error(read(content(video, "y4m")), video) == 0


def test_it_holds_only_whole_video():
    with pytest.raises(ConfigError, match="Y4M holds only video"):
        content(picture(), "y4m")
    with pytest.raises(ConfigError, match="not the planes"):
        content(replace(clip(), others=clip().others[:1]), "y4m")


def test_planes_go_to_other_formats_as_stacks(folder, cli):
    Path("a.y4m").write_bytes(y4m(planes("mono"), "mono"))
    cli("encode", "a.y4m", "--max-error", 0)
    assert "the frame rate" in cli("decode", "a.dith", "-o", "a.tif").err
    cli("decode", "a.dith", "-o", "a.png", "--only", "2:3")
    assert np.array_equal(dithercodec.read("a.tif").samples, planes("mono")[0])
    assert np.array_equal(dithercodec.read("a.png").samples[..., 0], planes("mono")[0][2])


@pytest.mark.slow
def test_through_pipes():
    def piped(data, *words):
        command = [sys.executable, "-m", "dithercodec", *words, "-", "-o", "-"]
        return subprocess.run(command, input=data, capture_output=True, check=True).stdout

    deep = y4m(planes("422p10"), "422p10")
    assert worst_error(read(piped(piped(deep, "encode"), "decode")), read(deep)) == 8
    assert b" C422 " in piped(deep, "reduce")[:60]
