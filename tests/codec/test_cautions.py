"""A sound that lies close to the noise that is added to it."""

import re

import numpy as np
import pytest

from dithercodec import DitherWarning, Pipeline, Signal
from samples import error, round_trip, sound


@pytest.mark.parametrize(
    ("job", "depth", "quieter"), [(round_trip, 16, 100), (Pipeline().reduce, 24, 3000)], ids=["encode", "reduce"]
)
def test_a_quiet_sound_is_warned_of_with_its_true_ratio(job, depth, quieter):
    quiet = Signal.audio(sound(depth=depth).samples // quieter, 44100, depth=depth)
    with pytest.warns(DitherWarning, match="dB above the noise that is added") as caught:
        output = job(quiet)
    noise = output.samples / output.layout.full_scale * quiet.layout.full_scale - quiet.samples
    true = 10 * np.log10(np.mean(quiet.samples.astype(float) ** 2) / np.mean(noise**2))
    assert int(re.search(r"only (\d+) dB", str(caught[0].message))[1]) == pytest.approx(true - 0.5, abs=1)


def test_a_loud_sound_amid_silence_is_not():
    samples = np.concatenate([sound().samples // 8, np.zeros((300_000, 2), "i2")])
    source = Signal.audio(samples, 44100)
    assert np.abs(error(round_trip(source), source)).max() == 8
