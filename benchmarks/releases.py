"""The earlier releases as peers. They are built from this repository's history, and run on the same libraries."""

import json
import sys
from functools import cache, partial
from itertools import product
from pathlib import Path

import numpy as np

import dithercodec
from dithercodec import Signal
from harness import (
    ONE_THREAD,
    SINGLE,
    TOOL,
    Row,
    code_paths,
    run,
    size_row,
    speed_up,
    time_share,
    typical_times,
    verify,
)

COMMITS = {1: "906c21c", 2: "91f5e72"}


@cache
def installed(scratch, release):
    """The environment in which that release hides this one."""
    folder = scratch / f"release-{release}"
    source = f"git+{Path(__file__).resolve().parents[1].as_uri()}@{COMMITS[release]}"
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", folder, source, "imageio")
    env = {**ONE_THREAD, "PYTHONPATH": str(folder)}
    found = run(sys.executable, "-P", "-c", "import dithercodec; print(dithercodec.__file__)", env=env).stdout
    if not found.startswith(str(folder)):
        sys.exit(f"release {release} is hidden by {found}")
    return env


def runners(inputs, release, simd=ONE_THREAD["DITHERCODEC_SIMD"]):
    """Two functions that run a command: with this release, and with that one."""
    both = ONE_THREAD, installed(inputs.scratch, release)
    return [partial(run, env=env | {"DITHERCODEC_SIMD": simd}) for env in both]


def trials(both, paths, settings, reconstruct, rounds):
    """The four figures of trial.py, each by release and then by file."""
    script = sys.executable, Path(__file__).with_name("trial.py")
    found = [
        [each(*script, path, json.dumps(settings), reconstruct, rounds).stdout.split() for each in both]
        for path in paths
    ]
    return np.array(found, float).T


def portable_decoding(inputs):
    for coder, bound in product(("context", "fast"), (2, 8)):
        settings = {"coder": coder, "quantizer": {"max-error": bound}}
        times = trials(runners(inputs, 2, "off"), [inputs.mosaic_path], settings, "subtractive", 3)[2, :, 0]
        yield speed_up(
            f"Portable, `{coder}` decodes the mosaic at a bound of {bound}, against release 2", *times, ">= 1.5"
        )


def sizes_of_photos(inputs):
    for bound in (2, 8):
        sizes = trials(runners(inputs, 2), inputs.photo_paths, {"quantizer": {"max-error": bound}}, "subtractive", 1)[0]
        yield size_row(
            f"`context`, photos at a bound of {bound}, against release 2", *map(int, sizes.sum(axis=1)), 1.01
        )
        yield Row("The same, for the photo on which we do worst", "", "", max(sizes[0] / sizes[1]), "<= 1.01")


def nothing_slower(inputs):
    photos, sound = inputs.photo_paths, [inputs.long_sound(1)]
    cases = {"photos": (photos, {}), "lossless photos": (photos, {"quantizer": {"bits": 8}}), "sound": (sound, {})}
    for name, simd in code_paths().items():
        shares = {}
        for (kind, (paths, settings)), coder in product(cases.items(), ("context", "fast")):
            times = trials(runners(inputs, 2, simd), paths[::2], settings | {"coder": coder}, "subtractive", 7)[1:3]
            shares[f"`{coder}` on {kind}"] = times.sum(axis=2)
        for place, job in enumerate(("encoding", "decoding")):
            worst = max(shares, key=lambda case: np.divide(*shares[case][place]))
            yield time_share(f"{name}, {job}, against release 2, at worst: {worst}", *shares[worst][place], "<= 1")


def reducing(inputs):
    tools = [partial(each, TOOL, "reduce") for each in runners(inputs, 1)]
    for title, source, flags in [
        ("the mosaic to 4 bits", inputs.mosaic_path, []),
        ("the mosaic to 1 bit", inputs.mosaic_path, ["--bits", 1]),
        ("20 minutes of sound", inputs.long_sound(20), []),
    ]:
        words = source, "-o", inputs.scratch / f"reduced{source.suffix}", *flags, *SINGLE
        times = typical_times(*(partial(tool, *words) for tool in tools), rounds=11)
        yield time_share(f"`reduce`, {title}, against release 1", *times, "<= 1")


def smooth_decoding(inputs):
    for title, paths, bits in [
        ("photos at 2 bits", inputs.photo_paths, 2),
        ("photos at 4 bits", inputs.photo_paths, 4),
        ("the mosaic at 4 bits", [inputs.mosaic_path], 4),
        ("sound at 8 bits", inputs.sound_paths, 8),
    ]:
        _, _, times, errors = trials(runners(inputs, 1), paths, {"quantizer": {"bits": bits}}, "smooth", 2)
        yield speed_up(f"Decoding with `smooth`, {title}, against release 1", *times.sum(axis=1), ">= 10")
        yield Row(
            "The same, least gain in dB on any file", "", "", min(10 * np.log10(errors[1] / errors[0])), ">= -0.1"
        )


def default_on_photos(inputs):
    for title, bits, most in [("at 4 bits, with `keep-flat`", 4, 1.002), ("lossless", 8, 1)]:
        found = trials(runners(inputs, 1), inputs.photo_paths, {"quantizer": {"bits": bits}}, "subtractive", 15)
        sizes, encoding, decoding, _ = found.sum(axis=2)
        yield size_row(f"`context`, photos {title}, against release 1", *map(int, sizes), most)
        yield time_share("The same, encoding", *encoding, "<= 1")
        yield time_share("The same, decoding", *decoding, "<= 1")


def start_up(inputs, release, most):
    tools = [partial(each, TOOL) for each in runners(inputs, release)]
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
        for words in round_trip:  # the earlier release goes last, so both decode its file
            times = typical_times(*(partial(tool, *words) for tool in tools), rounds=41)
            yield time_share(f"`{words[0]}` of {title}, against release {release}", *times, f"<= {most}")


SINCE_RELEASE_1 = [smooth_decoding, default_on_photos, partial(start_up, release=1, most=1.1)]
SINCE_RELEASE_2 = [portable_decoding, sizes_of_photos, nothing_slower, partial(start_up, release=2, most=1), reducing]
