"""The options for photos on things that move, and what stands still in them."""

from dataclasses import replace

import av
import numpy as np
import pytest

import dithercodec
from dithercodec import DitherWarning, Layout, Pipeline, Signal, Tag
from samples import clip, footage, picture, planes, read, worst_error, y4m

pytestmark = pytest.mark.filterwarnings("ignore:.*samples clipped")


def moving(frames, plane="RGB"):
    return Signal.of(Layout("image", frames.shape, 8, frame_axes=1, plane=plane), frames)


def with_a_moving_top(count=4, height=48, width=56):
    frames = np.repeat(picture(height, width).samples[None], count, axis=0)
    frames[:, :8] = footage(count, 8, width)[..., None]
    return frames


@pytest.mark.parametrize("plane", ["RGB", None])
@pytest.mark.parametrize(
    "settings",
    [
        {"palette": "auto:64"},
        {"palette": "epaper-6colour"},
        {"palette": "epaper-bwr", "quantizer": "error-diffusion"},
        {"grey": True, "quantizer": {"name": "error-diffusion", "bits": 1}},
        {"size": "28x"},
        {"quantizer": {"bits": (5, 6, 5)}},
        {"linear": True},
    ],
)
def test_what_stands_still_stays_still(settings, plane):
    output = Pipeline(**settings).reduce(moving(with_a_moving_top(), plane)).samples
    assert (output[1:, 10:] == output[0, 10:]).all()
    assert (output[1, :3] != output[0, :3]).any()


def test_a_frame_gets_the_dots_that_a_still_gets():
    frames, pipeline = with_a_moving_top(), Pipeline(palette="epaper-6colour", pattern="bayer", size="40x", seed=1)
    expected = [pipeline.reduce(Signal.image(frame)).samples for frame in frames]
    np.testing.assert_array_equal(pipeline.reduce(moving(frames)).samples, expected)


def test_fresh_diffuses_each_frame_by_itself():
    frames, pipeline = with_a_moving_top(), Pipeline(palette="epaper-6colour")
    expected = [pipeline.reduce(Signal.image(frame)).samples for frame in frames]
    np.testing.assert_array_equal(pipeline.override({"still": False}).reduce(moving(frames)).samples, expected)


def test_an_automatic_palette_knows_the_last_frame_too():
    frames = np.repeat(footage(9, 24, 24)[..., None], 3, axis=-1)
    frames[-1] //= np.uint8([1, 9, 9])
    automatic = Pipeline(palette="auto:16")
    earlier_inks = [f"#{bytes(ink).hex()}" for ink in automatic.reduce(moving(frames[:-1])).levels.palette.colours]
    outputs = (each.reduce(moving(frames)).samples for each in (automatic, Pipeline(palette=earlier_inks)))
    knowing, blind = (dithercodec.measure(each[-1], frames[-1], "delta-e-far")["delta-e-far"] for each in outputs)
    assert knowing < blind / 5


@pytest.mark.parametrize(("matrix", "name"), [(b"2", "ITU601"), (b"1", "ITU709")])
def test_ycbcr_becomes_the_rgb_that_ffmpeg_makes(matrix, name):
    source = clip("444", 2, 16, 32)
    source = replace(source, metadata=(*source.metadata, Tag("video:colour", b"2 2 " + matrix)))
    ours = Pipeline(quantizer={"bits": (8, 8, 8)}, dither="none").reduce(source).samples[0]
    frame = av.VideoFrame.from_ndarray(np.stack([part.samples[0] for part in source.parts]), "yuv444p")
    theirs = frame.reformat(format="rgb24", src_colorspace=name, dst_colorspace=name).to_ndarray()
    assert np.abs(ours.astype(int) - theirs).max() <= 1


def test_a_size_keeps_the_planes_and_squares_the_pixels():
    flat = [
        np.full_like(plane, value) for plane, value in zip(planes("420p10", 3, 20, 30), (500, 400, 600), strict=True)
    ]
    source = read(y4m(flat, "420p10", "F25:1 A2:1"))
    output = dithercodec.decode(Pipeline(size="30x", quantizer={"max-error": 0}).encode(source))
    assert [part.layout.shape for part in output.parts] == [(3, 10, 30), (3, 5, 15), (3, 5, 15)]
    assert [np.unique(part.samples).tolist() for part in output.parts] == [[500], [400], [600]]
    assert dict(output.metadata).get("video:aspect", b"1:1") == b"1:1"


def test_a_clip_on_a_palette_decodes_to_what_reduce_gives():
    pipeline = Pipeline(palette="auto:40")
    assert worst_error(dithercodec.decode(pipeline.encode(clip())), pipeline.reduce(clip())) == 0


def test_hdr_on_a_palette_is_warned_of():
    with pytest.warns(DitherWarning, match="Tone-map it first"):
        Pipeline(palette="thermal").reduce(replace(clip(), metadata=(Tag("video:colour", b"9 16 9"),)))


def test_the_cost_of_a_fresh_dither_is_told_where_little_moves():
    luma = np.repeat(footage(1, 96, 160), 30, axis=0)
    luma[:, :, :24] = footage(30, 96, 24)
    source = read(y4m([luma], "mono"))
    with pytest.warns(DitherWarning, match=r"hardly moves.* about (\d+)% smaller") as caught:
        fresh = Pipeline().encode(source)
    told = int(str(caught[0].message).partition("%")[0][-2:])
    assert told == pytest.approx(100 - 100 * len(Pipeline(still=True).encode(source)) / len(fresh), abs=6)
    assert Pipeline(still=False).encode(source) == fresh
