"""A clip comes back whole: its other tracks, its chapters and its attachments. PyAV makes the files, and reads ours."""

import io
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest

import dithercodec
from dithercodec import DitherWarning, InputError, Pipeline
from dithercodec_builtin.formats.video import ebml
from samples import content, footage, read, worst_error

MILLISECOND = Fraction(1, 1000)
CUES = [(500, 700, b"Hello"), (1400, 300, b"World")]
pytestmark = pytest.mark.filterwarnings("ignore:not carried into MOV. the chroma siting")


def tape(muxer, sound="pcm_s16le", codec="mpeg4", size=(48, 32), offset=400, frames=50, burst=1920):
    """Two seconds of video, with sound that begins `offset` milliseconds later, in packets of `burst` samples."""
    with av.open(file := io.BytesIO(), "w", muxer) as box:
        video = box.add_stream(codec, 25, width=size[0], height=size[1])
        voice = box.add_stream(sound, 48000)
        box.metadata["timecode"], voice.metadata["language"] = "01:00:00:00", "fra"
        packets = _extras(box, muxer) if muxer in ("matroska", "mov") else []
        for number, luma in enumerate(footage(frames, *size[::-1])):
            frame = av.VideoFrame.from_ndarray(luma, "gray").reformat(format="yuv420p")
            frame.pts = number
            samples = np.random.default_rng(number).integers(-999, 999, (1, 2 * burst), np.int16)
            noise = av.AudioFrame.from_ndarray(samples, "s16", "stereo")
            noise.rate, noise.pts = 48000, 48 * offset + burst * number
            packets += video.encode(frame) + (voice.encode(noise) if burst * (number + 1) <= 1920 * frames else [])
        box.mux(sorted(packets + video.encode() + voice.encode(), key=lambda each: each.dts * each.time_base))
    return file.getvalue()


def _extras(box, muxer):
    name = b"S_TEXT/UTF8"
    with av.open(io.BytesIO(ebml.file_with(ebml.new_track(0x11, name)))) as source:
        text = box.add_mux_stream("mov_text") if muxer == "mov" else box.add_stream_from_template(source.streams[0])
    text.time_base, text.metadata["language"] = MILLISECOND, "eng"
    chapters = [(0, 1000, "One"), (1000, 2000, "Two")]
    box.set_chapters(
        [
            {"id": start + 1, "start": start, "end": end, "time_base": MILLISECOND, "metadata": {"title": title}}
            for start, end, title in chapters
        ]
    )
    if muxer == "matroska":
        box.add_attachment("a.ttf", "font/ttf", b"glyphs")
    packets = [av.Packet(len(words).to_bytes(2) * (muxer == "mov") + words) for _, _, words in CUES]
    for packet, (start, duration, _) in zip(packets, CUES, strict=True):
        packet.stream, packet.time_base, packet.pts, packet.dts = text, MILLISECOND, start, start
        packet.duration = duration
    return packets


def probed(data):
    """For each track its kind, its language and its packets; the starts of the frames; the chapters."""
    with av.open(io.BytesIO(data)) as box:
        packets = [packet for packet in box.demux() if packet.size]

        def of_track(stream):
            own = [each for each in packets if each.stream is stream]
            if stream.type == "video":
                return sorted(each.pts * each.time_base for each in own)
            return [(each.pts * each.time_base, each.duration * each.time_base, bytes(each)) for each in own]

        return {
            "kinds": [(each.type, each.language, getattr(each, "data", None)) for each in box.streams],
            **{each.type: of_track(each) for each in box.streams},
            "chapters": [(each["start"] * each["time_base"], each["metadata"]["title"]) for each in box.chapters()],
            "timecode": {
                text for each in (box, *box.streams) for text in each.metadata.values() if ":00:00:00" in text
            },
        }


MKV, MOV = tape("matroska"), tape("mov")


@pytest.mark.parametrize(
    ("format", "muxer", "sound"),
    [("mkv", "matroska", "flac"), ("mkv", "matroska", "libopus"), ("mov", "mov", "pcm_s24le"), ("mov", "mov", "aac")],
)
def test_a_clip_comes_back_with_the_same_tracks_packets_and_times(format, muxer, sound):
    source = tape(muxer, sound)
    back = content(dithercodec.decode(Pipeline().encode(read(source))), format)
    assert probed(back) == probed(source)
    assert probed(back)["audio"][0][0] == pytest.approx(0.4, abs=0.03)
    assert probed(back)["timecode"] == {"01:00:00:00"}
    assert worst_error(read(back), read(source)) == 2


@pytest.mark.parametrize("burst", [1024, 2100, 4608, 24024])
def test_pcm_in_quicktime_is_cut_into_the_same_packets(burst):
    source = tape("mov", offset=33, burst=burst)
    assert probed(content(read(source), "mov"))["audio"] == probed(source)["audio"]


