"""Metadata is true of the output."""

import io
import re
import struct
from dataclasses import replace

import numpy as np
import pytest
import soundfile

import dithercodec
from dithercodec import DitherWarning, Pipeline, Signal, Tag
from dithercodec.tagging import comments_in, comments_tag
from samples import content, picture, read, round_trip, sound

QUIET = Signal.audio(sound(depth=24).samples // 2, 44100, depth=24)
HISTORY = b"A=PCM,F=44100,W=24,M=stereo\r\n"
BEXT = bytes(346) + b"\2\0" + bytes(64) + struct.pack("<5h", -2300, 500, -100, -2000, -2100) + bytes(180) + HISTORY
JOBS = pytest.mark.parametrize("job", [round_trip, Pipeline().reduce], ids=["encode", "reduce"])


def tagged(*tags, source=QUIET):
    return replace(source, metadata=tuple(Tag(*tag) for tag in tags))


def id3(version, *frames):
    body = b"".join(name + len(data).to_bytes(4) + bytes(2) + data for name, data in frames)
    return b"ID3" + bytes([version, 0, 0, 0, 0, len(body) >> 7, len(body) & 127]) + body


@JOBS
@pytest.mark.parametrize(
    ("source", "words"),
    [
        (tagged(("wav:MD5 ", bytes(16))), "MD5 checksum"),
        (tagged(("wav:levl", bytes(120))), "peak envelope"),
        (tagged(("aiff:hash", bytes(20))), "checksum"),
        (tagged(("flac:2", b"riffRIFF")), "stored headers"),
        (tagged(("wav:id3 ", id3(2, (b"TXX", b"\0replaygain_track_peak")))), "ID3 tag"),
        (tagged(("png:cLLI", bytes(8)), source=picture()), "light levels"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_described_the_old_samples_is_left_out(job, source, words):
    with pytest.warns(DitherWarning, match=f"no longer true of the samples: .*{words}"):
        assert [tag for tag in job(source).metadata if tag.name != "recipe"] == []
    assert round_trip(source, quantizer={"bits": 24}).metadata[:1] == source.metadata


@JOBS
def test_levels_are_taken_out_of_text_tags(job):
    kept = [("TITLE", b"Twin Peak"), ("SPEAKER", b"x")]
    texts = [("REPLAYGAIN_TRACK_PEAK", b"0.5"), *kept, ("R128_TRACK_GAIN", b"-9"), ("AUDIO_MD5", b"ab")]
    title, remark = (b"TIT2", b"\0Peak"), (b"COMM", b"\0eng\0a peak")
    levels = (b"TXXX", b"\1" + "replaygain_track_peak\0000.5".encode("utf-16")), (b"RVA2", b"track\0")
    with pytest.warns(DitherWarning, match="REPLAYGAIN tags, the R128 tags, the MD5 tags, the RVA2 tags"):
        found = dict(job(tagged(comments_tag(texts), ("wav:id3 ", id3(3, title, *levels, remark)))).metadata)
    assert comments_in(Tag("flac:4", found["flac:4"])) == kept
    assert found["wav:id3 "][10:].rstrip(b"\0") == id3(3, title, remark)[10:]


def test_bext_and_ixml_get_this_step_and_lose_their_loudness():
    xml = b"<AUDIO_BIT_DEPTH>24</AUDIO_BIT_DEPTH><LOUDNESS>\n<X>-1</X></LOUDNESS><NOTE>24</NOTE>"
    cart = bytes(680) + struct.pack("<I", 2**23)
    source = tagged(("wav:bext", BEXT + bytes(40)), ("wav:iXML", xml), ("wav:cart", cart))
    with pytest.warns(DitherWarning, match="true peak in bext, the loudness in XML"):
        found = dict(Pipeline.from_yaml("cd-master").reduce(source).metadata)
    assert found["wav:bext"][412:422] == 5 * b"\xff\x7f"
    line = b"A=PCM,F=44100,W=16,M=stereo,T=dithercodec; dither triangular; quantizer noise-shaping (bits 16)\r\n"
    assert found["wav:bext"][602:] == HISTORY + line
    assert found["wav:iXML"] == b"<AUDIO_BIT_DEPTH>16</AUDIO_BIT_DEPTH><NOTE>24</NOTE>"
    assert found["wav:cart"][680:] == struct.pack("<I", 2**15)


def test_history_grows_only_when_something_happens():
    first = round_trip(tagged(("wav:bext", bytes(602))))
    assert dict(first.metadata)["wav:bext"].count(b"dithercodec") == 1
    assert round_trip(first).metadata == first.metadata


def test_the_same_samples_in_other_bytes_keep_their_levels_but_no_checksum():
    padded = Signal.audio(sound().samples.astype(np.int32) << 8, 44100, depth=24)
    with pytest.warns(DitherWarning, match="the MD5 checksum$"):
        ((_, bext),) = Pipeline().reduce(tagged(("wav:bext", BEXT), ("wav:MD5 ", bytes(16)), source=padded)).metadata
    assert re.fullmatch(rb"A=PCM,F=44100,W=16.*no dither.*\r\n", bext.removeprefix(BEXT))
    soundfile.write(file := io.BytesIO(), sound().samples, 8000, "ULAW", format="WAV")
    data = file.getvalue() + b"MD5 \x10\0\0\0" + bytes(16)
    with pytest.warns(DitherWarning, match="MD5"):
        assert read(data[:4] + struct.pack("<I", len(data) - 8) + data[8:]).metadata == ()


@pytest.mark.parametrize(("format", "order"), [("wav", "<"), ("aiff", ">")])
def test_peaks_are_computed_afresh(format, order):
    soundfile.write(
        file := io.BytesIO(), sound(70_000, depth="float32").samples / 2, 8000, "FLOAT", format=format.upper()
    )
    output = Pipeline(quantizer={"bits": 5}).reduce(dithercodec.read(io.BytesIO(file.getvalue())))
    data, sizes = content(output, format), np.abs(output.samples / 128)
    stated = struct.unpack_from(order + "8xfIfI", data, data.index(b"PEAK") + 8)
    assert stated == tuple(value for channel in sizes.T for value in (channel.max(), channel.argmax()))
    np.testing.assert_array_equal(soundfile.read(io.BytesIO(data))[0], output.samples / 128)
    with pytest.warns(DitherWarning, match="FLAC: peak levels"):
        content(output, "flac")


@JOBS
def test_a_chunk_that_may_say_anything_passes_only_with_its_samples_unchanged(job):
    source = tagged(("wav:abcd", b"?"), ("wav:inst", bytes(7)), ("yours:1", b"!"))
    with pytest.warns(DitherWarning, match="no longer true of the samples: abcd$"):
        assert job(source).metadata[:2] == source.metadata[1:]
    assert round_trip(source, quantizer={"bits": 24}).metadata[:3] == source.metadata


def test_rf64_markers_follow_the_rate_and_lose_their_byte_offsets():
    marker = struct.pack("<IQQ", 0b11, 882, 5292).ljust(320, b"\0")
    ((_, markers),) = Pipeline(rate=48000).reduce(tagged(("wav:r64m", 2 * marker))).metadata
    assert [struct.unpack_from("<IQ", markers, start) for start in (0, 320)] == [(1, 960)] * 2
