"""A long sound goes into a pipe as it is decoded."""

import io
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import dithercodec
from dithercodec import Pipeline, Tag
from dithercodec.batch import tasks
from dithercodec.codec import decoder
from dithercodec.config.settings import plugin_from
from samples import content, read, sound


@pytest.fixture
def pipe(folder, monkeypatch):
    """Stands for stdout, and notes how many chunks of long.dith had been decoded when each piece came."""
    state = SimpleNamespace(decoded=0, pieces=[])

    class Pipe(io.RawIOBase):
        def write(self, data):
            state.pieces.append((state.decoded, bytes(data)))

    def counted(*arguments):
        state.decoded += 1
        return uncoded(*arguments)

    def decode(format):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", SimpleNamespace(buffer=Pipe()))
            task = tasks.Decode(format=plugin_from(dithercodec.Format, format), **options)
            task.run("long.dith", "-", "refuse")

    uncoded, options = decoder.uncoded, {"limits": dithercodec.Limits(), "threads": 1}
    monkeypatch.setattr(decoder, "uncoded", counted)
    monkeypatch.setattr(tasks, "LONG", 100_000)
    source = replace(sound(300_000), metadata=(Tag("peak levels", b""),))
    Path("long.dith").write_bytes(Pipeline(chunk=20_000).encode(source))
    state.decode = decode
    return state


@pytest.mark.filterwarnings("ignore:not carried into")
@pytest.mark.parametrize("format", ["wav", "aiff", "flac"])
def test_samples_arrive_before_the_rest_is_decoded(pipe, format):
    pipe.decode(format)
    assert sum(len(data) for decoded, data in pipe.pieces if decoded < pipe.decoded / 3) > 50_000
    piped, whole = read(b"".join(data for _, data in pipe.pieces)), dithercodec.read("long.dith")
    assert np.array_equal(piped.samples, whole.samples)
    assert sorted(piped.metadata) == sorted(read(content(whole, format)).metadata)


def test_a_damaged_file_sends_nothing(pipe):
    Path("long.dith").write_bytes(Path("long.dith").read_bytes()[:-1] + b"?")
    with pytest.raises(dithercodec.InputError, match="chunk 30 of 30 is damaged"):
        pipe.decode("wav")
    assert pipe.pieces == []


@pytest.mark.slow
@pytest.mark.parametrize(("frames", "format"), [(100_000, "wav"), (1_100_000, "wav"), (1_100_000, "flac")])
def test_a_closed_pipe_ends_it_quietly(folder, frames, format):
    Path("long.dith").write_bytes(Pipeline().encode(sound(frames)))
    command = [sys.executable, "-m", "dithercodec", "decode", "long.dith", "-o", "-", "--format", format]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.read(4) in (b"RIFF", b"fLaC")
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)
