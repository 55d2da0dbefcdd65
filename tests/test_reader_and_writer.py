"""A third party's format works wherever a built-in one does."""

import io
import json
import shutil
from dataclasses import dataclass, replace
from pathlib import Path
from string import Template

import numpy as np
import pytest

import dithercodec
from dithercodec import ConfigError, DitherWarning, Format, InputError, Layout, Limits, PluginError, Signal, Tag
from dithercodec.metadata.exif import orientation_only
from samples import ROOT, contents, picture

ROWS = Template((ROOT / "dithercodec/registry/templates/format.txt").read_text()).substitute(name="rows", cls="Rows")
# For both media, and with no signature.
ARRAYS = """
import dataclasses, io, numpy, dithercodec
@dataclasses.dataclass(frozen=True)
class Arrays(dithercodec.Format):
    suffixes = (".arr",)
    def read(self, file, limits):
        samples = numpy.load(io.BytesIO(file.read()[::-1]))
        return dithercodec.Signal.image(samples) if samples.ndim == 3 else dithercodec.Signal.audio(samples, 8000)
    def write(self, file, signal):
        numpy.save(buffer := io.BytesIO(), signal.lines)
        file.write(buffer.getvalue()[::-1])
"""
ONLY_WRITTEN = """
import dataclasses, dithercodec
@dataclasses.dataclass(frozen=True)
class Bare(dithercodec.Format):
    prefix: str
    suffixes = (".bare",)
    def write(self, file, signal):
        file.write(self.prefix.encode() + signal.samples.tobytes())
"""


@pytest.fixture
def rows(folder, install):
    """The format that `plugins new` writes is installed, and photo.rows is photo.png in it."""
    install("acme", ROWS, "formats", rows="Rows")
    install.forget()
    dithercodec.write("photo.rows", dithercodec.read("photo.png"))


def samples(name):
    return dithercodec.read(name).samples.tolist()


@pytest.mark.slow
def test_it_works_in_every_command(rows, cli):
    cli("encode", "photo.rows")
    assert "from ROWS" in cli("info", "photo.dith").out
    assert "not carried into ROWS: the way to encode it again" in cli("decode", "photo.dith", "-o", "back/").err
    assert samples("back/photo.rows") == samples("photo.dith")
    assert json.loads(cli("measure", "back/photo.rows", "--reference", "photo.rows", "--json").out)["max-error"] == 8
    cli("reduce", "photo.rows", "-o", "two.rows", "--bits", 2)
    cli("reduce", "photo.png", "-o", "two.png", "--bits", 2)
    assert samples("two.rows") == samples("two.png")
    cli("sweep", "photo.rows", "-o", "report", "--vary", "bits=2")
    assert "photo.rows,2,subtractive" in Path("report/results.csv").read_text()
    assert "[acme 1.2]" in cli("plugins", "list", "formats").out
    assert "Suffixes: .rows; read and written" in cli("plugins", "show", "rows").out


def test_it_is_found_in_folders_by_suffix_and_by_content(rows, cli):
    Path("in/deep").mkdir(parents=True)
    for source, copy in [
        ("photo.rows", "a.rows"),
        ("photo.rows", "deep/b"),
        ("photo.png", "c.rows"),
        ("tune.wav", "."),
    ]:
        shutil.copy(source, Path("in", copy))
    cli("encode", "in", "-o", "packed")
    cli("decode", "packed", "-o", "out")
    assert sorted(contents("out")) == ["a.rows", "c.png", "deep/b.rows", "tune.wav"]
    assert "3 done" in cli("reduce", "in", "-o", "small", "--format", "rows").out
    assert "(pictures: 3)" in cli("reduce", "in", "-o", "master", "-c", "cd-master").out


def test_its_parameters_are_given_as_any_other_plugin_takes_them(rows, cli):
    cli("encode", "photo.png", "--max-error", 0)
    dithercodec.write("api", dithercodec.read("photo.png"), format={"name": "rows", "inverted": True})
    cli("decode", "photo.dith", "-o", "by-suffix.rows", "--set", "format.inverted=yes")
    cli("reduce", "photo.png", "-o", "by-name", "--format", "rows", "--set", "format.inverted=on", "--set", "bits=8")
    written = {Path(name).read_bytes() for name in ("api", "by-suffix.rows", "by-name")}
    assert len(written) == 1
    assert Path("photo.rows").read_bytes() not in written
    assert samples("api") == samples("photo.png")


