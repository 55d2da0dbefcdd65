"""The packets beside a video's frames, and files that began before their length was known."""

import io
from fractions import Fraction

import numpy as np
import pytest

import dithercodec
import reference_decoder
from dithercodec import DitherWarning, InputError, Pipeline, Signal
from dithercodec.container import records
from samples import clip, content, packets_in, planes_in, read, with_sound, worst_error

SOURCE = clip("420jpeg", 70, 6, 10)
PACKETS = packets_in(with_sound(SOURCE))
FILES = {"counted": Pipeline().encode(with_sound(SOURCE)), "open": Pipeline().encode(with_sound(SOURCE, True))}
each_file = pytest.mark.parametrize("data", FILES.values(), ids=FILES)


@each_file
def test_packets_lie_between_the_groups_and_come_back(data):
    kinds = b" ".join(kind for kind, _ in reference_decoder.records(data))
    assert kinds.count(b"SPAN PACK DATA DATA DATA") == 3
    back = dithercodec.decode(data)
    assert (packets_in(back), worst_error(back, SOURCE)) == (PACKETS, 2)


@each_file
def test_the_reference_decoder_agrees(data):
    for theirs, ours in zip(reference_decoder.parts(data), planes_in(dithercodec.decode(data)), strict=True):
        np.testing.assert_array_equal(theirs.reshape(ours.shape), ours)


@pytest.mark.parametrize("count", [1, 2, 3, 32, 33, 64])
def test_a_pipe_may_end_anywhere(count):
    source = clip("420jpeg", count, 6, 10)
    assert worst_error(dithercodec.decode(Pipeline().encode(with_sound(source, True))), source) == 2


@each_file
def test_a_second_generation_loses_nothing(data):
    first = dithercodec.decode(data)
    second = dithercodec.decode(Pipeline().encode(first))
    assert (worst_error(second, first), packets_in(second)) == (0, PACKETS)


@each_file
@pytest.mark.parametrize(("kind", "lost"), [(b"PACK", "the other tracks from"), (b"SPAN", "the times of frames")])
def test_damage_is_refused_and_salvage_loses_only_its_group(data, kind, lost):
    damaged = bytearray(data)
    damaged[data.index(kind, data.index(kind) + 1) + 25] ^= 1
    with pytest.raises(InputError, match="packets of group 2 is damaged"):
        dithercodec.decode(bytes(damaged))
    with pytest.warns(DitherWarning, match=lost):
        back = dithercodec.decode(bytes(damaged), salvage=True)
    assert worst_error(back, SOURCE) == 2
    assert 38 <= len(set(packets_in(back)) & set(PACKETS)) <= (46 if kind == b"PACK" else 70)


def test_a_recording_that_broke_off_keeps_its_whole_groups():
    broken = FILES["open"][: FILES["open"].rindex(b"SPAN")]
    with pytest.raises(InputError, match="truncated"):
        dithercodec.decode(broken)
    with pytest.warns(DitherWarning, match="lost to damage: the end"):
        assert packets_in(dithercodec.decode(broken, salvage=True)) == PACKETS[:64]


@pytest.mark.parametrize("count", [0, 64, 69, 71, 10**9])
def test_a_wrong_count_is_refused(count):
    identity = records.Container(io.BytesIO(FILES["open"]), dithercodec.Limits())._identity
    forged = FILES["open"][:-24] + b"".join(records._framed(b"LAST", 0, count.to_bytes(4, "little"), identity))
    with pytest.raises(InputError, match="is not valid"):
        dithercodec.decode(forged)


def test_the_own_times_of_frames_from_a_pipe_reach_the_output():
    starts = [Fraction(each, 1000) for each in (400, 440, 700, 720)]
    frames = [
        frame._replace(time=(start, Fraction(1, 50))) for frame, start in zip(SOURCE.frames(), starts, strict=False)
    ]
    piped = Signal.video([part.layout for part in SOURCE.parts], None, lambda: frames, SOURCE.metadata)
    lines = dict(read(content(dithercodec.decode(Pipeline().encode(piped)), "mkv")).metadata)["video:times"]
    assert lines.split()[::2] == [b"400", b"440", b"700", b"720"]
