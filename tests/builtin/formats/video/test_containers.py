"""The formats that need PyAV. It also makes their files, and reads what we write."""

import io
import struct
import sys
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest
from PIL import Image

import dithercodec
from dithercodec import DitherWarning, Error, InputError, Pipeline, Tag
from samples import clip, content, footage, planes, planes_in, read, round_trip, saved, worst_error, y4m

RGB = np.stack([footage(4, 32, 48, seed=seed) for seed in range(3)], axis=-1)


def made(container="matroska", codec="ffv1", form="yuv420p", starts=range(0, 160, 40), track=(), **options):
    with av.open(file := io.BytesIO(), "w", container, container_options=options) as box:
        box.metadata["title"] = "Café"
        stream = box.add_stream(codec, 25, {"level": "3"} if codec == "ffv1" else {})
        stream.width, stream.height, stream.pix_fmt = 48, 32, form
        stream.codec_context.time_base = Fraction(1, 1000)
        stream.metadata.update(track)
        for samples, start in zip(RGB, starts, strict=True):
            frame = av.VideoFrame.from_ndarray(samples, "rgb24").reformat(format=form)
            frame.pts = start
            box.mux(stream.encode(frame))
        box.mux(stream.encode())
    return file.getvalue()


def frames_in(data):
    with av.open(io.BytesIO(data)) as box:
        return list(box.decode(video=0))


def animation(format, samples=RGB, **options):
    first, *rest = map(Image.fromarray, samples)
    return saved(first, format, save_all=True, append_images=rest, **{"duration": 40} | options).getvalue()


@pytest.mark.slow
@pytest.mark.parametrize("colours", ["mono", "mono12", "420mpeg2", "420paldv", "422p10", "444p16", "411", "444alpha"])
@pytest.mark.parametrize("size", [(21, 35), (1, 1), (3, 2), (65, 67), (46, 54)])
def test_mkv_holds_a_y4m_with_all_that_it_says(colours, size):
    source = read(y4m(planes(colours, 3, *size), colours, "F30000:1001 Ib A128:117", " XCOLORRANGE=FULL"))
    back = read(content(source, "mkv"))
    assert worst_error(back, source) == 0
    assert [part.layout for part in back.parts] == [part.layout for part in source.parts]
    stated = {tag for tag in source.metadata if tag.name != "video:range"}
    assert stated <= set(back.metadata)


def test_mkv_is_ffv1_that_others_read():
    source = read(y4m(planes("420jpeg", 3, 32, 48), "420jpeg", "F24:1 It A4:3"))
    with av.open(io.BytesIO(content(source, "mkv"))) as box:
        stream, frames = box.streams.video[0], list(box.decode(video=0))
        assert (stream.codec_context.name, stream.average_rate, stream.sample_aspect_ratio) == (
            "ffv1",
            24,
            Fraction(4, 3),
        )
        assert not stream.metadata.get("title")
    assert all(frame.interlaced_frame for frame in frames)
    assert np.array_equal([frame.to_ndarray()[:32] for frame in frames], source.samples)


@pytest.mark.parametrize(
    ("container", "codec", "form"),
    [
        ("mp4", "mpeg4", "yuv420p"),
        ("mov", "prores_ks", "yuva444p10le"),
        ("mov", "mjpeg", "yuvj422p"),
        ("mov", "rawvideo", "uyvy422"),
        ("mov", "qtrle", "argb"),
        ("mov", "png", "rgb48be"),
        ("mov", "png", "gray16be"),
        ("mov", "png", "ya8"),
        ("matroska", "ffv1", "gbrp10le"),
        ("matroska", "ffv1", "bgr0"),
        ("matroska", "ffv1", "yuv410p"),
    ],
)
def test_a_file_comes_back_as_its_decoder_shows_it(container, codec, form):
    data = made(container, codec, form)
    back = content(round_trip(read(data), quantizer={"max-error": 0}), "mkv")
    for ours, theirs in zip(frames_in(back), frames_in(data), strict=True):
        assert ours.time == theirs.time
        assert ours.format.components[0].bits == theirs.format.components[0].bits
        # The same conversion of both, or none where the two forms are one.
        shown = (
            "rgb48le" if "48" in form else "gray16le" if "gray" in form else "yuv422p" if "uyvy" in form else "rgb24"
        )
        assert np.array_equal(ours.to_ndarray(format=shown), theirs.to_ndarray(format=shown))
    assert av.open(io.BytesIO(back)).metadata["title"] == "Café"


