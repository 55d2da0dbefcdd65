"""Release 1 as a peer. It is built from this repository's history, and runs on the same libraries."""

import sys
from functools import cache, partial
from pathlib import Path

import dithercodec
from dithercodec import Signal
from harness import ONE_THREAD, TOOL, command, run, time_share, typical_times, verify

COMMIT = "906c21c"


@cache
def installed(scratch):
    """A function that runs its command."""
    folder, source = scratch / "release-1", f"git+{Path(__file__).resolve().parents[1].as_uri()}@{COMMIT}"
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", folder, source, "imageio")
    tool = partial(run, TOOL, env={**ONE_THREAD, "PYTHONPATH": str(folder)})
    if " 1.0.0 " not in (version := tool("--version").stdout):
        sys.exit(f"release 1 is hidden by {version}")
    return tool


def start_up(inputs):
    old_tool, sound = installed(inputs.scratch), dithercodec.read(inputs.sound_paths[0])
    packed = inputs.scratch / "short.dith"
    for title, suffix, signal, bound in [
        ("a 64 x 64 PNG", ".png", Signal.image(inputs.photos[0].samples[:64, :64]), 8),
        ("a WAV of 0.1 s", ".wav", Signal.audio(sound.samples[:4410], 44100, depth=sound.layout.depth), 128),
    ]:
        source, back = (inputs.scratch / f"{name}{suffix}" for name in ("short", "short-again"))
        dithercodec.write(source, signal)
        for words in [("encode", source, "-o", packed, "-f"), ("decode", packed, "-o", back, "-f")]:
            times = typical_times(command(TOOL, *words), partial(old_tool, *words), rounds=41)
            yield time_share(f"`{words[0]}` of {title}, against release 1", *times, "<= 1.1")
        verify(back, source, bound)


PARTS = [start_up]
