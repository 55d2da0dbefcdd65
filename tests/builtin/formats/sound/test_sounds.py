"""Sound files as people have them."""

import io
import json
import struct
from dataclasses import replace

import numpy as np
import pytest
import soundfile

import dithercodec
from dithercodec import ConfigError, DitherWarning, InputError, Pipeline, Tag
from dithercodec_builtin.formats.sound import wav_writer
from samples import content, public, read, rewritten, round_trip, sound

INFO = Tag("wav:LIST", b"INFOINAM\x06\0\0\0Title\0IART\x06\0\0\0Caf\xe9\0\0")
TAGS = (
    Tag("channel mask", struct.pack("<I", 0x600)),
    Tag("wav:bext", bytes(602)),
    Tag("wav:cue ", struct.pack("<III4sIII", 1, 1, 9, b"data", 0, 0, 9)),
    Tag("wav:smpl", bytes(36)),
    Tag("wav:iXML", b"<odd/>\n"),
    INFO,
)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the header counts", "ignore:left out, as no longer true of the samples. LGWV$")
@pytest.mark.parametrize("path", public("wav/*/*.wav", "wav/*/*.flac"))
def test_public_files(path, tmp_path):
    expected = json.loads((path.parents[1] / "expected.json").read_text())[f"{path.parent.name}/{path.name}"]
    source = dithercodec.read(path)
    layout, values = source.layout, source.samples / source.layout.full_scale
    by_fact_chunk = "fact" in expected.get("or", "") and layout.length != expected["frames"]
    if by_fact_chunk:
        assert struct.pack("<4sII", b"fact", 4, layout.length) in path.read_bytes()
    else:
        assert layout.length == expected["frames"]
    assert (layout.rate, layout.channels) == (expected["rate"], expected["channels"])
    found = np.sqrt(np.mean(values**2)), np.abs(values).max()
    assert found == pytest.approx((expected["rms"], expected["peak"]), rel=3e-3 if by_fact_chunk else 1e-6, abs=1e-8)
    back = rewritten(round_trip(source), tmp_path / "out.wav")
    assert back.layout == layout
    before, after = (
        {(name, data[:602] if name == "wav:bext" else data) for name, data in each.metadata} for each in (source, back)
    )
    before = {tag for tag in before if tag[0] != "wav:LGWV"}  # an overview of the old samples
    assert path.suffix == ".flac" or before < after  # but for the history in bext


@pytest.mark.parametrize("frames", [0, 1, 1001])
@pytest.mark.parametrize("depth", [8, 16, 24, 32, "float32", "float64"])
@pytest.mark.parametrize("format", ["wav", "aiff", "flac"])
def test_we_and_libsndfile_read_what_is_written(format, depth, frames):
    source = sound(frames, 3 if frames else 1, depth)
    if format == "flac" and (source.layout.depth > 24 or not frames):
        with pytest.raises(ConfigError, match="FLAC cannot hold"):
            content(source, format)
        return
    data = content(source, format)
    assert read(data).layout == source.layout
    np.testing.assert_array_equal(read(data).samples, source.samples)
    theirs = soundfile.read(io.BytesIO(data), always_2d=True)[0]
    np.testing.assert_array_equal(theirs * source.layout.full_scale, source.samples)


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "ULAW", "ALAW"])
@pytest.mark.parametrize("endian", ["LITTLE", "BIG"])
def test_what_libsndfile_writes_is_read(subtype, endian):
    soundfile.write(file := io.BytesIO(), sound(depth=32).samples, 8000, subtype, endian, "WAV")
    found = read(file.getvalue())
    np.testing.assert_array_equal(
        found.samples / found.layout.full_scale, soundfile.read(io.BytesIO(file.getvalue()))[0]
    )


@pytest.mark.parametrize("stored", [lambda x: x << 8, lambda x: x, lambda x: x & 0xFFFFFF])
def test_24_bits_in_32_are_found_at_either_end(stored):
    samples = sound(depth=24).samples
    data = bytearray(content(dithercodec.Signal.audio(stored(samples), 8000)))
    data[38] = 24
    np.testing.assert_array_equal(read(data).samples, samples)


