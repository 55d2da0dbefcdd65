"""Release 1 as a peer. It is built from this repository's history, and runs on the same libraries."""

import json
import sys
from functools import cache, partial
from pathlib import Path

import numpy as np

import dithercodec
from dithercodec import Signal
from harness import ONE_THREAD, TOOL, Row, run, size_row, speed_up, time_share, typical_times, verify

COMMIT = "906c21c"


@cache
def runners(scratch):
    """Two functions that run a command: with this release, and with release 1."""
    folder, source = scratch / "release-1", f"git+{Path(__file__).resolve().parents[1].as_uri()}@{COMMIT}"
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", folder, source, "imageio")
    then = partial(run, env={**ONE_THREAD, "PYTHONPATH": str(folder)})
    if " 1.0.0 " not in (version := then(TOOL, "--version").stdout):
        sys.exit(f"release 1 is hidden by {version}")
    return run, then


def trials(inputs, paths, quantizer, reconstruct, rounds):
    """The four figures of trial.py, each by release and then by file."""
    script = sys.executable, Path(__file__).with_name("trial.py")
    found = [
        [
            each(*script, path, json.dumps(quantizer), reconstruct, rounds).stdout.split()
            for each in runners(inputs.scratch)
        ]
        for path in paths
    ]
    return np.array(found, float).T


def smooth_decoding(inputs):
    for title, paths, bits in [
        ("photos at 2 bits", inputs.photo_paths, 2),
        ("photos at 4 bits", inputs.photo_paths, 4),
        ("the mosaic at 4 bits", [inputs.mosaic_path], 4),
        ("sound at 8 bits", inputs.sound_paths, 8),
    ]:
        _, _, times, errors = trials(inputs, paths, {"bits": bits}, "smooth", 2)
        yield speed_up(f"Decoding with `smooth`, {title}, against release 1", *times.sum(axis=1), ">= 10")
        yield Row(
            "The same, least gain in dB on any file", "", "", min(10 * np.log10(errors[1] / errors[0])), ">= -0.1"
        )


def default_on_photos(inputs):
    for title, bits, most in [("at 4 bits, with `keep-flat`", 4, 1.002), ("lossless", 8, 1)]:
        sizes, encoding, decoding, _ = trials(inputs, inputs.photo_paths, {"bits": bits}, "subtractive", 15).sum(axis=2)
        yield size_row(f"`context`, photos {title}, against release 1", *map(int, sizes), most)
        yield time_share("The same, encoding", *encoding, "<= 1")
        yield time_share("The same, decoding", *decoding, "<= 1")


def start_up(inputs):
    tools = [partial(each, TOOL) for each in runners(inputs.scratch)]
    sound, packed = dithercodec.read(inputs.sound_paths[0]), inputs.scratch / "short.dith"
    for title, suffix, signal, bound in [
        ("a 64 x 64 PNG", ".png", Signal.image(inputs.photos[0].samples[:64, :64]), 8),
        ("a WAV of 0.1 s", ".wav", Signal.audio(sound.samples[:4410], 44100, depth=sound.layout.depth), 128),
    ]:
        source, back = (inputs.scratch / f"{name}{suffix}" for name in ("short", "short-again"))
        dithercodec.write(source, signal)
        round_trip = ("encode", source, "-o", packed, "-f"), ("decode", packed, "-o", back, "-f")
        for tool in tools:  # before the timing, in which each overwrites the other's files
            for words in round_trip:
                tool(*words)
            verify(back, source, bound)
        for words in round_trip:  # release 1 goes last, so both decode its file
            times = typical_times(*(partial(tool, *words) for tool in tools), rounds=41)
            yield time_share(f"`{words[0]}` of {title}, against release 1", *times, "<= 1.1")


PARTS = [smooth_decoding, default_on_photos, start_up]
