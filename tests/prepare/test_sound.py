import io
import struct
import sys
from dataclasses import replace

import numpy as np
import pytest

import dithercodec
from dithercodec import DitherWarning, Error, Layout, Pipeline, Signal, Tag, tagging
from dithercodec.metadata.time_tags import Retiming
from dithercodec.prepare import spool
from samples import content, read, round_trip, sound

QUIET = Signal.audio(sound(9600, depth=24).samples // 2, 96000, depth=24)


def tone(hertz, rate=96000, seconds=1):
    wave = 0.9 * np.sin(2 * np.pi * hertz * np.arange(seconds * rate) / rate)
    return Signal.audio(np.rint(2**23 * wave).astype(np.int32), rate, depth=24)


def halved(name, data):
    return dict(Retiming(96000, 48000).tags((Tag(name, data),)))[name]


def test_a_tone_keeps_its_place_and_gets_only_the_dithers_noise():
    output = Pipeline(rate=44100, gain=-6).reduce(tone(1000, seconds=3))
    assert output.layout == Layout("audio", (3 * 44100,), 16, rate=44100)
    error = output.samples - tone(1000, 44100, 3).samples / 256 * 10 ** (-6 / 20)
    assert error[500:-500].std() == pytest.approx(0.5, rel=0.02)


@pytest.mark.parametrize("hertz", [22100, 23000, 40000])
def test_what_lies_above_the_new_band_leaves_no_alias(hertz):
    output = Pipeline(rate=44100, quantizer={"bits": 24}, keep_silence=False).reduce(tone(hertz))
    assert output.samples[2000:-2000].std() < 0.6  # of which 0.5 is the dither, at 24 bits


@pytest.mark.parametrize("frames", [0, 1, 3, 160, 1001])
@pytest.mark.parametrize("rate", [1000, 44100, 48000, 384000])
def test_the_length_follows_the_rate(frames, rate):
    output = Pipeline(rate=rate).reduce(Signal.audio(QUIET.samples[:frames], 96000, depth=24))
    assert output.samples.shape == (int(frames * rate / 96000 + 0.5), 2)


def test_silence_stays_silent():
    paused = Signal.audio(np.pad(tone(1000).samples[:9600], (0, 9600)), 96000, depth=24)
    assert not Pipeline.from_yaml("cd-master").override({"rate": 44100}).reduce(paused).samples[5000:].any()


def test_the_own_rate_and_no_gain_change_nothing_and_need_no_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "soxr", None)
    assert Pipeline(rate=96000, gain=0).encode(QUIET) == Pipeline().encode(QUIET)
    with pytest.raises(Error, match=r"dithercodec\[resample\]"):
        Pipeline(rate=44100).reduce(QUIET)


def test_the_sources_type_is_kept_where_it_counts():
    for output in (
        round_trip(QUIET, rate=48000, quantizer={"max-error": 0}),
        Pipeline(gain=-1, quantizer={"max-error": 2}).reduce(QUIET),
        Pipeline(gain=-1, quantizer="mu-law").reduce(QUIET),
    ):
        assert (output.layout.depth, output.layout.floating) == (24, False)
    floats = sound(depth="float32")
    np.testing.assert_allclose(
        Pipeline(gain=20, quantizer={"bits": 32}).reduce(floats).samples, 10 * floats.samples, 1e-6
    )


def test_clipping_says_by_how_much():
    with pytest.warns(DitherWarning, match=r"clipped\. Its peak is 2\.08 dB over"):
        Pipeline(gain=3).reduce(tone(1000))


def test_cd_master_does_not_resample_but_names_the_flag():
    with pytest.warns(DitherWarning, match="96000 Hz.*--rate 44100"):
        assert Pipeline.from_yaml("cd-master").reduce(QUIET).layout.rate == 96000


@pytest.mark.parametrize(("room", "passes"), [(10**9, 1), (50, 3), (0, 3)])
def test_a_spool_computes_once_unless_the_disk_is_full(monkeypatch, room, passes):
    class Disk(io.BytesIO):
        def write(self, data):
            if self.tell() >= room:
                raise OSError
            return super().write(bytes(data)[: room - self.tell()])

    def source():
        begun.append(1)
        yield from np.split(samples, [0, 2, 7])

    begun, samples = [], np.arange(20.0).reshape(10, 2)
    monkeypatch.setattr(spool.tempfile, "TemporaryFile", lambda buffering: Disk())
    spooled = spool.Spool(source, Layout("audio", (10, 2), 64, True, 8000))
    for _ in range(3):
        np.testing.assert_array_equal(np.concatenate(list(spooled())), samples)
    assert len(begun) == passes


def cue(frame):
    return struct.pack("<III4sIII", 1, 77, frame, b"data", 0, 0, frame)


def sheet(is_cd, unit, last):
    tracks = (
        struct.pack(">QB26xB", unit, 1, 1) + struct.pack(">QB3x", 2 * unit, 1) + struct.pack(">QB27x", 9 * unit, last)
    )
    return struct.pack(">128xQB258xB", 150 * unit, is_cd, 2) + tracks