def test_rf64_takes_over_where_riff_ends(monkeypatch):
    monkeypatch.setattr(wav_writer, "LARGEST_RIFF", 1000)
    source = replace(sound(), metadata=TAGS)
    data = content(source)
    assert data[:4] == b"RF64"
    assert struct.unpack_from("<QQQ", data, 20) == (len(data) - 8, 12000, 3000)
    assert read(data).metadata == TAGS
    np.testing.assert_array_equal(soundfile.read(io.BytesIO(data), dtype="int16")[0], source.samples)


@pytest.mark.parametrize("size", [0, 0x7FFFF000 - 0x7FFFF000 % 6, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF])
def test_a_wav_from_a_pipe_is_read_whole(size):
    source, data = sound(depth=24), bytearray(content(sound(depth=24)))
    data[4:8], data[64:68] = struct.pack("<I", min(size + 60, 0xFFFFFFFF)), struct.pack("<I", size)
    np.testing.assert_array_equal(read(data).samples, source.samples)


def test_a_flac_from_a_pipe_is_read_whole():
    data = bytearray(content(sound(9000), "flac"))
    data[22:42] = bytes(20)
    np.testing.assert_array_equal(read(data).samples, sound(9000).samples)


@pytest.mark.filterwarnings("ignore:the header counts")
@pytest.mark.parametrize(
    ("format", "missing"),
    [("wav", "'data' chunk lacks 1,000 of 36,000 bytes"), ("aiff", "'SSND' chunk lacks 1,000"), ("flac", "of 9,000")],
)
def test_a_truncated_file_names_what_is_missing(format, missing):
    data = content(sound(9000), format)
    with pytest.raises(InputError, match=f"truncated.*{missing}"):
        read(data[:-1000])
    for size in range(len(data) // 200):
        with pytest.raises(InputError):
            read(data[:size])


def test_damage_inside_a_flac_is_refused():
    data = bytearray(content(sound(30_000), "flac"))
    data[len(data) // 2] ^= 1
    with pytest.raises(InputError, match="damaged"):
        read(data)


def test_samples_beyond_the_stated_length_are_not_dropped_in_silence():
    with pytest.warns(DitherWarning, match="500 bytes after the last chunk"):
        read(content(sound()) + bytes(500))


@pytest.mark.parametrize("format", ["WAV", "AIFF"])
def test_nan_is_refused_with_its_position(format):
    samples = np.zeros((70_000, 2), np.float32)
    samples[66_000, 1] = np.nan
    soundfile.write(file := io.BytesIO(), samples, 8000, "FLOAT", format=format)
    with pytest.raises(InputError, match="NaN at frame 66000, channel 1"):
        read(file.getvalue())


@pytest.mark.filterwarnings("ignore:.*clipped")
@pytest.mark.parametrize("job", [round_trip, Pipeline().reduce])
def test_wav_metadata_survives(job):
    source = read(content(replace(sound(depth=24), metadata=TAGS)))
    found = read(content(job(source))).metadata[: len(TAGS)]
    assert tuple(tag._replace(data=tag.data[:602]) for tag in found) == TAGS  # but for the history in bext


def test_tags_and_the_mask_cross_formats_and_the_rest_is_named():
    with pytest.warns(DitherWarning, match=r"FLAC: bext, cue points \(cue\), loops \(smpl\), iXML$"):
        flac = content(replace(sound(), metadata=TAGS), "flac")
    assert TAGS[0] in read(content(read(flac))).metadata
    with pytest.warns(DitherWarning, match="AIFF: channel mask$"):
        aiff = content(read(flac), "aiff")
    for data in (flac, content(read(flac)), content(read(aiff))):
        with soundfile.SoundFile(io.BytesIO(data)) as file:
            assert (file.title, file.artist) == ("Title", "Café")


@pytest.mark.parametrize(
    "tag",
    [
        Tag("wav:LIST", b"INFOINAM\6\0\0\0It\x92s\0\0"),
        Tag("aiff:NAME", b"It\x92s"),
        Tag("wav:id3 ", b"ID3\3\0\0\0\0\0\x0fTIT2\0\0\0\5\0\0\0It\x92s"),
    ],
)
def test_text_in_windows_1252_keeps_its_apostrophe(tag):
    with soundfile.SoundFile(io.BytesIO(content(replace(sound(), metadata=(tag,)), "flac"))) as file:
        assert file.title == "It\N{RIGHT SINGLE QUOTATION MARK}s"
