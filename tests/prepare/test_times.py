from dataclasses import replace

import numpy as np
import pytest

import dithercodec
from dithercodec import ConfigError, Pipeline, Tag
from samples import clip, sound

UNEVEN = (Tag("video:tick", b"1:1000"), Tag("video:times", b"400 10\n410 90\n500 500\n1000 40\n1040 60\n"))


@pytest.mark.parametrize(
    ("only", "frames"),
    [
        ("90s:105.5s", slice(9000, 10550)),
        ("1m30s:", slice(9000, None)),
        (":0.01h", slice(3600)),
        ("504ms:1s505ms", slice(50, 151)),
        ("-10s:-.5s", slice(-1000, -50)),
        ("-1h:7", slice(7)),
        ("100:1h", slice(100, None)),
        ("1s:-0s", slice(100, None)),
    ],
)
def test_a_sound_is_cut_at_the_nearest_frames(folder, cli, only, frames):
    dithercodec.write("slow.wav", sound(12000, rate=100))
    cli("encode", "slow.wav")
    cli("decode", "slow.dith", f"--only={only}", "-o", "part.wav")
    assert np.array_equal(dithercodec.read("part.wav").samples, dithercodec.read("slow.dith").samples[frames])


@pytest.mark.parametrize(
    ("tags", "only", "frames"),
    [
        ((Tag("video:rate", b"25:1"),), slice("0.04s", "0.12s"), slice(1, 3)),
        ((Tag("video:rate", b"30000:1001"),), slice("0.034s", "0.1001s"), slice(2, 3)),
        ((Tag("video:rate", b"25:1"),), slice("-80ms", None), slice(3, 5)),
        (UNEVEN, slice("11ms", "0.61s"), slice(2, 4)),
        (UNEVEN, slice("-0.1s", None), slice(3, 5)),
    ],
)
def test_a_video_gives_the_frames_that_start_between_the_times(tags, only, frames):
    data = Pipeline().encode(replace(clip("mono"), metadata=tags))
    assert np.array_equal(dithercodec.decode(data, only=only).samples, dithercodec.decode(data).samples[frames])


def test_a_picture_has_no_times(folder):
    with pytest.raises(ConfigError, match=r"photo\.png: only 1s is a time, and this file has no frame rate"):
        dithercodec.read("photo.png", only=slice("1s", None))


def test_a_time_after_the_end_says_how_long_the_sound_is(folder):
    with pytest.raises(ConfigError, match=r"only 1s:, which is frames 44100:, leaves nothing: there are 9,000 frames"):
        dithercodec.read("tune.wav", only=slice("1s", None))


@pytest.mark.parametrize("only", ["90s", "1:30:2:00", "1.5:2", "s:", "-:", "1s1m:", "1 s:", "1e3s:", "--1s:"])
def test_what_is_no_span_is_refused_with_an_example(folder, cli, only):
    assert "or times, as in 90s:2m5.5s" in cli("decode", "tune.dith", f"--only={only}", status=2).err
