"""Folders."""

import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
import tifffile

import dithercodec
from dithercodec import Pipeline, decode_files, encode_files, reduce_files, verify_files
from dithercodec.codec import repeat
from dithercodec_builtin.formats.tiff import samples as tiff_samples
from samples import contents, picture, sound


@pytest.fixture
def tree(folder):
    Path("in/deep").mkdir(parents=True)
    for name in ("in/a.png", "in/deep/b.PNG", "in/deep/scan"):
        shutil.copy("photo.png", name)
    shutil.copy("tune.wav", "in/a.wav")
    Path("in/notes.txt").write_text("not a picture")


def test_the_tree_is_mirrored_and_no_two_share_an_output(tree, cli):
    assert "4 done" in cli("encode", "in", "-o", "out").out
    assert sorted(contents("out")) == ["a.png.dith", "a.wav.dith", "deep/b.dith", "deep/scan.dith"]
    assert "4 done" in cli("verify", "out").out
    cli("decode", "out", "-o", "back")
    cli("reduce", "in", "-o", "small")
    assert sorted(contents("back")) == ["a.png", "a.wav", "deep/b.png", "deep/scan.png"]
    assert sorted(contents("small")) == ["a.png", "a.wav", "deep/b.PNG", "deep/scan.png"]


def test_two_files_of_one_name_do_not_overwrite_each_other(tree, cli):
    dithercodec.write("in/deep/a.png", picture(9, 9))
    assert "would replace that of" in cli("encode", "in/a.png", "in/deep/a.png", "-o", "out", "-f", status=1).err
    assert [dithercodec.decode(data).layout.length for data in contents("out").values()] == [64]


def test_a_bad_file_is_reported_and_the_rest_go_on(tree, cli):
    Path("in/bad.png").write_bytes(b"junk")
    found = cli("encode", "in", "missing.wav", "-o", "out", status=1)
    assert "bad.png: not a file" in found.err
    assert "missing.wav: No such file" in found.err
    assert "4 done, 0 skipped as up to date, 2 failed" in found.out
    assert "no .dith files" in cli("decode", "in", status=1).err


def test_running_again_skips_what_is_complete_and_unchanged(tree):
    def statuses(**options):
        return [outcome.status for outcome in encode_files("in", "in/out", **options)]

    assert statuses() == ["done"] * 4
    assert statuses() == statuses(force=True) == ["skipped"] * 4
    dithercodec.write("in/a.png", picture(seed=1))
    Path("in/out/a.wav.dith").unlink()
    Path("in/out/deep/b.dith").write_bytes(b"cut")
    assert statuses() == ["failed", "done", "failed", "skipped"]
    assert statuses(force=True) == ["done", "skipped", "done", "skipped"]
    assert statuses(force=True, pipeline=Pipeline(seed=1)) == ["done"] * 4


@pytest.mark.parametrize("in_place", [False, True])
@pytest.mark.parametrize(("name", "newer"), [("a.png", picture(seed=1)), ("a.wav", sound(9000, depth=24, seed=1))])
def test_a_source_that_is_saved_again_meanwhile_is_not_up_to_date(tree, monkeypatch, name, newer, in_place):
    def plan_and_save(*arguments):
        plan = plan_encoding(*arguments)
        dithercodec.write(name, newer)
        (shutil.copyfile if in_place else shutil.move)(name, f"in/{name}")
        return plan

    plan_encoding = repeat.plan_encoding
    with monkeypatch.context() as patch:
        patch.setattr(repeat, "plan_encoding", plan_and_save)
        (first,) = encode_files(f"in/{name}", "out")
    assert ("changed while" in first.message) == (in_place and name == "a.wav")  # only sound is still being read
    assert [outcome.status for outcome in encode_files(f"in/{name}", "out", force=True)] == ["done"]
    assert contents("out") == {"a.dith": Pipeline().encode(dithercodec.read(f"in/{name}"))}


def test_an_input_is_never_replaced(tree):
    before = contents("in")
    outcomes = reduce_files(["in/a.png", "in/a.wav"], "in", force=True)
    assert ["is an input" in outcome.message for outcome in outcomes] == [True, True]
    assert contents("in") == before


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "outputs", "passed"),
    [
        ("reduce in -c cd-master", ["a.wav"], "4 passed over (pictures: 3, other files: 1)"),
        ("reduce in --format flac", ["a.flac"], "pictures: 3"),
        ("encode in --target spurs<=99 --bits 4 --lambda 1", ["a.dith"], "pictures: 3"),
        ("encode in --grey --exclude deep", ["a.dith"], "(sounds: 1, other files: 1, excluded: 2)"),
        ("encode in --include *.png", ["a.dith", "deep/b.dith"], "3 passed over (excluded: 3)"),
        ("encode in --include deep/* --include **/a.w* --exclude s*", ["a.dith", "deep/b.dith"], "excluded: 3"),
        ("encode in/a.png in/a.wav --exclude *.wav", ["a.dith"], "excluded: 1"),
        ("decode packed --format aiff", ["a.wav.aiff"], "pictures: 3"),
    ],
)
def test_what_a_batch_is_not_for_is_passed_over_and_counted(tree, cli, arguments, outputs, passed):
    encode_files("in", "packed")
    assert passed in cli(*arguments.split(), "-o", "out").out
    assert sorted(contents("out")) == outputs


