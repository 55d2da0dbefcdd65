"""libdith.a, as a program of someone else's uses it."""

import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

import dithercodec
from dithercodec import Pipeline, Signal
from mutations import records_of
from samples import ROOT, picture, sky

pytestmark = pytest.mark.slow


def built(source, c_decoder, *compiler):
    flags = ["-Wall", "-Werror", f"-I{c_decoder}", source, f"-L{c_decoder}", "-ldith", "-lm", "-o", "program"]
    subprocess.check_call([*compiler, *flags])
    return "./program"


@pytest.mark.parametrize("compiler", [("cc", "-std=c99", "-pedantic"), ("c++", "-x", "c++")], ids=["C", "C++"])
def test_one_chunk_is_read_though_all_others_are_damaged(c_decoder, folder, compiler):
    if not shutil.which(compiler[0]):
        pytest.skip(f"{compiler[0]} is not on the path")
    source = replace(Signal.array(sky((9, 20))), others=(Signal.array(sky((40, 300, 400), "i2", noise=1)),))
    data = Pipeline(coder="fast", quantizer={"max-error": 9}).encode(source)
    damaged, expected = bytearray(data), dithercodec.decode(data).parts[1].samples
    for kind, number, payload in records_of(data):
        if kind == b"DATA" and number != 1 + 3:
            damaged[data.index(payload) + 1] ^= 1
    Path("in.dith").write_bytes(damaged)
    program = built(Path(__file__).with_name("one_chunk.c"), c_decoder, *compiler)

    place, samples = subprocess.check_output([program, "in.dith", "1", "3"]).split(b"\n", 1)
    first_frame, frames, top, lines = map(int, place.split())
    assert min(first_frame, frames - 1, top) > 0
    assert samples == expected[first_frame : first_frame + frames, top : top + lines].tobytes()
    refused = subprocess.run([program, "in.dith", "1", "2"], capture_output=True, text=True)
    assert refused.stderr == "it is damaged: DATA record 3 does not match its checksum"


def test_the_example_of_the_manual_runs(c_decoder, folder):
    manual = (ROOT / "docs" / "guides" / "without-python.md").read_text("utf-8")
    Path("example.c").write_text(re.search(r"```c\n(.*?)```", manual, re.DOTALL)[1])
    data = Pipeline().encode(picture())
    printed = subprocess.check_output([built("example.c", c_decoder, "cc")], input=data).decode()
    assert printed == f"56 x 40, uint8, first byte {dithercodec.decode(data).samples[0, 0, 0]}\n"


@pytest.mark.skipif(not shutil.which("nm"), reason="nm is not on the path")
def test_it_exports_only_its_own_names_and_has_no_way_to_abort_or_print(c_decoder):
    def symbols(flag):
        listing = subprocess.check_output(["nm", "-P", "-g", flag, c_decoder / "libdith.a"], text=True)
        return {line.split()[0].lstrip("_") for line in listing.splitlines() if not line.endswith(":") and line}

    assert {name.partition("_")[0] for name in symbols("--defined-only")} == {"dith"}
    assert "malloc" in (needed := symbols("-u"))
    assert not needed & {"abort", "exit", "assert_fail", "printf", "fprintf", "puts", "fputs", "fwrite"}
