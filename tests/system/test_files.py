"""Outputs appear whole or not at all."""

import os
import signal
import subprocess
import sys

import pytest

from dithercodec import DitherWarning, Error, Pipeline
from dithercodec.system import files
from samples import clip

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")

# Stops in the middle of writing, and says so.
STALLED = """
import time
from dithercodec.container import records
from dithercodec.cli import main
def pack(*arguments):
    yield bytes(100_000)
    print("writing", flush=True)
    time.sleep(60)
records.pack = pack
main(["encode", "photo.png", "--force"])
"""


def names(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.mark.parametrize("nameless", [True, False])
def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch, nameless):
    if not nameless:
        monkeypatch.setattr(files, "_nameless", lambda folder: None)
    path = tmp_path / "out"
    with files.writing(path, "refuse") as file:
        file.write(b"old")
    with pytest.raises(KeyboardInterrupt), files.writing(path, "replace") as file:  # noqa: PT012
        file.write(b"new")
        raise KeyboardInterrupt
    with pytest.raises(Error, match="exists"), files.writing(path, "match") as file:
        file.write(b"new")
    with files.writing(path, "match") as file:
        file.write(b"old")
    assert (names(tmp_path), path.read_bytes()) == (["out"], b"old")


@pytest.mark.slow
@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_ctrl_c_or_a_kill_leaves_the_old_file(folder, name):
    (folder / "photo.dith").write_bytes(b"old")
    default_interrupt = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    command = [sys.executable, "-c", default_interrupt + STALLED]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"writing\n"
        process.send_signal(getattr(signal, name))
        assert b"Traceback" not in process.stderr.read()
    assert process.returncode != 0
    assert (folder / "photo.dith").read_bytes() == b"old"
    assert sys.platform != "linux" or names(folder) == ["photo.dith", "photo.png", "tune.wav"]


@pytest.mark.slow
@posix
@pytest.mark.parametrize(
    ("command", "source", "output"),
    [
        ("encode", "tune.wav", "out.dith"),
        ("reduce", "tune.wav", "out.wav"),
        ("reduce", "tune.wav", "out.flac"),
        ("decode", "clip.dith", "out.mkv"),
        ("decode", "clip.dith", "out.tif"),
    ],
)
@pytest.mark.parametrize("share", [0.2, 0.98])
def test_a_full_disk_is_named_and_leaves_the_old_file(folder, cli, command, source, output, share):
    (folder / "clip.dith").write_bytes(Pipeline().encode(clip("mono", 4, 200, 200)))
    cli(command, source, "-o", output)
    room = int(share * (folder / output).stat().st_size)
    (folder / output).write_bytes(b"old")
    code = f"import resource as r; r.setrlimit(r.RLIMIT_FSIZE, [{room}] * 2); from dithercodec.cli import main; main()"
    arguments = [sys.executable, "-B", "-c", code, command, source, "-o", output, "--force"]
    done = subprocess.run(arguments, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert done.stderr.startswith(f"error: {output}: ")
    assert "File too large" in done.stderr
    assert (names(folder), (folder / output).read_bytes()) == (["clip.dith", output, "photo.png", "tune.wav"], b"old")


@posix
def test_replacing_keeps_permissions_and_links(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.touch(0o600)
    link.symlink_to(real)
    with files.writing(link, "replace") as file:
        file.write(b"new")
    assert (link.is_symlink(), real.read_bytes(), real.stat().st_mode & 0o777) == (True, b"new", 0o600)


@pytest.mark.skipif(not hasattr(os, "geteuid") or os.geteuid(), reason="only root can give a file away")
def test_replacing_keeps_the_owner_or_says_so(tmp_path, monkeypatch):
    def replace():
        with files.writing(path, "replace") as file:
            file.write(b"new")

    def refuse(*_):
        raise PermissionError(1, "Operation not permitted")

    (path := tmp_path / "out").touch()
    os.chown(path, 1234, 5678)
    os.utime(path, (0, 0))
    replace()
    assert (path.stat().st_uid, path.stat().st_gid) == (1234, 5678)
    assert path.stat().st_mtime > 0
    monkeypatch.setattr(os, "chown", refuse)
    with pytest.warns(DitherWarning, match=r"cannot keep the (owner|group)"):
        replace()
