"""Frames and parts: their dithers, their chunks, and reading only some of them."""

import io
import itertools
from dataclasses import dataclass, replace

import numpy as np
import pytest

import dithercodec
from dithercodec import ConfigError, DitherWarning, Layout, Pipeline, Signal, Tag, tagging
from dithercodec.container.records import Container
from dithercodec.materials import stack as stacks
from dithercodec.signals.signal import together
from dithercodec_builtin.coders.raw import Raw
from dithercodec_builtin.quantizers.uniform import Uniform
from dithercodec_builtin.reconstructors.subtractive import Subtractive
from samples import Scrambled, picture, recipe_of, round_trip, sky, sound

BOUNDED = Pipeline(quantizer={"max-error": 2})


@pytest.fixture
def small_chunks(monkeypatch):
    """Frames of 70 x 56 are then grouped by four, and cut into bands, as large ones are."""
    monkeypatch.setattr(stacks, "GROUP_FRAMES", 4)
    monkeypatch.setattr("dithercodec_builtin.coders.modelled.Modelled.chunk_samples", 4 * 32 * 56)


def colours(count=5, channels=3):
    samples = np.stack([picture(70, 56, channels, seed=seed).samples for seed in range(count)])
    return Signal.of(Layout("image", samples.shape, 8, frame_axes=1), samples)


def test_the_mean_of_100_copies_has_a_tenth_of_the_error():
    copies = sky((100, 64, 64))
    as_a_stack = round_trip(Signal.array(copies)).samples - copies
    one_by_one = np.array([round_trip(Signal.array(copy)).samples - copy for copy in copies])
    for errors in (as_a_stack, one_by_one):
        assert errors.mean(axis=0).std() / errors.std() == pytest.approx(0.1, rel=0.05)


@pytest.mark.parametrize("pattern", ["white", "blue", "bayer", Scrambled((4, 4))], ids=str)
def test_no_two_frames_or_parts_share_a_dither_even_if_they_are_the_same(pattern):
    same = Signal.array(np.broadcast_to(sky((16, 16)), (150, 16, 16)))
    output = round_trip(together([same, same]), pattern=pattern, seed=1, quantizer={"max-error": 50})
    assert len({frame.tobytes() for frame in output.samples}) == 150
    assert (output.samples.mean(axis=0) - same.samples[0]).std() < 0.15 * (output.samples - same.samples).std()
    assert not np.array_equal(output.samples, output.others[0].samples)


@pytest.mark.parametrize("coder", ["context", "fast"])
@pytest.mark.parametrize("bands", [False, True])
def test_similar_frames_and_bands_help_the_coder(coder, bands):
    frames = sky((128, 128), noise=100) + sky((19, 128, 128), noise=2, seed=1)
    pipeline = BOUNDED.override({"coder": coder})
    apart = sum(len(pipeline.encode(Signal.array(frame))) for frame in frames)
    assert (
        len(pipeline.encode(Signal.array(np.moveaxis(frames, 0, -1) if bands else frames, bands=bands))) < 0.6 * apart
    )


def test_large_frames_help_each_other_too(small_chunks):
    frames = sky((70, 56), noise=100) + sky((8, 70, 56), noise=2, seed=1)
    data = BOUNDED.encode(Signal.array(frames))
    assert (recipe_of(data).chunk_frames, recipe_of(data).chunk_count) == (4, 6)
    assert len(data) < 0.85 * len(BOUNDED.override({"chunk": 70 * 56}).encode(Signal.array(frames)))


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [{}, {"reconstruct": "smooth"}, {"quantizer": "error-diffusion"}, {"quantizer": "lattice"}, {"linear": True}],
    ids=str,
)
@pytest.mark.parametrize("channels", [1, 4])
def test_the_samples_do_not_depend_on_the_chunks_and_the_bytes_not_on_the_threads(small_chunks, settings, channels):
    source, pipeline = colours(7, channels), Pipeline(dither="rectangular", **settings)
    data = pipeline.encode(source, threads=1)
    assert data == pipeline.encode(source, threads=3)
    output = dithercodec.decode(data)
    for chunk in (500, 3 * 70 * 56 * channels):
        np.testing.assert_array_equal(
            dithercodec.decode(pipeline.override({"chunk": chunk}).encode(source)).samples, output.samples
        )
    first = round_trip(Signal.image(source.samples[0]), dither="rectangular", seed=recipe_of(data).seed, **settings)
    np.testing.assert_array_equal(output.samples[0], first.samples)
    np.testing.assert_array_equal(dithercodec.decode(Pipeline().encode(output)).samples, output.samples)


def test_a_stack_of_drawings_is_copied_and_reduced():
    stack = np.zeros((6, 40, 40), np.uint8)
    stack[:, 5:9] = 77
    data = Pipeline().encode(Signal.array(stack))
    np.testing.assert_array_equal(dithercodec.decode(data).samples, stack)
    assert set(np.unique(dithercodec.decode(data, reconstruct="plain").samples)) == {0, 68, 85}
    reduced = Pipeline(quantizer={"bits": 1}).reduce(Signal.array(stack))
    assert (reduced.layout.depth, reduced.samples[:, 5:9].mean()) == (1, pytest.approx(77, abs=8))


