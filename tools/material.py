"""What the demo and the pictures in docs/ are made from."""

import os
from importlib.resources import files
from pathlib import Path

import numpy as np

import dithercodec


def photo(name):
    """One of the photos that scikit-image ships."""
    return Path(str(files("skimage.data") / name))


def clip():
    """The luma of two people before a camera that stands still, from the public test files."""
    data = Path(os.environ.get("DITHERCODEC_DATA", Path(__file__).parents[2] / "shared" / "data"))
    return dithercodec.read(data / "video" / "people-420.y4m").parts[0]


def music(rate=44100):
    """Four seconds of plucked strings: an arpeggio that dies away, in 24-bit stereo."""
    time, mix = np.arange(4 * rate) / rate, np.zeros((4 * rate, 2))
    for place, semitones in enumerate([0, 7, 12, 16, 19, 24]):
        since, pitch = np.maximum(time - place / 5, 0), 110 * 2 ** (semitones / 12)
        note = sum(np.sin(2 * np.pi * n * pitch * since) * np.exp(-since * (1 + n)) / n for n in range(1, 9))
        mix += 0.3 * note[:, None] * [1 - place / 8, 3 / 8 + place / 8]
    return dithercodec.Signal.audio(np.rint(mix * 2**23).astype(np.int32), rate, depth=24)
