"""The program dithdec: what it writes, what it prints, and what it refuses."""

import subprocess
import zlib
from pathlib import Path

import msgspec
import numpy as np
import pytest

import dithercodec
from dithercodec import Pipeline, Signal
from mutations import framed, records_of
from samples import ROOT, contents, field, picture, sound

pytestmark = pytest.mark.slow


@pytest.fixture
def dithdec(c_decoder, folder):
    Path("in.dith").write_bytes(Pipeline(chunk=2000).encode(picture()))

    def run(*arguments, status=0):
        done = subprocess.run([c_decoder / "dithdec", *arguments], capture_output=True, text=True)
        assert done.returncode == status, done.stderr
        return done

    return run


def with_header(data, change):
    """The file after `change` has edited the fields of its first part."""
    found = records_of(data)
    header = msgspec.msgpack.decode(found[0][2])
    change(header[2][0])
    found[0][2] = msgspec.msgpack.encode(header)
    return framed(data, found)


def test_it_writes_the_samples_and_nothing_else(dithdec, folder):
    before, done = set(folder.iterdir()), dithdec("in.dith", "out.raw")
    assert (done.stdout, done.stderr, set(folder.iterdir()) - before) == ("", "", {folder / "out.raw"})
    assert Path("out.raw").read_bytes() == dithercodec.read("in.dith").samples.tobytes()


def test_it_writes_through_a_link_and_keeps_the_mode(dithdec):
    Path("old.raw").touch(0o640)
    Path("link").symlink_to("old.raw")
    dithdec("in.dith", "link")
    assert Path("link").is_symlink()
    assert (Path("old.raw").stat().st_size, Path("old.raw").stat().st_mode & 0o777) == (40 * 56 * 3, 0o640)


@pytest.mark.parametrize(
    ("signal", "settings", "line"),
    [
        (picture(), {}, "uint8 (40, 56, 3), 8-bit, error at most 8"),
        (picture(), {"palette": "epaper-bwr"}, "uint8 (40, 56, 3), 8-bit, no error bound"),
        (sound(depth=24), {"quantizer": {"max-error": 0}}, "int32 (3000, 2), 24-bit, 44100 Hz, error at most 0"),
        (Signal.array(field()), {"quantizer": {"rel-error": 0.5}}, "float32 (40, 56), 32-bit, error at most 0."),
    ],
)
def test_info_describes_each_part(dithdec, signal, settings, line):
    Path("in.dith").write_bytes(Pipeline(**settings).encode(signal))
    assert dithdec("--info", "in.dith").stdout.startswith(line)


@pytest.mark.parametrize(
    ("arguments", "status", "refusal"),
    [
        (["in.dith"], 2, "give an input and an output"),
        (["in.dith", "a", "b"], 2, "give an input and an output"),
        (["--info", "in.dith", "out"], 2, "--info takes one file"),
        (["--force", "in.dith", "out"], 2, "no such option: --force"),
        (["--reconstruct", "smooth", "in.dith", "out"], 2, "no such reconstructor: smooth"),
        (["absent.dith", "out"], 1, "absent.dith: No such file"),
        ([".", "out"], 1, ".: Is a directory"),
        (["photo.png", "out"], 1, "photo.png: not a .dith file"),
        (["in.dith", "./in.dith"], 1, "./in.dith: that is the input"),
        (["in.dith", "absent/out"], 1, "absent/out: No such file"),
        (["in.dith", "/dev/full"], 1, "/dev/full: No space left"),
    ],
)
def test_a_refusal_names_its_cause_and_changes_nothing(dithdec, folder, arguments, status, refusal):
    before = contents(folder)
    assert f"dithdec: {refusal}" in dithdec(*arguments, status=status).stderr
    assert contents(folder) == before