def test_plugins_of_release_1_see_pictures():
    seen = set()

    @dataclass(frozen=True)
    class Levelling(Uniform):
        def levels(self, signal, brief):
            seen.add(("quantizer", signal.samples.ndim, bool(np.isfinite(signal.samples).all())))
            return super().levels(signal, brief)

    @dataclass(frozen=True)
    class Coding(Raw):
        def encode(self, codes, dither):
            seen.add(("coder", codes.ndim, codes.shape[-1] <= 4 and codes.flags.c_contiguous))
            return super().encode(codes, dither)

    @dataclass(frozen=True)
    class Estimating(Subtractive):
        def reconstruct(self, codes, dither, levels, layout):
            seen.add(("reconstructor", layout.shape, codes.shape))
            return super().reconstruct(codes, dither, levels, layout)

    stack = sky((40, 56), noise=100) + sky((9, 40, 56))
    stack[0, 0, 0] = np.nan
    Pipeline(quantizer=Levelling(), coder=Coding()).encode(Signal.array(stack))
    dithercodec.decode(BOUNDED.encode(Signal.array(stack)), reconstruct=Estimating())
    assert seen == {("quantizer", 2, True), ("coder", 3, True), ("reconstructor", (40, 56), (40, 56, 1))}


def test_parts_keep_their_types_and_tags_and_a_mask_stays_exact():
    mask = replace(Signal.array(sky(dtype="i2", noise=500)), metadata=(Tag(tagging.EXACT, b""),))
    source = together([Signal.array(sky((2, 9, 9), "f8")), mask, picture()])
    output = dithercodec.decode(BOUNDED.encode(source), recipe=False)
    assert [(part.layout, part.metadata) for part in output.parts] == [(p.layout, p.metadata) for p in source.parts]
    errors = [
        np.abs(ours.samples.astype(float) - theirs.samples).max()
        for ours, theirs in zip(output.parts, source.parts, strict=True)
    ]
    assert errors == [pytest.approx(2, abs=0.1), 0, 2]


SPANS = [slice(0, 1), slice(3, 6), slice(5, None), slice(-2, None), slice(None, 999_999)]


@pytest.mark.parametrize("only", SPANS, ids=str)
@pytest.mark.parametrize("reconstruct", ["subtractive", "smooth"])
def test_only_gives_the_same_frames_as_the_whole(small_chunks, only, reconstruct):
    data = Pipeline(reconstruct=reconstruct).encode(Signal.array(sky((10, 70, 56))))
    np.testing.assert_array_equal(dithercodec.decode(data, only=only).samples, dithercodec.decode(data).samples[only])


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings", [{}, {"reconstruct": "smooth"}, {"quantizer": {"name": "lattice", "shape": "a3"}}], ids=str
)
@pytest.mark.parametrize("source", [picture(400, 20), sound(20_000)], ids=["rows", "sound"])
def test_only_gives_the_same_rows_and_sound_as_the_whole(source, settings, monkeypatch):
    monkeypatch.setattr("dithercodec.codec.output.WINDOW_SAMPLES", (1, 1))
    data, length = Pipeline(chunk=1500, dither="rectangular", **settings).encode(source), source.layout.length
    whole = dithercodec.decode(data).samples
    for start, stop in itertools.combinations([0, 1, length // 3, length // 2 + 1, length], 2):
        np.testing.assert_array_equal(dithercodec.decode(data, only=slice(start, stop)).samples, whole[start:stop])


@pytest.mark.parametrize(
    ("source", "only"), [(Signal.array(sky((20, 40, 56))), slice(7, 9)), (sound(30_000), slice(9000, 9100))]
)
def test_only_reads_just_its_chunks(source, only, monkeypatch):
    data, read, chunk = Pipeline(chunk=40 * 56).encode(source), [], Container.chunk
    monkeypatch.setattr(Container, "chunk", lambda *arguments: read.append(arguments[1]) or chunk(*arguments))
    dithercodec.read(io.BytesIO(data), only=only)
    assert read in ([7, 8], [8])


def test_only_counts_frames_through_all_axes_and_cuts_the_parts_that_match():
    cube, flat = sky((2, 3, 9, 9)), sky((1, 6, 1, 9, 9))
    data = Pipeline(quantizer={"max-error": 0}).encode(together(map(Signal.array, [cube, flat, cube[0]])))
    parts = dithercodec.decode(data, only=slice(2, 4)).parts
    for part, expected in zip(parts, [cube.reshape(6, 9, 9)[2:4], flat[:, 2:4], cube[0]], strict=True):
        np.testing.assert_array_equal(part.samples, expected)


@pytest.mark.parametrize(
    ("only", "words"), [(slice(5, 9), "there are 5 frames"), (slice(0, 4, 2), "without a step"), (3, "a slice")]
)
def test_a_span_that_picks_nothing_is_refused(only, words):
    with pytest.raises(ConfigError, match=words):
        dithercodec.decode(Pipeline().encode(colours()), only=only)


def test_a_part_of_a_sound_moves_its_time_on_and_loses_its_cues():
    bext = bytes(338) + (1000).to_bytes(8, "little") + bytes(256)
    cue = b"\1\0\0\0" + bytes(4) + (700).to_bytes(4, "little") + b"data" + bytes(8) + (700).to_bytes(4, "little")
    data = Pipeline().encode(replace(sound(), metadata=(Tag("wav:bext", bext), Tag("wav:cue ", cue))))
    with pytest.warns(DitherWarning, match="not true of a part: cue points"):
        (tag,) = dithercodec.decode(data, only=slice(500, 900)).metadata
    assert int.from_bytes(tag.data[338:346], "little") == 1500


def test_salvage_loses_only_the_damaged_band_of_its_frames(small_chunks):
    data = bytearray(BOUNDED.encode(Signal.array(sky((8, 70, 56)))))
    whole = dithercodec.decode(data).samples
    data[data.index(b"DATA\4\0\0\0") + 40] ^= 1
    with pytest.warns(DitherWarning) as warnings:
        output = dithercodec.decode(data, salvage=True).samples
    assert str(warnings[0].message) == "lost to damage: frame 4, row 24 to frame 4, row 47, now NaN"
    whole[4:, 24:48] = np.nan
    np.testing.assert_array_equal(output, whole)
