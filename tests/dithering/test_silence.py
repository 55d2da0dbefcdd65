import tracemalloc

import numpy as np

from dithercodec.dithering.silence import Silence


def test_erasing_against_an_obvious_loop():
    noise = np.random.default_rng(0)
    firsts = noise.integers(0, 990, 60)
    runs = np.stack([noise.integers(0, 3, 60), firsts, firsts + noise.integers(1, 60, 60)], axis=1)
    expected, silence = np.ones((1050, 4)), Silence(runs)
    for channel, first, stop in runs:
        expected[first:stop, channel] = 0
    found = [silence.erase(np.ones((7, 4)), start) for start in range(0, 1050, 7)]
    np.testing.assert_array_equal(np.concatenate(found), expected)


def test_a_block_does_not_go_through_every_silence():
    firsts = 2000 * np.arange(200_000)
    silence = Silence(np.vstack([[[0, 0, firsts[-1]]], np.stack([0 * firsts + 1, firsts, firsts + 1024], axis=1)]))
    silence.erase(np.ones((10, 2)), 0)
    tracemalloc.start()
    block = silence.erase(np.ones((100, 2)), firsts[-2] + 1000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert block.sum(axis=0).tolist() == [0, 76]
    assert peak < len(firsts) // 10  # less than a mask over the runs would take