@pytest.mark.parametrize("settings", [{}, {"size": "24x"}, {"palette": "auto:8"}])
def test_reduce_carries_them_too(settings):
    assert probed(content(Pipeline(**settings).reduce(read(MKV)), "mkv")) == probed(MKV)


def test_quicktime_subtitles_become_subrip_in_mkv():
    with pytest.warns(DitherWarning, match="become SubRip"):
        back = probed(content(read(MOV), "mkv"))
    assert back["subtitle"] == probed(MKV)["subtitle"]
    assert back["audio"][0][0] == Fraction(2, 5)


@pytest.mark.parametrize(
    ("format", "lost"),
    [
        ("mov", r"subtitles \(track 2, subrip\), the attachment 'a.ttf'"),
        ("y4m", r"sound \(track 1, pcm_s16le\).*chapters"),
    ],
)
def test_what_a_container_cannot_hold_is_named(format, lost):
    with pytest.warns(DitherWarning, match=lost):
        content(read(MKV), format)


def test_only_takes_what_goes_with_its_frames():
    with pytest.warns(DitherWarning, match="TIMECODE"):
        part = dithercodec.decode(Pipeline().encode(read(MKV)), only=slice(20, 40))
    found, start = probed(content(part, "mkv")), Fraction(4, 5)
    assert found["audio"] == [(at - start, *rest) for at, *rest in probed(MKV)["audio"] if start <= at < 2 * start]
    assert found["subtitle"] == [(0, Fraction(2, 5), b"Hello"), (Fraction(3, 5), Fraction(1, 5), b"World")]
    assert found["chapters"] == [(0, "One"), (Fraction(1, 5), "Two")]


@pytest.mark.parametrize("format", ["mkv", "mov"])
def test_sound_whose_times_run_backwards_is_kept(format):
    video = read(source := tape("avi", offset=0, frames=9))
    frames = list(video.frames())
    frames[6] = frames[6]._replace(packets=[each._replace(start=Fraction()) for each in frames[6].packets])
    glitched = dithercodec.Signal.video(
        [part.layout for part in video.parts], 9, lambda: frames, video.metadata, has_packets=True
    )
    with pytest.warns(DitherWarning, match="track 1 run backwards"):
        back = content(glitched, format)
    assert b"".join(each[2] for each in probed(back)["audio"]) == b"".join(each[2] for each in probed(source)["audio"])


def test_stripping_leaves_the_sound_without_its_texts(folder, cli):
    Path("a.mkv").write_bytes(MKV)
    cli("reduce", "a.mkv", "-o", "b.mkv", "--strip-metadata")
    found = probed(Path("b.mkv").read_bytes())
    assert found["audio"] == probed(MKV)["audio"]
    assert (found["kinds"][1], found["chapters"]) == (("audio", None, None), [])


@pytest.mark.parametrize("format", ["mkv", "mov"])
def test_hdr_metadata_comes_back_beside_the_aspect(format):
    stated = {
        "video:mastering": b"%f " * 9 % (0.68, 0.32, 0.265, 0.69, 0.15, 0.06, 0.3127, 0.329, 1000) + b"0.005000",
        "video:light": b"1000 400",
        "video:colour": b"9 16 9",
        "video:aspect": b"4:3",
    }
    source = read(tape("avi", offset=0, frames=3))
    source = dithercodec.Signal.video(
        [part.layout for part in source.parts], 3, source.frames, [dithercodec.Tag(*each) for each in stated.items()]
    )
    tags = dict(read(content(source, format)).metadata)
    assert stated.items() <= tags.items()
    assert "track:tags" not in tags


@pytest.mark.slow
@pytest.mark.parametrize(("muxer", "codec"), [("avi", "ffvhuff"), ("mxf", "mpeg2video"), ("dv", "dvvideo")])
def test_what_archives_hold_is_read_with_its_sound_and_refused_if_it_is_cut_short(muxer, codec):
    source = tape(muxer, codec=codec, size=(720, 576), offset=0, frames=4)
    with av.open(io.BytesIO(source)) as box:
        lumas = [frame.to_ndarray()[:576] for frame in box.decode(video=0)]
    np.testing.assert_array_equal((video := read(source)).samples, lumas)
    for ours, theirs in zip(probed(content(video, "mkv"))["audio"], probed(source)["audio"], strict=True):
        assert (abs(ours[0] - theirs[0]) < MILLISECOND, ours[2]) == (True, theirs[2])
    with pytest.raises(InputError, match="truncated or damaged at frame"):
        read(source[: len(source) * 3 // 5])
