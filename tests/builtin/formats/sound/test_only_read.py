"""MP3, Ogg, Wave64, CAF, M4A and WavPack, with their tags and covers."""

import io
from base64 import b64encode

import av
import numpy as np
import pytest
import soundfile
from PIL import Image

from dithercodec import DitherWarning, InputError, Pipeline, Signal, Tag
from dithercodec.tagging import comments_in
from dithercodec_builtin.formats.sound.id3_frames import picture_block
from samples import content, picture, read, saved, sound

COVER = saved(Image.fromarray(picture().samples), "PNG").getvalue()
SOURCE = Signal.audio(sound(48000, rate=48000).samples // 2, 48000)
KINDS = {
    "mp3": "libmp3lame",
    "opus": "libopus",
    "ipod": "alac",
    "mp4": "alac",
    "wv": "wavpack",
    "caf": "pcm_s16be",
    "w64": "pcm_s16le",
}


def made(container, source=SOURCE, codec=None, layout="stereo", form=None, coding=(), tags=(), cover=False, **options):
    with av.open(file := io.BytesIO(), "w", container, container_options=options) as box:
        box.metadata.update(tags)
        stream = box.add_stream(codec or KINDS[container], source.layout.rate, dict(coding), layout=layout)
        stream.format = form or next((each for each in stream.codec.audio_formats if "s16" in each.name), stream.format)
        if cover:
            art = box.add_stream("png", width=56, height=40, pix_fmt="rgb24")
            art.disposition = av.stream.Disposition.attached_pic
            (packet := av.Packet(COVER)).stream = art
            box.mux(packet)
        words = source.samples.astype(np.int32) << 32 - source.layout.depth
        frame = av.AudioFrame.from_ndarray(words.reshape(1, -1), "s32", layout)
        frame.rate, frame.pts = source.layout.rate, 0
        box.mux(stream.encode(frame) + stream.encode())
    return file.getvalue()


def by_libsndfile(format, subtype, samples=SOURCE.samples):
    soundfile.write(file := io.BytesIO(), samples, 48000, subtype, format=format)
    return file.getvalue()


@pytest.mark.parametrize(
    ("container", "codec", "form", "depth"),
    [
        ("ipod", "alac", "s16p", 16),
        ("mp4", "alac", "s32p", 24),
        ("wv", "wavpack", "s16p", 16),
        ("wv", "wavpack", "u8p", 8),
        ("wv", "wavpack", "s32p", 32),
        ("caf", "pcm_s24be", "s32", 24),
        ("caf", "alac", "s32p", 24),
        ("w64", "pcm_s24le", "s32", 24),
    ],
)
def test_a_lossless_kind_gives_its_samples(container, codec, form, depth):
    source = sound(9000, depth=depth)
    found = read(made(container, source, codec, form=form))
    assert found.layout == source.layout
    np.testing.assert_array_equal(found.samples, source.samples)


@pytest.mark.parametrize(("format", "subtype"), [("MP3", "MPEG_LAYER_III"), ("OGG", "VORBIS"), ("OGG", "OPUS")])
def test_a_lossy_kind_gives_what_its_decoder_does(format, subtype):
    data = by_libsndfile(format, subtype)
    np.testing.assert_allclose(read(data).samples, soundfile.read(io.BytesIO(data), dtype="float32")[0], atol=1e-6)


def test_an_mp3_that_does_not_count_its_frames_is_read_to_its_end():
    hiss = np.random.default_rng(0).integers(-9000, 9000, (4800, 2), "i2")
    source = Signal.audio(np.concatenate([hiss, np.zeros((200_000, 2), "i2")]), 48000)
    data = made("mp3", source, coding={"flags": "+qscale", "global_quality": "1"}, write_xing="0")
    assert soundfile.info(io.BytesIO(data)).frames < source.layout.length <= read(data).layout.length


@pytest.mark.parametrize("container", ["mp3", "opus", "mp4", "wv", "caf"])
def test_tags_and_covers_reach_flac(container):
    tags = {"title": "Café", "artist": "Trio", "album": "Live"}
    in_comments = {"METADATA_BLOCK_PICTURE": b64encode(picture_block(COVER, b"image/png")).decode()}
    has_stream = container in ("mp3", "mp4")
    data = made(container, tags=tags | (in_comments if container == "opus" else {}), cover=has_stream)
    found = dict(read(content(Pipeline().reduce(read(data)), "flac")).metadata)
    assert {(name.upper(), text.encode()) for name, text in tags.items()} <= set(
        comments_in(Tag("flac:4", found["flac:4"]))
    )
    assert found.get("flac:6", b"").endswith(COVER) == (has_stream or container == "opus")


@pytest.mark.parametrize("format", ["wav", "aiff"])
def test_a_cover_goes_into_wav_and_aiff_as_id3(format):
    source = read(made("mp4", tags={"title": "Café", "album_artist": "Trio"}, cover=True))
    with av.open(io.BytesIO(content(source, format))) as box:
        assert (box.metadata["title"], box.metadata["album_artist"]) == ("Café", "Trio")
        assert bytes(next(box.demux(video=0))) == COVER


def test_id3_of_version_1_is_read():
    tag = b"TAG" + b"It\x92s".ljust(30, b"\0") + bytes(93) + b"\7\xff"
    (found,) = read(by_libsndfile("MP3", "MPEG_LAYER_III") + tag).metadata
    assert comments_in(found) == [("TITLE", "It\N{RIGHT SINGLE QUOTATION MARK}s".encode()), ("TRACKNUMBER", b"7")]


@pytest.mark.parametrize("container", ["opus", "ipod", "wv", "caf", "w64"])
def test_each_channel_of_surround_sound_goes_to_its_speaker(container):
    tones = np.sin(np.arange(48000)[:, None] * 2 * np.pi / 48000 * np.array([300, 400, 500, 60, 700, 800]))
    found = read(made(container, Signal.audio((tones * 9000).astype("i2"), 48000), layout="5.1"))
    assert np.abs(np.fft.rfft(found.samples, 48000, axis=0)).argmax(axis=0).tolist() == [300, 400, 500, 60, 700, 800]
    assert int.from_bytes(dict(found.metadata)["channel mask"], "little") in (0x3F, 0x60F)


@pytest.mark.parametrize("container", KINDS)
def test_a_file_that_is_cut_short_is_refused(container):
    data = made(container)
    with pytest.raises(InputError, match="truncated"):
        read(data[: len(data) * 2 // 3])


def test_ogg_streams_that_follow_one_another_are_refused_and_a_missing_end_is_warned_of():
    data = by_libsndfile("OGG", "VORBIS", np.tile(SOURCE.samples, (3, 1)))
    with pytest.raises(InputError, match="several streams in one Ogg file"):
        read(data + by_libsndfile("OGG", "VORBIS"))
    with pytest.warns(DitherWarning, match="the end of the sound may be missing"):
        read(data[: data.rindex(b"OggS")])