@pytest.mark.parametrize("container", ["matroska", "mp4"])
def test_a_variable_frame_rate_survives(container):
    data = Pipeline().encode(read(made(container, "mpeg4", starts=(0, 40, 500, 517))))
    whole, part = (dithercodec.decode(data, only=only, recipe=False) for only in (None, slice(2, 4)))
    assert [frame.time for frame in frames_in(content(whole, "mkv"))] == [0, 0.04, 0.5, 0.517]
    assert [frame.time for frame in frames_in(content(part, "mkv"))] == [0.5, 0.517]
    with pytest.warns(DitherWarning, match="not carried into Y4M: .*timestamps"):
        content(whole, "y4m")


@pytest.mark.parametrize("format", ["PNG", "GIF"])
def test_animations(format):
    data = animation(format, duration=[10, 200, 30, 70])
    video, shown = read(data), Image.open(io.BytesIO(data))
    assert not video.others
    for number, frame in enumerate(video.samples):
        shown.seek(number)
        assert np.array_equal(frame, shown.convert("RGB"))
    frames = frames_in(content(round_trip(video), "mkv"))
    assert [frame.time for frame in frames] == [0, 0.01, 0.21, 0.24]


def test_alpha_is_a_plane():
    alpha = footage(4, 32, 48, seed=5)
    video = read(content(round_trip(read(animation("PNG", np.concatenate([RGB, alpha[..., None]], -1)))), "mkv"))
    assert np.array_equal(video.others[0].samples, alpha)
    assert np.abs(video.samples.astype(int) - RGB).max() == 2


def test_a_gif_of_one_frame_is_a_picture():
    data = animation("GIF", RGB[:1])
    assert np.array_equal(read(content(read(data), "png")).samples, Image.open(io.BytesIO(data)).convert("RGB"))


def test_mkv_carries_the_recipe():
    first = read(content(round_trip(clip()), "mkv"))
    assert worst_error(round_trip(first), first) == 0


FILES = {
    "mkv": made(),
    "piped mkv": made(live="1"),
    "mp4": made("mp4", "mpeg4", movflags="frag_keyframe+empty_moov"),
    "gif": animation("GIF"),
    "apng": animation("PNG"),
}


@pytest.mark.parametrize("kind", FILES)
def test_a_file_that_is_cut_short_is_refused_with_the_frame(kind):
    with av.open(io.BytesIO(FILES[kind])) as box:
        third = [packet.pos for packet in box.demux()][2]
    with pytest.raises(InputError, match=r"truncated or damaged at frame [23]"):
        read(FILES[kind][: third + 60])


def test_an_mp4_that_ends_between_two_frames_is_refused():
    last = [packet.pos for packet in av.open(io.BytesIO(FILES["mp4"])).demux()][3]
    with pytest.raises(InputError, match="frame 3"):
        read(FILES["mp4"][:last])


def test_a_damaged_frame_of_ffv1_is_refused():
    data = bytearray(FILES["mkv"])
    data[[packet.pos for packet in av.open(io.BytesIO(data)).demux()][2] + 50] ^= 1
    for _ in range(2):
        with pytest.raises(InputError, match=r"frame 2 .*CRC"):
            read(data)


@pytest.mark.parametrize(
    ("size", "mode", "words"), [((24, 16), "RGB", "24 x 16 rgb24"), ((48, 32), "L", "48 x 32 gray")]
)
def test_a_change_of_size_or_format_is_refused_with_the_frame(size, mode, words):
    pictures = [*map(Image.fromarray, RGB[:2]), Image.new(mode, size)]
    with av.open(file := io.BytesIO(), "w", "mov") as box:
        stream = box.add_stream("png", 25, width=48, height=32, pix_fmt="rgb24")
        for number, each in enumerate(pictures):
            packet = av.Packet(saved(each, "PNG").getvalue())
            packet.stream, packet.pts, packet.dts, packet.duration = stream, number, number, 1
            packet.time_base = Fraction(1, 25)
            box.mux(packet)
    with pytest.raises(InputError, match=f"from 48 x 32 rgb24 to {words} at frame 2"):
        read(file.getvalue())


def test_the_commands_choose_mkv(folder, cli):
    Path("a.mp4").write_bytes(made("mp4", "mpeg4"))
    cli("encode", "a.mp4")
    cli("decode", "a.dith")
    assert worst_error(dithercodec.read("a.mkv"), dithercodec.read("a.mp4")) == 2
    assert "only read" in cli("decode", "a.dith", "-o", "b.mp4", status=1).err