MOVED = {
    "wav:cue ": lambda k: cue(100 * k),
    "wav:plst": lambda k: struct.pack("<4I", 1, 77, 100 * k, 4),
    "wav:smpl": lambda k: struct.pack("<15I", 8, 8, 20833 // k, 60, 0, 0, 0, 1, 0, 77, 0, 10 * k, 50 * k - 1, 0, 4),
    "wav:LIST": lambda k: b"adtllabl\5\0\0\0abcde\0ltxt\x08\0\0\0" + struct.pack("<II", 77, 100 * k),
    "wav:bext": lambda k: b"a" * 338 + struct.pack("<Q", 2**33 * k) + b"\2\0",
    "wav:cart": lambda k: b"a" * 684 + struct.pack("<4sI4sI", b"SEG1", 100 * k, b"", 2**32 - 1),
    "aiff:MARK": lambda k: struct.pack(">HHI4sHI2s", 2, 1, 100 * k, b"\2ab", 2, 200 * k, b"\1c"),
    "flac:5": lambda k: sheet(0x80 * (k - 1), 294 * k, 170 if k == 2 else 255),
    "flac:4": lambda k: tagging.comments_tag([("LOOPSTART", b"%d" % (100 * k)), ("TRACKNUMBER", b"10")]).data,
    "wav:axml": lambda k: b'<audioTrackUID sampleRate="%d"/>' % (48000 * k),
    "wav:iXML": lambda k: (
        b"<FILE_SAMPLE_RATE>%d</FILE_SAMPLE_RATE>"
        b"<SYNC_POINT_LOW>%d</SYNC_POINT_LOW> <SYNC_POINT_HIGH>%d</SYNC_POINT_HIGH>"
        b"<TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI>0</TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI>"
        b"<TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO>%d</TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO>"
        % (48000 * k, 2**31 * k % 2**32, k - 1, 100 * k)
    ),
}


@pytest.mark.parametrize("name", MOVED)
def test_what_counts_frames_moves_with_the_rate(name):
    data = MOVED[name](2)
    assert halved(name, data) == MOVED[name](1)
    for length in range(len(data)):  # a damaged one does no harm
        assert isinstance(halved(name, data[:length]), bytes)


def test_a_resampled_file_has_its_tags_and_says_what_was_done():
    cart = bytes(680) + struct.pack("<I", 2**23)
    tags = Tag("wav:bext", bytes(602)), Tag("wav:cue ", cue(9600)), Tag("wav:cart", cart)
    found = dict(read(content(Pipeline(rate=44100).reduce(replace(QUIET, metadata=tags)))).metadata)
    assert found["wav:cue "] == cue(4410)
    assert b"F=44100,W=16,M=stereo,T=dithercodec; resampled from 96000 Hz; dither" in found["wav:bext"]
    assert found["wav:cart"][680:] == struct.pack("<I", 2**15)


def test_id3_tags_and_covers_reach_flac():
    frames = [
        (b"TIT2", b"\1" + "Été".encode("utf-16")),
        (b"TPE1", b"\3a\0b"),
        (b"COMM", b"\0eng\0hi"),
        (b"TXXX", b"\0Mood\0calm"),
        (b"APIC", b"\0image/png\0\3front\0PIXELS"),
        (b"PRIV", b"\0x"),
    ]
    body = b"".join(name + len(data).to_bytes(4) + bytes(2) + data for name, data in frames)
    tags = Tag("wav:LIST", b"INFOINAM\2\0\0\0E\0IPRT\2\0\0\x003\0"), Tag("wav:id3 ", b"ID3\3" + bytes(6) + body)
    with pytest.warns(DitherWarning, match="FLAC: the ID3 frame PRIV$"):
        comments, cover = read(content(replace(QUIET, metadata=tags), "flac")).metadata[-2:]
    expected = [
        ("TRACKNUMBER", "3"),
        ("TITLE", "Été"),
        ("ARTIST", "a"),
        ("ARTIST", "b"),
        ("COMMENT", "hi"),
        ("MOOD", "calm"),
    ]
    assert [(name, value.decode()) for name, value in tagging.comments_in(comments)] == expected
    assert cover == Tag("flac:6", b"\0\0\0\3\0\0\0\x09image/png\0\0\0\5front" + bytes(19) + b"\6PIXELS")


def test_a_folder_becomes_tagged_flac(folder, cli):
    titled = replace(QUIET, metadata=(tagging.comments_tag([("TITLE", b"One")]),))
    (folder / "album").mkdir()
    for name in ("1.wav", "2.flac"):
        dithercodec.write(folder / "album" / name, titled)
    assert not cli("reduce", "album", "-o", "cd", "-c", "cd-master", "--rate", 44100, "--format", "flac").err
    for output in map(dithercodec.read, ("cd/1.flac", "cd/2.flac")):
        assert output.layout == Layout("audio", (4410, 2), 16, rate=44100)
        assert ("TITLE", b"One") in tagging.comments_in(output.metadata[-1])
