"""Checksums of the bytes that the encoder writes, so that a refactoring cannot change them unseen.

Run this to pin new cases. To change an encoder on purpose, first delete the lines of the cases that it affects.
"""

import hashlib
import json
import sys
import warnings
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from itertools import product
from pathlib import Path

import imagecodecs
import numpy as np

import dithercodec
from dithercodec import Layout, Pipeline, Signal, Tag, tagging
from dithercodec.integrations.numcodecs_codec import NumcodecsCodec

FILE = Path(__file__).parents[1] / "tests" / "codec" / "checksums.json"
sys.path.insert(0, str(FILE.parents[1]))

QUANTIZERS = {
    "default": {},
    "3-bits": {"quantizer": {"bits": 3}},
    "bounded": {"quantizer": {"max-error": 3}},
    "exact": {"quantizer": {"max-error": 0}},
    "per-sigma": {"quantizer": {"per-sigma": 2}},
    "mid-tread": {"quantizer": {"max-error": 5, "mode": "mid-tread"}},
    "relative": {"quantizer": {"rel-error": 0.03}},
    "photon": {"quantizer": {"noise": "photon", "per-sigma": 1, "gain": 0.7, "read-noise": 2}},
    "565": {"quantizer": {"bits": (5, 6, 5)}},
    "linear": {"quantizer": {"bits": 2}, "linear": True},
    "plain": {"dither": "triangular", "reconstruct": "plain"},
    "smooth": {"dither": "l2", "reconstruct": "smooth", "quantizer": {"max-error": 9}},
    "kept": {"keep": [0, 100], "quantizer": {"bits": 5}, "chunk": 700, "seed": 5},
    "e8": {"quantizer": {"name": "lattice", "max-error": 6}},
    "a2": {"quantizer": {"name": "lattice", "shape": "a2", "bits": 5}, "chunk": 900},
    "mu-law": {"quantizer": {"name": "mu-law", "bits": 4}},
    "lloyd-max": {"quantizer": {"name": "lloyd-max", "bits": 3}},
    "adaptive": {"quantizer": "adaptive", "chunk": 1500},
    "shaped": {"quantizer": {"name": "noise-shaping", "bits": 8}},
    "diffused": {"quantizer": {"name": "error-diffusion", "bits": 2}},
    "inks": {"palette": "epaper-6colour"},
    "ordered-inks": {"palette": "epaper-bwr", "pattern": "bayer"},
}
OF_LARGE_SIGNALS = ("large-photo default encoded", "large-photo bounded encoded", "large-photo e8 encoded")
"""They take long, and differ from the small ones only in the model that `context` chooses."""


def on_a_grid(samples):
    """The last bits of a sine differ between CPUs, and would change the seed."""
    return np.rint(samples * 4096) / 4096


@cache
def signals():
    from samples import clip, page, picture, sky, sound

    framed = np.pad(picture(30, 40).samples, [(17, 0), (0, 17), (0, 0)])
    holed = on_a_grid(sky((2, 24, 40)))
    holed[0, 2:5, :7], holed[1, 3, 3], holed[1, 4, 4], holed[1, 8] = np.nan, -np.inf, 1e30, -9999
    film = np.stack([picture(20, 24, seed=seed).samples for seed in range(3)])
    uneven = [np.dstack([sky((20, 24), "i2", noise=each) for each in frame]) for frame in [(40, 0), (90, 20)]]
    return {
        "photo": Signal.image(framed),
        "grey-2": picture(33, 40, 1, 2),
        "rgba-16": picture(24, 40, 4, 16),
        "page": page(),
        "stack": Signal.of(Layout("image", film.shape, 8, frame_axes=1), film),
        "12-bits": Signal.of(Layout("image", (24, 40), 12), sky((24, 40), "u2", 2000, 30)),
        "bands": Signal.array(np.stack(uneven), bands=True),
        "floats": replace(Signal.array(holed), metadata=(Tag(tagging.NO_DATA, b"-9999"),)),
        "doubles": replace(Signal.array(on_a_grid(sky(dtype="f8", level=1e9))), others=(picture(9, 12),)),
        "small-frames": Signal.array(on_a_grid(sky((300, 3, 4)))),
        "video": clip("420jpeg", 5, 21, 35),
        "video-10": clip("444p10", 3, 18, 20),
        "video-alpha": clip("444alpha", 2, 10, 13),
        "large-photo": picture(400, 400),
        "sound": Signal.audio(np.pad(sound(2000).samples, [(1100, 0), (0, 0)]), 44100),
        "sound-24": sound(1500, 3, 24),
        "sound-float": Signal.audio(on_a_grid(sound(1500, 1, "float32").samples) * np.float32(0.999), 44100),
    }


def encoded(signal, settings):
    return Pipeline(**settings).encode(signals()[signal])


def encoded_again(signal, settings):
    return Pipeline().encode(dithercodec.decode(encoded(signal, settings)))


def reduced(signal, settings):
    parts = Pipeline(**settings).reduce(signals()[signal]).parts
    return b"".join(f"{part.layout}".encode() + part.samples.tobytes() for part in parts)


def zarr_chunk(signal, error):
    return bytes(NumcodecsCodec(max_error=error).encode(signals()[signal].samples))


def cases():
    """By name, a function that gives the bytes. Not every quantizer suits every signal, so some raise."""
    found = {}
    for signal, (quantizer, settings) in product(signals(), QUANTIZERS.items()):
        for job in (encoded, encoded_again, reduced):
            found[f"{signal} {quantizer} {job.__name__}"] = partial(job, signal, settings)
    for signal, quantizer, coder in product(signals(), ("default", "exact", "e8"), ("raw", "zstd", "fast")):
        found[f"{signal} {quantizer} {coder}"] = partial(encoded, signal, {**QUANTIZERS[quantizer], "coder": coder})
    for signal, error in product(("photo", "12-bits", "bands", "floats", "doubles"), (0, 0.05, 3)):
        found[f"{signal} {error} zarr"] = partial(zarr_chunk, signal, error)
    return {name: case for name, case in found.items() if not name.startswith("large-") or name in OF_LARGE_SIGNALS}


def checksum(case):
    with warnings.catch_warnings(action="ignore", category=dithercodec.DitherWarning):
        return hashlib.sha256(case()).hexdigest()[:16]


def main():
    pinned = json.loads(FILE.read_text()) if FILE.exists() else {"imagecodecs": imagecodecs.__version__, "cases": {}}
    for name, case in cases().items():
        with suppress(dithercodec.ConfigError):
            pinned["cases"].setdefault(name, checksum(case))
    FILE.write_text(json.dumps(pinned, indent=1) + "\n")


if __name__ == "__main__":
    main()
