"""Video through the pipeline: the bound, the motion, groups of frames, and the dither in time."""

import io
from dataclasses import dataclass, replace

import numpy as np
import pytest

import dithercodec
from dithercodec import DitherWarning, InputError, Layout, Limits, Pipeline, Signal
from dithercodec.container.records import Container
from dithercodec.materials.video import VideoPlane
from dithercodec.registry import discovery
from dithercodec_builtin.coders.zstd import Zstd
from samples import (
    clip,
    error,
    footage,
    picture,
    planes,
    planes_in,
    public,
    read,
    recipe_of,
    round_trip,
    worst_error,
    y4m,
)

LONG = clip("420jpeg", 70, 18, 22)


def grey(samples, **layout):
    return Signal.of(Layout("image", samples.shape, 8, frame_axes=1, plane="Y", **layout), samples)


@pytest.mark.parametrize(("colours", "bound"), [("420jpeg", 2), ("422p10", 8), ("444p12", 32), ("mono16", 512)])
def test_the_default_is_full_dither_and_2_in_8_bit_terms(colours, bound):
    source = clip(colours, 8)
    data = Pipeline().encode(source)
    output, recipe = dithercodec.decode(data), recipe_of(data)
    assert worst_error(output, source) == recipe.bound == bound
    assert recipe.reach == pytest.approx(0.5, abs=1e-4)
    assert [part.layout for part in output.parts] == [part.layout for part in source.parts]


@pytest.mark.slow
@pytest.mark.parametrize("bound", [0, 1, 5])
@pytest.mark.parametrize("shape", [(1, 1, 1), (2, 1, 70), (3, 70, 1), (34, 2, 3), (4, 33, 129)])
@pytest.mark.parametrize("colours", ["420jpeg", "420p10", "mono16"])
def test_the_bound_is_in_the_sources_samples_at_any_size(colours, shape, bound):
    source = clip(colours, *shape)
    assert worst_error(round_trip(source, dither="rectangular", quantizer={"max-error": bound}), source) <= bound


@pytest.mark.parametrize("path", public("video/*.y4m"))
def test_real_clips(path):
    source = dithercodec.read(path)
    assert worst_error(round_trip(source, quantizer={"max-error": 3}), source) == 3


@pytest.mark.slow
@pytest.mark.parametrize("reconstruct", discovery.entries(dithercodec.Reconstructor))
@pytest.mark.parametrize("dither", discovery.entries(dithercodec.Dither))
def test_every_dither_with_every_reconstructor(dither, reconstruct):
    source = clip("420p10", 3)
    assert 0 < worst_error(round_trip(source, dither=dither, reconstruct=reconstruct), source) <= 8


@pytest.mark.slow
@pytest.mark.parametrize("coder", discovery.entries(dithercodec.Coder))
@pytest.mark.parametrize("quantizer", ["uniform", "lattice", "lloyd-max", "mu-law", "error-diffusion"])
def test_every_coder_gives_the_same_video(quantizer, coder):
    source, settings = clip("420p10", 3), {"quantizer": {"name": quantizer, "bits": 6}, "dither": "l1"}
    ours, plain = (round_trip(source, coder=each, **settings) for each in (coder, "raw"))
    assert worst_error(ours, plain) == 0 < worst_error(ours, source) < 64


def test_a_coder_gets_frames_only_if_it_asks(monkeypatch):
    shapes = []

    @dataclass(frozen=True)
    class Spy(Zstd):
        def encode(self, codes, dither):
            shapes.append(codes.shape)
            return super().encode(codes, dither)

    Pipeline(coder=Spy()).encode(clip("mono", 4))
    monkeypatch.setattr(Spy, "takes_frames", True)
    Pipeline(coder=Spy()).encode(clip("mono", 4))
    assert shapes == [(21, 35, 4), (4, 21, 35, 1)]


@pytest.mark.parametrize("speed", [1.375, -6.5])
def test_motion_is_found(speed):
    samples = footage(12, 96, 160, speed=speed)
    pipeline = Pipeline(dither="rectangular", quantizer={"max-error": 2})
    assert len(pipeline.encode(grey(samples))) < 0.7 * len(pipeline.encode(Signal.array(samples)))


def test_colours_help_one_another():
    samples = footage(4, 48, 64) // 2 + np.random.default_rng(0).integers(0, 40, (4, 48, 64), np.uint8)
    colour = Signal.of(Layout("image", (4, 48, 64, 3), 8, frame_axes=1, plane="RGB"), np.stack([samples] * 3, -1))
    assert worst_error(round_trip(colour), colour) == 2
    assert len(Pipeline().encode(colour)) < 2.3 * len(Pipeline().encode(grey(samples)))