@pytest.mark.parametrize("name", ["v2/video-from-a-pipe", "v2/track-silence", "v1/context-silence"])
def test_no_cut_and_no_flipped_bit_passes(dithdec, name):
    data = (ROOT / "tests" / "fixtures" / f"{name}.dith").read_bytes()
    ends = np.cumsum([9, *(20 + len(payload) for _, _, payload in records_of(data))])[:-1].tolist()
    for at in {*ends, *range(0, len(data), len(data) // 60)}:
        for damaged in (data[:at], data[:at] + bytes([data[at] ^ 4]) + data[at + 1 :]):
            Path("in.dith").write_bytes(damaged)
            message = dithdec("in.dith", "out", status=1).stderr
            assert any(word in message for word in ("truncated", "damaged", "empty", "is newer"))
    assert not Path("out").exists()


def test_a_chunk_that_fails_late_leaves_the_old_output(dithdec, folder):
    found = records_of(data := Path("in.dith").read_bytes())
    found[-1][2] = found[-1][2][:-3]
    Path("in.dith").write_bytes(framed(data, found))
    Path("out").write_bytes(b"old")
    before = contents(folder)
    assert "chunk 3 of part 0 is damaged: its codes cannot be decoded" in dithdec("in.dith", "out", status=1).stderr
    assert contents(folder) == before


def setting(*keys, to):
    def change(holder):
        for key in keys[:-1]:
            holder = holder[key]
        holder[keys[-1]] = to

    return change


@pytest.mark.parametrize(
    ("change", "refusal"),
    [
        (setting(0, 1, 0, to=2**40), "it has fewer chunks than its header states"),
        (setting(0, 1, 0, to=2**62), "no file can hold that many samples"),
        (setting(0, 1, 1, to=2**30), "it has chunks of over 16777216 samples"),
        (setting(0, 3, to=7), "its samples cannot have that depth"),
        (setting(2, to=-1), "its levels are out of range"),
        (setting(3, to=b"\0" * 4), "the table of its dither does not run from 0 to 65535"),
        (setting(5, to="seven"), "a field is missing, or of another type"),
        (setting(6, 2, to="mine\x1b[2J"), "it needs the coder 'mine?[2J', which this decoder lacks"),
        (setting(6, 3, to="smooth"), "it needs the reconstructor 'smooth', which this decoder lacks"),
        (setting(8, "future", to=1), "it needs the option 'future', which this decoder lacks"),
        (setting(8, "keep", to=[300]), "it keeps a value that no sample can have"),
        (setting(8, "tile", to=[[2, 2, 1], zlib.compress(b"ab", wbits=-15)]), "the header's tile is not valid"),
    ],
)
def test_a_header_is_checked_though_its_checksum_matches(dithdec, change, refusal):
    Path("in.dith").write_bytes(with_header(Path("in.dith").read_bytes(), change))
    assert refusal in dithdec("in.dith", "out", status=1).stderr


@pytest.mark.parametrize("options", [{"level": 0}, {"level": 9}, {"strategy": zlib.Z_FIXED}, {"memLevel": 1}], ids=str)
def test_it_reads_every_kind_of_deflate_block(dithdec, options):
    """A tile is the one stream that can hold any bytes. Rare ones get long codes, and a repeat reaches far back."""
    numbers = np.random.default_rng(0).geometric(0.2, 15_000).astype("<u2") * 257
    deflater, tile = zlib.compressobj(wbits=-15, **options), np.tile(numbers, 4).tobytes()
    change = setting(8, "tile", to=[[200, 100, 3], deflater.compress(tile) + deflater.flush()])
    Path("in.dith").write_bytes(with_header(Pipeline(coder="raw").encode(picture(200, 100)), change))
    dithdec("in.dith", "out")
    assert Path("out").read_bytes() == dithercodec.read("in.dith").samples.tobytes()


def test_a_smooth_file_is_read_by_another_reconstructor_without_a_bound(dithdec):
    Path("in.dith").write_bytes(data := Pipeline(reconstruct="smooth").encode(picture()))
    dithdec("--reconstruct", "subtractive", "in.dith", "out")
    assert Path("out").read_bytes() == dithercodec.decode(data, reconstruct="subtractive").samples.tobytes()
    assert "no error bound" in dithdec("--info", "--reconstruct", "subtractive", "in.dith").stdout


def test_it_does_not_dither_a_copied_chunk(dithdec):
    Path("in.dith").write_bytes(
        Pipeline(portable=True).encode(Signal.image(np.full((40, 50), 99, "u1") + np.eye(40, 50, dtype="u1")))
    )
    assert "cannot dither it for" in dithdec("--reconstruct", "plain", "in.dith", "out", status=1).stderr