def test_another_parameter_makes_a_batch_out_of_date(rows):
    def statuses(**parameters):
        outcomes = dithercodec.reduce_files("photo.png", "out", format={"name": "rows", **parameters}, force=True)
        return [outcome.status for outcome in outcomes]

    assert statuses() + statuses() + statuses(inverted=True) == ["done", "skipped", "done"]


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        (["-o", "x.rows", "--set", "format.invert=yes"], 2, "Did you mean 'inverted'"),
        (["-o", "x.rows", "--set", "format.inverted=3"], 2, "inverted must be true or false"),
        (["-o", "x.png", "--set", "format.inverted=yes"], 2, "'png' has no parameters"),
        (["-o", "x", "--set", "format.inverted=yes"], 2, "needs --format"),
        (["-o", "x.rows", "--set", "bits=2"], 2, "only the format's settings"),
        (["-o", "x", "--format", "row"], 2, "Did you mean 'rows'"),
        (["-o", "x", "--format", "jpeg"], 2, "JPEG is only read"),
        (["-o", "x.png", "--format", "rows"], 1, "does not match the name x.png"),
        (["-o", "x.rowz"], 1, "Did you mean '.rows'"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(rows, folder, cli, flags, status, cause):
    cli("encode", "photo.png")
    assert cause in cli("decode", "photo.dith", *flags, status=status).err
    assert not list(folder.glob("x*"))


def test_its_objection_is_heard(rows):
    deep = replace(picture(depth=16), format="rows")
    with pytest.raises(ConfigError, match=r"deep\.rows: ROWS holds no more than 8 bits\. Write PNG instead"):
        dithercodec.write("deep.rows", deep)
    dithercodec.write("unnamed", deep)
    assert dithercodec.read("unnamed").format == "png"


def test_a_format_without_metadata_gets_the_picture_upright_and_a_warning(rows):
    source = replace(picture(), metadata=(Tag("png:eXIf", orientation_only(6)), Tag("png:gAMA", bytes(4))))
    with pytest.warns(DitherWarning, match="not carried into ROWS: EXIF, gamma"):
        dithercodec.write("turned.rows", source)
    assert samples("turned.rows") == np.rot90(source.samples, -1).tolist()


def test_a_bad_file_is_named_even_if_that_shows_only_in_its_last_piece(rows, cli):
    Path("cut.rows").write_bytes(Path("photo.rows").read_bytes()[:-1])
    assert "cut.rows: truncated: 1 of 64 rows are missing" in cli("reduce", "cut.rows", "-o", "x.png", status=1).err
    assert not Path("x.png").exists()


def test_its_files_outlive_it(rows, install, cli):
    cli("encode", "photo.rows", "-o", "kept.dith")
    shutil.rmtree("site")
    install.forget()
    cli("decode", "kept.dith")
    assert samples("kept.png") == samples("kept.dith")


def test_without_a_signature_the_suffix_tells_and_the_file_says_its_medium(folder, install, cli):
    install("acme", ARRAYS, "formats", arrays="Arrays")
    install.forget()
    Path("in").mkdir()
    dithercodec.write("in/a.arr", picture())
    dithercodec.write("in/b.arr", dithercodec.read("tune.wav"))
    shutil.copy("photo.png", "in/really-png.arr")
    shutil.copy("in/a.arr", "in/unknown")
    cli("reduce", "in", "-o", "all")
    assert sorted(contents("all")) == ["a.png", "b.wav", "really-png.png"]
    assert "(pictures: 2, other files: 1)" in cli("reduce", "in", "-o", "sound", "-c", "cd-master").out
    Path("junk.arr").write_bytes(b"junk")
    assert "junk.arr: the format Arrays failed: ValueError" in cli("encode", "junk.arr", status=1).err
    with pytest.raises(InputError, match="over the limit"):
        dithercodec.read("in/a.arr", limits=Limits(pixels=9))


def test_one_that_is_only_written_is_never_an_input(folder, install, cli):
    install("acme", ONLY_WRITTEN, "formats", bare="Bare")
    install.forget()
    assert "needs a value for 'prefix'" in cli("reduce", "photo.png", "-o", "a.bare", status=1).err
    cli("reduce", "photo.png", "-o", "site/a.bare", "--set", "format.prefix=hello")
    assert Path("site/a.bare").read_bytes().startswith(b"hello")
    assert "no picture or sound files" in cli("encode", "site", status=1).err
    with pytest.raises(ConfigError, match="BARE is only written"):
        dithercodec.read("site/a.bare", format={"name": "bare", "prefix": "hello"})


def test_a_broken_one_stops_nothing_and_is_named_where_it_may_be_missed(folder, install, cli):
    install("acme", "import not_there", "formats", rows="Rows")
    install.forget()
    Path("in").mkdir()
    Path("in/a.rows").write_bytes(b"rows")
    shutil.copy("photo.png", "in/misnamed.tif")
    assert cli("encode", "in/misnamed.tif", "-o", "a.dith").err == ""
    for arguments, status in [
        (["encode", "in/a.rows"], 1),
        (["decode", "a.dith", "-o", "a.rows"], 1),
        (["encode", "in"], 0),
    ]:
        assert "the format 'rows' of acme 1.2 cannot be loaded" in cli(*arguments, status=status).err


def test_a_greedy_one_gets_only_its_own_suffix_and_what_no_built_in_knows(folder, install):
    install("acme", ROWS.replace("file.read(len(SIGNATURE)) == SIGNATURE", "1 // 0"), "formats", aaa="Rows")
    install.forget()
    assert dithercodec.read(shutil.copy("photo.png", "misnamed")).format == "png"
    with pytest.raises(PluginError, match=r"a\.rows: the format Rows failed: ZeroDivisionError"):
        dithercodec.read(shutil.copy("photo.png", "a.rows"))


def test_an_object_needs_no_registration_and_its_parameters_serve_reading():
    @dataclass(frozen=True)
    class Headerless(Format):
        rate: int

        def read(self, file, limits):
            samples = np.frombuffer(file.read(), np.int8)
            return Signal.of(Layout("audio", (len(samples), 1), 8, rate=self.rate), samples)

    assert dithercodec.read(io.BytesIO(b"\1\2"), format=Headerless(8000)).layout.rate == 8000
    with pytest.raises(InputError, match="it is not PNG"):
        dithercodec.read(io.BytesIO(b"\1\2"), format="png")