def test_without_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "av", None)
    for job in (lambda: read(FILES["gif"]), lambda: content(clip(), "mkv")):
        with pytest.raises(Error, match=r"dithercodec\[video\]"):
            job()
    assert len(planes_in(read(content(clip(), "y4m")))) == 3


def test_times_that_mkv_cannot_tell_apart_are_warned_of():
    with pytest.warns(DitherWarning, match="whole milliseconds"):
        content(read(y4m(planes(), "420jpeg", "F5000:1")), "mkv")


def test_a_folder_passes_over_the_videos_that_it_cannot_take(folder, cli, monkeypatch):
    Path("a.mkv").write_bytes(FILES["mkv"])
    Path("moving.png").write_bytes(FILES["apng"])
    assert (
        "videos: 2"
        in cli(
            "reduce", ".", "--exclude", "*.wav", "--format", "png", "-o", folder.with_name(f"{folder.name}-small")
        ).out
    )
    assert "4 done" in cli("encode", ".", "-o", folder.with_name(f"{folder.name}-packed")).out
    monkeypatch.setitem(sys.modules, "av", None)
    result = cli("encode", ".", "--exclude", "moving.png", "-o", folder.with_name(f"{folder.name}-without"))
    assert "2 done" in result.out
    assert "MKV files are passed over" in result.err


@pytest.mark.parametrize("codec", ["libvpx", "libvpx-vp9"])
def test_the_alpha_of_webm_is_read(codec):
    rgba = np.dstack([RGB[0], np.repeat(np.uint8([[0, 255]]), 24, axis=1).repeat(32, axis=0)])
    with av.open(file := io.BytesIO(), "w", "webm") as box:
        stream = box.add_stream(codec, 25, {"auto-alt-ref": "0"}, width=48, height=32, pix_fmt="yuva420p")
        box.mux(stream.encode(av.VideoFrame.from_ndarray(rgba, "rgba").reformat(format="yuva420p")) + stream.encode())
    alpha = read(file.getvalue()).parts[-1]
    assert alpha.layout.plane == "A"
    np.testing.assert_allclose(alpha.samples[0], rgba[..., 3], atol=30)


@pytest.mark.parametrize("title", ["camA", "Café " * 40])
def test_a_track_keeps_its_title_language_and_timecode_beside_its_aspect(title):
    track = {"title": title, "language": "fre", "TIMECODE": "01:00:00:00"}
    source = read(made(track=track))
    data = Pipeline().encode(replace(source, metadata=(*source.metadata, Tag("video:aspect", b"4:3"))))
    with av.open(io.BytesIO(content(dithercodec.decode(data), "mkv"))) as box:
        assert track.items() <= box.streams.video[0].metadata.items()
        assert (box.streams.video[0].sample_aspect_ratio, len(list(box.decode()))) == (Fraction(4, 3), 4)
    with pytest.warns(DitherWarning, match="not true of a part: TIMECODE$"):
        assert b"01:00" not in dict(dithercodec.decode(data, only=slice(2, 4)).metadata)["track:tags"]


def test_a_clean_aperture_is_named():
    data = bytearray(made("mov", "v210", "yuv422p10le"))
    sides = data.rindex(b"clap") + 4
    data[sides : sides + 16] = struct.pack(">4I", 40, 1, 30, 1)
    with pytest.warns(DitherWarning, match="Left out: the clean aperture"):
        assert read(data).layout.shape == (4, 32, 48)


def test_a_cut_in_an_open_gop_gives_the_frames_that_ffmpeg_decodes():
    with av.open(whole := io.BytesIO(), "w", "matroska") as box:
        options = {"x264-params": "open-gop=1:keyint=12:min-keyint=12:scenecut=0:bframes=3:b-adapt=0"}
        stream = box.add_stream("libx264", 25, options, width=48, height=32)
        for samples in footage(48, 32, 48):
            box.mux(stream.encode(av.VideoFrame.from_ndarray(samples, "gray")))
        box.mux(stream.encode())
    with av.open(io.BytesIO(whole.getvalue())) as box, av.open(cut := io.BytesIO(), "w", "mp4") as copy:
        stream, packets = copy.add_stream_from_template(box.streams.video[0]), list(box.demux())[:-1]
        for packet in packets[[place for place, each in enumerate(packets) if each.is_keyframe][1] :]:
            packet.stream = stream
            copy.mux(packet)
    with pytest.warns(DitherWarning, match="part of the file is not valid"):
        assert read(cut.getvalue()).layout.frame_count == len(frames_in(cut.getvalue())) == 36