@pytest.mark.parametrize("pattern", ["white", "blue", "bayer"])
def test_a_fresh_dither_averages_away_and_a_still_one_does_not_flicker(pattern):
    source = grey(footage(1, 40, 60).repeat(64, axis=0))
    fresh, still = (
        error(round_trip(source, dither="rectangular", pattern=pattern, still=x), source) for x in (False, True)
    )
    assert (still == still[0]).all()
    assert fresh.mean(axis=0).std() < 0.15 * still[0].std()


def test_still_is_for_frames():
    with pytest.warns(DitherWarning, match="only one frame"):
        Pipeline(still=True).encode(picture())
    with pytest.warns(DitherWarning, match="no dither"):
        Pipeline(still=True, dither="none").encode(clip())


def test_a_screen_that_stays_as_it_is_is_copied_unless_a_dither_is_named():
    source = grey(footage(1, 40, 60).repeat(30, axis=0))
    assert worst_error(round_trip(source), source) == 0
    assert worst_error(round_trip(source, dither="rectangular"), source) == 2


@pytest.mark.parametrize(
    "settings", [{"dither": "none"}, {"dither": "l1", "still": True}, {"quantizer": {"max-error": 0}}]
)
def test_frames_that_repeat_cost_next_to_nothing(settings):
    one, many = (len(Pipeline(**settings).encode(grey(footage(1, 96, 160).repeat(n, axis=0)))) for n in (2, 30))
    assert many < 1.15 * one


def test_alpha_is_exact():
    source = clip("444alpha")
    assert np.array_equal(round_trip(source).others[-1].samples, source.others[-1].samples)


def test_black_bars_can_be_kept():
    luma, blue, red = planes("444", 3, 60)
    luma[:, :20], blue[:, :20], red[:, :20] = 16, 128, 128
    output = round_trip(read(y4m([luma, blue, red], "444")), keep_flat=True)
    assert [np.unique(plane[:, :20]).tolist() for plane in planes_in(output)] == [[16], [128], [128]]


@pytest.mark.parametrize("settings", [{}, {"still": True, "dither": "l2"}, {"quantizer": {"bits": 5}}])
def test_a_second_generation_loses_nothing(settings):
    first = round_trip(LONG, **settings)
    assert worst_error(round_trip(first), first) == 0


def test_threads_change_no_byte():
    assert len({Pipeline().encode(LONG, threads=threads) for threads in (1, 2, 5)}) == 1


def test_only_reads_just_its_groups():
    data = bytearray(Pipeline().encode(LONG))
    whole = planes_in(dithercodec.decode(data))
    data[-20] ^= 1
    part = dithercodec.decode(data, only=slice(20, 30), threads=2)
    assert all(np.array_equal(ours, every[20:30]) for ours, every in zip(planes_in(part), whole, strict=True))
    with pytest.raises(InputError, match="damaged"):
        dithercodec.decode(data, only=slice(60, None))


def test_the_start_of_a_truncated_file_is_whole_in_all_planes():
    data = Pipeline().encode(LONG)
    with pytest.warns(DitherWarning, match="lost to damage: frame (24|48), row 0 to frame 69"):
        saved = dithercodec.decode(data[: len(data) // 2], salvage=True)
    for ours, every in zip(planes_in(saved), planes_in(dithercodec.decode(data)), strict=True):
        assert np.array_equal(ours[:24], every[:24])
        assert (ours[48:] == 128).all()


@pytest.mark.parametrize(("shape", "depth"), [((1080, 1920), 8), ((2160, 3840), 10), ((4320, 7680), 16)])
def test_chunks_stay_small_however_large_the_frames(shape, depth):

    layout = Layout("image", (100_000, *shape), depth, frame_axes=1, plane="Y")
    frames, rows = VideoPlane(layout).chunk_shape(1 << 19, [layout] * 3)
    assert frames * rows * shape[1] < Limits().chunk_samples / 2
    assert frames == 1 or frames * np.prod(shape) * layout.dtype.itemsize < 26e6


def test_planes_have_the_same_groups():
    recipes = Container(io.BytesIO(Pipeline().encode(LONG)), Limits()).recipes
    assert [recipe.chunk_frames for recipe in recipes] == [24] * 3


@pytest.mark.parametrize("change", [{"depth": 4}, {"signed": True}, {"plane": "RGB"}, {"plane": None, "limited": True}])
def test_a_plane_is_checked(change):
    with pytest.raises(InputError, match="plane"):
        replace(clip().layout, **change)
