"""Damaged and hostile .dith files, and files that claim too much."""

import io
import struct
import tracemalloc
import zlib
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import dithercodec
import fuzz
from dithercodec import DitherWarning, InputError, Layout, Limits, Pipeline, PluginError, Signal, Tag
from dithercodec.container import records
from dithercodec.registry.choice import Choice
from samples import picture, sound

SOURCE = replace(picture(12, 10), metadata=(Tag("png:tEXt", b"a\0b"),))
DATA = Pipeline(chunk=90).encode(SOURCE)
SILENT = Pipeline(chunk=600).encode(Signal.audio(np.pad(sound(40, 1).samples, ((0, 1100), (0, 0))), 100))


def with_recipe(**changes):
    file = records.Container(io.BytesIO(DATA), Limits())
    return b"".join(records.pack([records.Part(replace(file.recipe, **changes), (), map(file.chunk, range(4)))], None))


def place_of_chunk(data, number):
    return data.index(b"DATA" + struct.pack("<I", number))


@pytest.mark.slow
@pytest.mark.parametrize("data", [DATA, SILENT], ids=["picture", "sound"])
def test_every_flipped_byte_and_every_truncation_is_detected(data):
    flips = (data[:i] + bytes([data[i] ^ bits]) + data[i + 1 :] for i in range(len(data)) for bits in (1, 0x80, 0xFF))
    for damaged in (*flips, *(data[:size] for size in range(len(data))), data + b"\0"):
        with pytest.raises(InputError):
            dithercodec.decode(damaged)


def test_chunks_that_are_swapped_or_from_another_file_are_detected():
    one, two, three = (place_of_chunk(DATA, number) for number in (1, 2, 3))
    other = Pipeline(chunk=90, seed=1).encode(SOURCE)
    swapped = DATA[:one] + DATA[two:three] + DATA[one:two] + DATA[three:]
    for damaged in (swapped, DATA[:one] + other[place_of_chunk(other, 1) :]):
        with pytest.raises(InputError, match="chunk 2 of 4 is damaged"):
            dithercodec.decode(damaged)


@pytest.mark.parametrize(
    ("damage", "lost"),
    [
        (lambda at: DATA[: at + 25] + b"??" + DATA[at + 27 :], range(3, 6)),
        (lambda at: DATA[: at + 8] + b"\xff" * 4 + DATA[at + 12 :], range(3, 6)),
        (lambda at: DATA[: at + 22] + DATA[at + 30 :], range(3, 6)),
        (lambda at: DATA[: at + 22] + bytes(100_000) + DATA[at + 22 :], range(3, 6)),
        (lambda at: DATA[: at + 22], range(3, 12)),
    ],
    ids=["payload", "frame", "bytes lost", "bytes gained", "truncated"],
)
def test_salvage_recovers_the_rest_and_lists_the_loss(damage, lost):
    with pytest.warns(DitherWarning, match=f"rows {lost[0]} to {lost[-1]}, now grey"):
        found = dithercodec.decode(damage(place_of_chunk(DATA, 1)), salvage=True).samples
    expected = dithercodec.decode(DATA).samples
    expected[lost] = 128
    np.testing.assert_array_equal(found, expected)


def test_salvage_of_metadata_and_of_sound():
    with pytest.warns(DitherWarning, match="lost to damage: the metadata"):
        found = dithercodec.decode(DATA.replace(b"tEXt", b"tEXT"), salvage=True)
    np.testing.assert_array_equal(found.samples, dithercodec.decode(DATA).samples)
    with pytest.warns(DitherWarning, match=r"frames 600 to 1139 \(6\.00 to 11\.40 s\), now silent"):
        dithercodec.decode(SILENT[:-1], salvage=True)


def test_a_newer_version_and_a_missing_plugin_say_so():
    with pytest.raises(InputError, match="version 3 is newer"):
        dithercodec.decode(DATA[:8] + b"\3" + DATA[9:])
    with pytest.raises(PluginError, match="needs the coder 'os:system', which is not installed"):
        dithercodec.decode(with_recipe(coder=Choice("os:system", {})))
    data = with_recipe(reconstructor=Choice("neural", {}))
    with pytest.raises(PluginError, match="choose with --reconstruct"):
        dithercodec.decode(data)
    assert dithercodec.decode(data, reconstruct="plain").layout == SOURCE.layout


def png_claiming(width, height):
    head = b"IHDR" + struct.pack(">IIBB3x", width, height, 8, 2)
    return b"\x89PNG\r\n\x1a\n\0\0\0\x0d" + head + struct.pack(">I", zlib.crc32(head))


def patched(format, offset, patch):
    Image.new("RGB", (8, 8)).save(file := io.BytesIO(), format)
    data = bytearray(file.getvalue())
    for start in offset(data):
        data[start : start + len(patch)] = patch
    return data


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (with_recipe(layout=Layout("image", (10**5, 10**5, 3), 8)), "pixels"),
        (with_recipe(layout=Layout("image", (20_000, 20_000, 3), 8), chunk_length=10**6), "chunk-samples"),
        (with_recipe(layout=Layout("audio", (10, 10**6), 16, rate=8000)), "channels"),
        (with_recipe(layout=Layout("audio", (2**50, 2), 16, rate=8000)), "decoded-bytes"),
        (with_recipe(layout=Layout("audio", (2**33, 2), 16, rate=8000)), "truncated"),
        (png_claiming(10**5, 10**5), "pixels"),
        (png_claiming(20_000, 20_000), "too short"),
        (patched("JPEG", lambda data: [data.index(b"\xff\xc0") + 5], b"\xf0\0\xf0\0"), "pixels"),
        (patched("JPEG", lambda data: [data.index(b"\xff\xc0") + 5], b"\x50\0\x50\0"), "too short"),
        (patched("BMP", lambda data: [18, 22], struct.pack("<I", 60_000)), "pixels"),
        (patched("TIFF", lambda data: [18, 30], struct.pack("<I", 60_000)), "pixels"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_small_file_that_claims_much_is_refused_before_any_allocation(data, message):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            dithercodec.read(io.BytesIO(data))
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "name", ["pixels", "channels", "decoded_bytes", "chunk_samples", "header_bytes", "metadata_bytes"]
)
def test_every_limit_can_be_set(name):
    with pytest.raises(InputError, match=f"--limit {name.replace('_', '-')}="):
        dithercodec.decode(DATA, limits=Limits(**{name: 2}))


@pytest.mark.slow
def test_mutated_inputs_give_a_result_or_a_clear_error():
    counts = fuzz.run(seed=0, count=4000)
    assert min(counts["accepted"], counts["refused"]) > 300


def test_more_frames_than_a_chunk_has_bytes_for_are_refused_unread():
    file = records.Container(io.BytesIO(Pipeline().encode(Signal.array(np.ones((2, 1, 1), "f4")))), Limits())
    count = 16_000_000
    recipe = replace(file.recipe, layout=Layout.of((count, 1, 1), "f4"), chunk_frames=count)
    with pytest.raises(InputError, match="cannot hold the 16,000,000 planes"):
        dithercodec.decode(b"".join(records.pack([records.Part(recipe, (), [file.chunk(0)])], None)))
