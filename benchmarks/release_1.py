"""Release 1 as a peer. It is built from this repository's history, and runs on the same libraries."""

import sys
from functools import partial
from pathlib import Path

import dithercodec
from dithercodec import Signal
from harness import ONE_THREAD, TOOL, run, time_share, typical_times, verify

COMMIT = "906c21c"


def installed(scratch):
    """A function that runs its command."""
    folder, source = scratch / "release-1", f"git+{Path(__file__).resolve().parents[1].as_uri()}@{COMMIT}"
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", folder, source, "imageio")
    tool = partial(run, TOOL, env={**ONE_THREAD, "PYTHONPATH": str(folder)})
    if " 1.0.0 " not in (version := tool("--version").stdout):
        sys.exit(f"release 1 is hidden by {version}")
    return tool


def start_up(inputs):
    tools = partial(run, TOOL), installed(inputs.scratch)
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
        for words in round_trip:
            times = typical_times(*(partial(tool, *words) for tool in tools), rounds=41)
            yield time_share(f"`{words[0]}` of {title}, against release 1", *times, "<= 1.1")


PARTS = [start_up]
