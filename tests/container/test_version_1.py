"""What only version 1 has. That its files decode is tested in test_compatibility and test_format."""

import tracemalloc
from dataclasses import replace

import msgspec
import numpy as np
import pytest

import compatibility
import dithercodec
from dithercodec import Layout, Pipeline, Tag
from dithercodec.container.version_1 import Silences
from dithercodec.signals.signal import RECIPE


def silences(runs, frames, channels):
    layout = Layout("audio", (frames, channels), 16, False, 8000)
    return Silences(msgspec.msgpack.encode(runs.ravel().tolist()), layout)


def test_silences_against_an_obvious_loop():
    noise = np.random.default_rng(0)
    firsts = noise.integers(0, 990, 60)
    runs = np.stack([noise.integers(0, 3, 60), firsts, firsts + noise.integers(1, 60, 60)], axis=1)
    expected, found = np.zeros((1050, 4)), silences(runs, 1050, 4)
    for channel, first, stop in runs:
        expected[first:stop, channel] = 1
    np.testing.assert_array_equal(np.concatenate([found.mask(start, (7, 4)) for start in range(0, 1050, 7)]), expected)


def test_a_chunk_does_not_go_through_every_silence():
    firsts = 2000 * np.arange(200_000)
    runs = np.vstack([[[0, 0, firsts[-1]]], np.stack([0 * firsts + 1, firsts, firsts + 1024], axis=1)])
    found = silences(runs, 400_000_000, 2)
    found.mask(0, (10, 2))
    tracemalloc.start()
    mask = found.mask(firsts[-2] + 1000, (100, 2))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert mask.sum(axis=0).tolist() == [100, 24]
    assert peak < len(firsts) // 10  # less than a mask over the runs would take


@pytest.mark.parametrize("path", sorted(compatibility.FOLDER.glob("v1/*.dith")), ids=lambda path: path.stem)
def test_its_recipe_gives_the_same_samples_again(path):
    data = path.read_bytes()
    signal = dithercodec.decode(data, recipe=False)
    again = Pipeline().encode(replace(signal, metadata=(Tag(RECIPE, data[: data.index(b"DATA")]),)))
    np.testing.assert_array_equal(dithercodec.decode(again).samples, signal.samples)
