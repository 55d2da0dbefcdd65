"""All that a sound's header says is honoured, refused or warned of by name."""

import io
import struct
import sys
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from dithercodec import DitherWarning, Error, InputError, Tag
from samples import content, read, sound

BLOCK = 192


def crc(data, polynomial, bits):
    value = 0
    for bit in np.unpackbits(np.frombuffer(data, np.uint8)).tolist():
        value = (value << 1 & 2**bits - 1) ^ polynomial * (value >> bits - 1 ^ bit)
    return value.to_bytes(bits // 8)


def ramp(depth, channels=1):
    return (np.linspace(-1, 0.999, BLOCK * channels) * 2 ** (depth - 1)).astype(np.int64).reshape(channels, BLOCK)


def block(number, rate=8000, channels=1, depth=16, samples=None):
    """A FLAC block of verbatim samples. `number` is under 128."""
    depth_code = {8: 1, 12: 2, 16: 4, 20: 5, 24: 6, 32: 7}.get(depth, 0)
    head = bytes([0xFF, 0xF8, 0x1D, channels - 1 << 4 | depth_code << 1, number]) + rate.to_bytes(2)
    lines = (ramp(depth, channels) if samples is None else samples).tolist()
    bits = "".join("00000010" + "".join(f"{value % 2**depth:0{depth}b}" for value in line) for line in lines)
    data = head + crc(head, 0x07, 8) + int(bits, 2).to_bytes(len(bits) // 8)
    return data + crc(data, 0x8005, 16)


def flac(*blocks, frames=0, rate=8000, channels=1, depth=16):
    form = rate << 44 | channels - 1 << 41 | depth - 1 << 36 | frames
    return b"fLaC\x80\0\0\x22" + struct.pack(">HH6xQ16x", BLOCK, BLOCK, form) + b"".join(blocks)


def aiff(declared, rate=b"\x40\x0e\xac\x44", block_size=0):
    data = bytearray(content(sound(1024), "aiff"))
    data[22:26], data[28:32], data[50:54] = declared.to_bytes(4), rate, block_size.to_bytes(4)
    return data


@pytest.mark.parametrize("stated", [0, 3 * BLOCK])
@pytest.mark.parametrize("number", [2, 0, 77])
@pytest.mark.parametrize(
    ("change", "words"),
    [({"rate": 16000}, "16000 Hz"), ({"depth": 24}, "8000 Hz, 1 x 24"), ({"channels": 2}, "8000 Hz, 2 x 16")],
)
def test_a_flac_that_changes_midway_is_refused_with_the_frame(change, words, number, stated):
    with pytest.raises(InputError, match=f"at frame 384 it changes from 8000 Hz, 1 x 16 bits to {words}"):
        read(flac(block(0), block(1), block(number, **change), frames=stated))


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (flac(block(0), block(0, rate=9000), block(0), block(1)), "at frame 192 it changes"),
        (flac(block(0), block(1), depth=24), "states 8000 Hz, 1 x 24 bits, but at frame 0"),
        (flac(block(0), block(1), frames=BLOCK), "states 192 frames, but it has 384"),
        (flac(block(0), block(2)), "block 2 follows block 0"),
        (flac(block(0), block(1))[:-9], "truncated or damaged near frame 384"),
        (2 * flac(block(0), block(1), frames=2 * BLOCK), "second FLAC stream follows at frame 384"),
        (aiff(1100), "76 of 1,100 frames are missing"),
        (b"ID3\3\0\0\0\0\0\0\xff\xfb", "not a file that dithercodec reads"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_header_that_is_not_true_is_refused(data, words):
    with pytest.raises(InputError, match=words):
        read(data)


def test_samples_that_look_like_a_header_are_samples():
    samples = ramp(16)
    samples[0, 10:14] = samples[0, 20:24] = np.frombuffer(block(5, rate=9000)[:8], ">i2")
    assert (
        read(flac(block(0, samples=samples), block(1, samples=samples))).samples.ravel().tolist()
        == 2 * samples[0].tolist()
    )


@pytest.mark.parametrize("stated", [0, 2 * BLOCK])
@pytest.mark.parametrize("depth", [16, 20])
@pytest.mark.parametrize(("tag", "name"), [(b"TAG".ljust(128), "ID3v1"), (b"APETAGEX".ljust(64, b"\1"), "APE")])
def test_a_tag_after_a_flac_stream_is_named(tag, name, depth, stated):
    with pytest.warns(DitherWarning, match=f"the {name} tag after"):
        assert (
            len(read(flac(block(0, depth=depth), block(1, depth=depth), tag, frames=stated, depth=depth)).samples)
            == 384
        )


@pytest.mark.parametrize("channels", [1, 2, 8])
@pytest.mark.parametrize(("depth", "stored"), [(4, 8), (12, 16), (15, 16), (20, 24), (32, 32)])
def test_other_flac_depths_fill_whole_bytes_from_the_top(depth, stored, channels):
    form = {"depth": depth, "channels": channels}
    data = bytearray(flac(*(block(number, **form) for number in range(3)), **form))
    assert read(data).layout.depth == stored
    np.testing.assert_array_equal(read(data).samples, np.tile(ramp(depth, channels) << stored - depth, 3).T)
    data[70] ^= 1
    with pytest.raises(InputError, match=r"damaged|truncated"):
        read(data)


def test_other_flac_depths_name_their_extra(monkeypatch):
    monkeypatch.delitem(sys.modules, "dithercodec_builtin.formats.sound.pyav", raising=False)
    monkeypatch.delattr("dithercodec_builtin.formats.sound.pyav", raising=False)
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(Error, match=r"20-bit FLAC needs PyAV.*dithercodec\[video\]"):
        read(flac(block(0, depth=20), depth=20))


def test_an_aiff_has_the_frames_that_it_declares():
    np.testing.assert_array_equal(read(aiff(1000, block_size=512)).samples, sound(1024).samples[:1000])
    with pytest.warns(DitherWarning, match="24 frames after the 1,000"):
        assert read(aiff(1000)).layout.length == 1000
    with pytest.warns(DitherWarning, match=r"22254\.5 Hz is taken as 2225\d Hz"):
        read(aiff(1024, b"\x40\x0d\xad\xdd"))


@pytest.mark.parametrize("subtype", ["PCM_S8", "PCM_U8", "ULAW", "ALAW", "IMA_ADPCM", "GSM610"])
def test_every_kind_of_aiff_keeps_its_length(subtype):
    soundfile.write(file := io.BytesIO(), sound(1280, 1).samples, 8000, subtype, format="AIFF")
    assert read(file.getvalue()).layout.length == 1280


@pytest.mark.parametrize(
    ("depth", "channels", "mask", "expected"),
    [
        *((depth, channels, None, (1,)) for depth in (8, 16) for channels in (1, 2)),
        (16, 2, 3, (1,)),
        (16, 1, 4, (1,)),
        (16, 2, 0x30, (0xFFFE, 0x30)),
        (16, 6, None, (0xFFFE, 0)),
        (24, 2, None, (0xFFFE, 3)),
        (32, 1, None, (0xFFFE, 4)),
        ("float32", 2, 3, (3,)),
    ],
)
def test_a_wav_is_extensible_only_where_it_must_be(depth, channels, mask, expected):
    tags = () if mask is None else (Tag("channel mask", struct.pack("<I", mask)),)
    data = content(replace(sound(99, channels, depth), metadata=tags))
    assert struct.unpack_from("<H18xI", data, 20)[: len(expected)] == expected


@pytest.mark.parametrize("channels", [3, 6])
def test_tracks_without_speakers_are_given_none(channels):
    data = content(read(content(sound(channels=channels))), "flac")
    assert b"WAVEFORMATEXTENSIBLE_CHANNEL_MASK=0x0000" in data
    assert content(read(data))[40:44] == bytes(4)


def test_a_subformat_is_known_or_refused():
    data = bytearray(content(sound(channels=4)))
    data[44:60] = bytes.fromhex("010000002107d3118644c8c1ca000000")
    assert content(read(data)) == data
    data[50] ^= 1
    with pytest.raises(InputError, match=r"subformat 01000000\w+ is not supported"):
        read(data)
