"""A video goes through a pipe as it comes, with no temporary file."""

import io
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import dithercodec
from dithercodec import Pipeline, reader
from dithercodec.batch import tasks
from dithercodec.system import files
from dithercodec_builtin.formats.video.containers import Mkv
from samples import clip, content, read, worst_error

SOURCE = clip("420jpeg", 200, 32, 48)


@pytest.fixture
def piped(folder, cli, monkeypatch):
    """Runs a command from stdin to stdout. `share` is how much it had read when half of its output had come."""

    def run(data, *words, spools=False, status=0):
        stdin, pieces = io.BytesIO(data), []

        class Out(io.RawIOBase):
            def write(self, piece):
                pieces.append((stdin.tell(), bytes(piece)))

        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdin", SimpleNamespace(buffer=stdin, isatty=lambda: False))
            patch.setattr(sys, "stdout", SimpleNamespace(buffer=Out(), isatty=lambda: False, flush=lambda: None))
            if not spools:
                patch.setattr(files, "_scratch_file", lambda: pytest.fail("it made a temporary file"))
            err = cli(words[0], "-", "-o", "-", "--threads", 1, *words[1:], status=status).err
        share = pieces[len(pieces) // 2][0] / len(data) if pieces else None
        return SimpleNamespace(data=b"".join(piece for _, piece in pieces), share=share, err=err)

    monkeypatch.setattr(reader, "SHORT", 4096)
    monkeypatch.setattr(tasks, "LONG", 4096)
    return run


def test_y4m_is_encoded_and_decoded_as_it_comes(piped):
    encoded = piped(content(SOURCE, "y4m"), "encode")
    decoded = piped(encoded.data, "decode", "--no-recipe")
    assert max(encoded.share, decoded.share) < 0.8
    assert worst_error(read(decoded.data), SOURCE) == 2


def test_a_file_of_known_length_is_decoded_as_it_comes_but_without_its_recipe(piped):
    decoded = piped(data := Pipeline().encode(SOURCE), "decode", "--format", "mkv")
    assert "the recipe is left out" in decoded.err
    assert worst_error(read(decoded.data), dithercodec.decode(data)) == 0


@pytest.mark.parametrize(
    ("format", "options"),
    [("y4m", ["--bits", 4]), ("mkv", ["--size", "24x"]), ("y4m", ["--palette", "thermal", "--format", "gif"])],
)
def test_reduce_gives_a_pipe_what_it_gives_a_file(piped, cli, format, options):
    Path(f"a.{format}").write_bytes(data := content(SOURCE, format))
    cli("reduce", f"a.{format}", "-o", "b", *options)
    assert worst_error(read(piped(data, "reduce", *options).data), dithercodec.read("b")) == 0


def test_an_automatic_palette_waits_for_the_whole_clip(piped):
    assert piped(content(SOURCE, "y4m"), "reduce", "--format", "gif", spools=True).share == 1


@pytest.mark.parametrize(
    ("job", "data"),
    [("encode", content(SOURCE, "y4m")), ("decode", Pipeline().encode(SOURCE))],
    ids=["encode", "decode"],
)
def test_a_pipe_that_breaks_off_is_an_error(piped, job, data):
    assert "stdin: truncated" in piped(data[:-500], job, status=1).err


def test_a_full_disk_is_named_as_such():
    class Full(io.BytesIO):
        def write(self, data):
            raise OSError(28, "No space left on device")

    with pytest.raises(OSError, match="No space left"):
        Mkv().write(Full(), SOURCE)