def test_a_choice_that_comes_to_nothing_is_said(tree, cli):
    assert "no file matches --include *.tif" in cli("encode", "in", "--include", "*.tif", status=1).err
    assert "no sound files to take" in cli("reduce", "in/deep", "-o", "out", "-c", "cd-master", status=1).err
    assert "is for sound" in cli("reduce", "in/a.png", "in/a.wav", "-o", "out", "-c", "cd-master", status=1).err
    assert "files of a folder" in cli("encode", "photo.png", "--exclude", "*", status=2).err
    assert [outcome.source.name for outcome in encode_files("in", "api", include="a.*", exclude=["*.png"])] == ["a.wav"]


@pytest.mark.skipif(os.name != "posix", reason="needs links and pipes")
def test_links_to_folders_and_pipes_are_named_and_never_waited_for(tree, cli):
    Path("in/loop").symlink_to(".")
    Path("out").mkdir()
    for name in ("in/pipe.wav", "out/a.wav.dith", "out/.dithercodec-journal"):
        os.mkfifo(name)
    found = cli("encode", "in", "-o", "out", status=1)
    assert "3 done, 0 skipped as up to date, 1 failed, 3 passed over" in found.out
    for words in ("in/loop is a link to a folder", "in/pipe.wav is a pipe", "in the way of its output out/a.wav.dith"):
        assert words in found.err
    assert "pipe.wav: a pipe" in cli("reduce", "in/pipe.wav", "photo.png", "-o", "out", status=1).err
    assert "needs -o with the name of a file" in cli("reduce", "in/pipe.wav", "-o", "out", status=2).err


@pytest.mark.slow
def test_any_executor_gives_the_same_bytes(tree):
    encode_files("in", "local")
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        encode_files("in", "pooled", executor=pool)
        assert {outcome.status for outcome in verify_files("pooled", executor=pool)} == {"done"}
        decode_files("pooled", "back", reconstruct="plain", executor=pool)
        assert dithercodec.sweep("photo.png", executor=pool) == dithercodec.sweep("photo.png")
    assert contents("pooled") == contents("local")
    assert len(contents("back")) == 4


STUCK = """
import dataclasses, os, time, dithercodec
@dataclasses.dataclass(frozen=True)
class Stuck(dithercodec.Coder):
    def encode(self, codes, dither):
        print("at work", flush=True)
        time.sleep(3600)
    decode = encode
"""


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize(
    "flags", [["in"], ["in", "--threads", "3"], ["photo.png", "--threads", "2", "--set", "chunk=999"]]
)
def test_ctrl_c_does_not_wait_for_the_files_in_hand(tree, install, flags):
    install("acme", STUCK, "coders", stuck="Stuck")
    code = "import signal as s; s.signal(2, s.default_int_handler); from dithercodec import cli; "
    code += "from dithercodec.system import files; "
    code += "files._nameless = lambda folder: None; cli.main()"
    command = [sys.executable, "-c", code, "encode", *flags, "-o", "out/", "--coder", "stuck"]
    with subprocess.Popen(command, env=os.environ | {"PYTHONPATH": "site"}, stdout=-1, stderr=-1) as process:
        try:
            assert process.stdout.readline().startswith(b"at work")
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=60)[1].strip() == b"Aborted!"
        finally:
            process.kill()
    assert (process.returncode, [path for path in Path("out").rglob("*") if path.is_file()]) == (1, [])


@pytest.mark.slow
def test_a_thread_gives_up_its_file_when_the_batch_is_abandoned(tree):
    class Interrupting(dithercodec.Coder):
        def encode(self, codes, dither):
            if not calls:
                signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
                assert interrupted.wait(60)
            calls.append(codes)
            return b""

        decode = encode

    calls, interrupted = [], threading.Event()
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(int).result()  # a pool that is interrupted as it starts a thread never waits for it
        with pytest.raises(KeyboardInterrupt):
            encode_files("in", "out", pipeline=Pipeline(dither="l1", coder=Interrupting(), chunk=999), executor=pool)
        interrupted.set()
    signal.signal(signal.SIGINT, before)
    assert (len(calls), contents("out")) == (1, {})


def test_each_file_that_is_passed_over_is_named(tree, cli):
    lines = cli("encode", "in", "--grey", "--exclude", "deep", "-o", "out").out.splitlines()
    named = [line for line in lines if ": passed over" in line]
    assert len(named) == 4
    assert {f"{Path('in/a.wav')}: passed over (sounds)", f"{Path('in/deep/b.PNG')}: passed over (excluded)"} < set(
        named
    )


@pytest.mark.parametrize("command", ["reduce", "encode"])
@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((20, 30, 3), {}),
        ((20, 30), {"extratags": [(274, "H", 1, 6)]}),
        ((20, 30), {"bitspersample": 12, "compression": None}),
        ((5, 20, 30), {}),
    ],
)
def test_each_page_of_a_tiff_is_decoded_once(folder, cli, monkeypatch, command, shape, options):
    samples = np.random.default_rng(0).integers(0, 4096, shape, np.uint16)
    tifffile.imwrite("scan.tif", samples, **{"compression": "zlib", **options})
    monkeypatch.setattr(tiff_samples, "samples_of", decoder := Mock(wraps=tiff_samples.samples_of))
    cli(command, "scan.tif", "-o", "out/")
    assert decoder.call_count == (5 if len(shape) == 3 and shape[0] == 5 else 1)
