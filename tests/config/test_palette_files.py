import json
import struct
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from PIL import Image

import dithercodec
from dithercodec import ConfigError, DitherWarning, Error, Pipeline
from dithercodec.config.yaml_writer import to_yaml

INKS = ((255, 255, 255), (0, 0, 0), (255, 136, 0))
GIMP = "GIMP Palette\nName: Été\nColumns: 0\n#\n# 1 2 3\n255 255 255\tWhite\n  0   0   0\t#000\n\n255 136   0\t3 é\n"
TEXTS = {
    "p.gpl": GIMP,
    "P.GPL": GIMP.replace("Columns: 0", "Channels: RGBA").replace("\t", " 255\t"),
    "p.hex": "FFFFFF\n000000\nff8800\n\n",
    "hashes.hex": "# three inks\n#ffffff\n#000\n#FF8800",
    "p.txt": "; paint.net Palette File\nFFFFFFFF\nFF000000\nFFFF8800\n",
    "p.pal": "JASC-PAL\n0100\n3\n255 255 255\n0 0 0\n255 136 0\n",
    "p.yaml": "- white\n- 000000\n- {color: [255, 136, 0]}\n",
    "keyed.yml": "palette: ['#fff', '#000', f80]\n",
}


def inks(palette):
    return Pipeline(palette=palette).palette.inks


@pytest.mark.parametrize(
    "given", ["#fff,#000,#f80", "FFF, 000, 0xff8800", "white black rgb(255, 136, 0)", INKS, np.uint8(INKS)], ids=str
)
def test_colours_may_be_written_in_many_ways(given):
    assert inks(given) == dithercodec.Palette(INKS, INKS, (0, 1, 2))


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("name", TEXTS)
def test_a_file_is_read_however_it_was_saved(folder, name, encoding, newline):
    Path(name).write_text(TEXTS[name], encoding, newline=newline)
    assert inks(name).colours == INKS


def test_windows_own_palette_is_read_unless_it_is_cut_short(folder):
    colours = b"".join(bytes([*ink, 0]) for ink in INKS)
    Path("p.pal").write_bytes(whole := b"RIFF\x1c\0\0\0PAL data" + struct.pack("<IHH", 16, 0x300, 3) + colours)
    assert inks("p.pal").colours == INKS
    Path("p.pal").write_bytes(whole[:-2])
    with pytest.raises(ConfigError, match=r"^p\.pal: truncated"):
        inks("p.pal")


def test_a_picture_gives_its_colours_as_they_come_or_as_its_table_has_them(folder):
    Image.fromarray(np.uint8([[(*INKS[0], 255), (9, 9, 9, 0), *((*ink, 255) for ink in INKS)]])).save("row.png")
    assert inks("row.png") == inks(INKS)
    table = Image.fromarray(np.uint8([[3, 0, 1]]))
    table.putpalette([*INKS[0], *INKS[1], 7, 7, 7, *INKS[2]] + [0] * 36)
    table.save("table.png")
    assert inks("table.png") == dithercodec.Palette(INKS, INKS, (0, 1, 3))


def test_a_duplicate_holds_its_place_and_is_warned_of():
    with pytest.warns(DitherWarning, match="duplicate of #ffffff"):
        assert inks("#fff,#000,white,#f80").indices == (0, 1, 3)


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ("#000,#ggg", "'#ggg' is not a colour"),
        ("#000,#12345", "'#12345' is not a colour"),
        ("255,128,0", "'255' is not a colour"),
        ([(0, 0, 0), (0, 0, 256)], "'0,0,256' is not a colour"),
        ([0, 255], "is not a colour"),
        ("#000,#ffffff80", "transparent"),
        ("#000", "2 to 256 different colours, and this has 1"),
        ("#000,black", "#000000 is a duplicate"),
        ([(value % 256, value // 256, 0) for value in range(257)], "at most 256"),
        ([{"colour": "#111", "device": "#000"}, "#000"], "duplicate device colour #000000"),
        (["#000", {"colour": "#fff", "index": 0}], "duplicate index 0"),
        (["#000", {"colour": "#fff", "index": 256}], "index must be"),
        (["#000", {"device": "#fff"}], "needs a colour"),
        (["#000", {"colour": "#fff", "idx": 3}], "Did you mean 'index'"),
        ({"black": "#000"}, "a list of inks"),
        ("auto:257", "from 2 to 256"),
        ("epaper-6color", "Did you mean 'epaper-6colour'"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_palette_gets_its_cause(given, reason):
    with pytest.raises(ConfigError, match=reason):
        inks(given)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("p.gpl", "GIMP Palette\n#\n0 0 0\n1 2 red\n", r"p\.gpl:4: '1,2,red' is not a colour"),
        ("p.hex", "000000\n\nfffff\n", r"p\.hex:3: 'fffff' is not a colour"),
        ("p.hex", "", r"p\.hex: a palette needs 2"),
        ("p.yaml", "- '#000'\n- #fff\n", r"p\.yaml:\d: .* a # needs quotes"),
        ("p.png", "not a picture", r"p\.png: not a palette"),
        ("photo.png", None, r"photo\.png: it has [\d,]+ colours"),
        ("missing.gpl", None, r"missing\.gpl: No such file"),
    ],
)
def test_a_bad_file_is_named_with_its_line(folder, name, text, message):
    if text is not None:
        Path(name).write_text(text)
    with pytest.raises(Error, match="^" + message):
        inks(name)


def test_a_pipeline_finds_its_palette_beside_it_and_can_be_saved_with_it(folder, cli):
    Path("panel").mkdir()
    Path("panel/p.gpl").write_text(GIMP, "utf-8")
    Path("panel/pipeline.yaml").write_text("palette: p.gpl\nquantizer: {kernel: atkinson}\n")
    pipeline = Pipeline.from_yaml("panel/pipeline.yaml")
    Path("saved.yaml").write_text(to_yaml(pipeline, folder))
    saved = Pipeline.from_yaml("saved.yaml")
    assert (saved.palette.inks, saved.quantizer.kernel) == (inks(INKS), "atkinson")
    jsonschema.validate({"palette": [{"colour": "#111", "index": 2}, [1, 2, 3]]}, json.loads(cli("schema").out))


def test_a_palette_flag_replaces_a_files_bits_and_implies_error_diffusion():
    assert Pipeline.from_yaml("epaper-1bit").override({"palette": "thermal"}).quantizer.bits is None
    assert Pipeline().override({"palette": "thermal", "quantizer.kernel": "sierra"}).quantizer.kernel == "sierra"


def test_a_palettes_file_is_never_overwritten_and_a_batch_notices_its_change(folder, cli):
    Image.fromarray(np.uint8([INKS])).save("inks.png")
    assert "is an input" in cli("reduce", "photo.png", "--palette", "inks.png", "-fo", "inks.png", status=1).err
    for colours, status in [(INKS, "done"), (INKS, "skipped"), (INKS[:2], "done")]:
        Image.fromarray(np.uint8([colours])).save("inks.png")
        (outcome,) = dithercodec.reduce_files("photo.png", "out", pipeline=Pipeline(palette="inks.png"), force=True)
        assert outcome.status == status
