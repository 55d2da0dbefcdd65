"""GIFs as Pillow, FFmpeg and a browser see them."""

import base64
import io
from dataclasses import replace
from pathlib import Path

import av
import numpy as np
import pytest
from PIL import Image, ImageSequence

import dithercodec
from dithercodec import ConfigError, DitherWarning, Layout, Pipeline, Signal, Tag
from samples import clip, content, picture, read, saved

pytestmark = pytest.mark.filterwarnings("ignore:not carried into GIF")


def stack(samples, rate=b"25:1"):
    return replace(
        Signal.of(Layout("image", samples.shape, 8, frame_axes=1), samples), metadata=(Tag("video:rate", rate),)
    )


def shown(frames):
    """What is transparent has no colour."""
    return np.array([frame * (frame[..., 3:] > 0) for frame in frames])


def in_pillow(data):
    with Image.open(io.BytesIO(data)) as gif:
        found = [(np.asarray(each.convert("RGBA")), each.info["duration"]) for each in ImageSequence.Iterator(gif)]
        return shown(frame for frame, _ in found), [duration for _, duration in found], gif.info.get("loop")


def in_ffmpeg(data):
    with av.open(io.BytesIO(data)) as box:
        return shown(frame.to_ndarray(format="rgba") for frame in box.decode(video=0))


def sprites(colours, has_holes, size=(70, 90)):
    """Frames of random inks, of which each changes a patch of the one before."""
    random = np.random.default_rng(colours)
    inks = np.column_stack([np.arange(colours), random.integers(0, 256, (colours, 2)), np.full(colours, 255)])
    inks[0] *= not has_holes
    numbers = np.repeat(random.integers(0, colours, (1, *size)), 6, axis=0)
    for first in range(1, 6):
        patch = numbers[first:, 9 * first :, 7 * first : 80]
        patch[...] = np.where(random.random(patch.shape[1:]) < 0.3, random.integers(0, colours), patch)
    return inks[numbers].astype(np.uint8)


@pytest.mark.parametrize("colours", [2, 3, 4, 5, 16, 17, 255, 256])
@pytest.mark.parametrize("has_holes", [False, True])
def test_every_pixel_is_exact_in_pillow_and_in_ffmpeg(colours, has_holes):
    frames = sprites(colours, has_holes)
    data = content(stack(frames if has_holes else frames[..., :3]), "gif")
    np.testing.assert_array_equal(in_pillow(data)[0], frames)
    np.testing.assert_array_equal(in_ffmpeg(data), frames)


@pytest.mark.slow
def test_a_browser_shows_the_same_frames_for_the_same_times(browser, tmp_path):
    frames = sprites(17, True)
    (page := tmp_path / "empty.html").write_text("<!doctype html>")
    browser.get(page.as_uri())
    script = """
        const [text, done] = arguments;
        const decoder = new ImageDecoder({type: "image/gif", data: Uint8Array.from(atob(text), c => c.charCodeAt(0))});
        Promise.all([0, 1, 2, 3, 4, 5].map(async frameIndex => {
            const {image} = await decoder.decode({frameIndex});
            const canvas = new OffscreenCanvas(90, 70).getContext("2d");
            canvas.drawImage(image, 0, 0);
            return [image.duration, Array.from(canvas.getImageData(0, 0, 90, 70).data)];
        })).then(done);
    """
    found = browser.execute_async_script(script, base64.b64encode(content(stack(frames), "gif")).decode())
    assert [duration for duration, _ in found] == [40_000] * 6
    np.testing.assert_array_equal(np.reshape([pixels for _, pixels in found], frames.shape), frames)


def test_what_does_not_change_costs_next_to_nothing():
    first = sprites(255, False)[:1, ..., :3]
    one, many = (len(content(stack(first.repeat(count, axis=0)), "gif")) for count in (2, 102))
    assert many - one <= 100 * 25


def test_delays_are_rounded_without_drifting():
    _, delays, _ = in_pillow(content(stack(sprites(4, False).repeat(5, axis=0), b"30:1"), "gif"))
    assert (sum(delays), set(delays)) == (1000, {30, 40})


def test_frames_that_no_browser_would_keep_up_with_are_left_out():
    with pytest.warns(DitherWarning, match="at most 50 frames a second, so 3 are left out"):
        assert in_pillow(content(stack(sprites(4, False), b"100:1"), "gif"))[1] == [20] * 3


@pytest.mark.parametrize(
    ("format", "loop", "repeats"), [("GIF", 0, 0), ("GIF", 2, 2), ("GIF", None, None), ("PNG", 3, 2), ("PNG", 1, None)]
)
def test_an_animation_keeps_its_delays_and_its_loops(format, loop, repeats):
    first, *rest = map(Image.fromarray, frames := sprites(16, False))
    options = {"duration": (delays := [100, 50, 200, 30, 100, 500])} | ({} if loop is None else {"loop": loop})
    source = read(saved(first, format, save_all=True, append_images=rest, **options).getvalue())
    found, *timing = in_pillow(content(source, "gif"))
    assert timing == [delays, repeats]
    np.testing.assert_array_equal(found, frames)


def test_reduce_needs_no_option_and_lambda_trades_size_against_bands(folder, cli):
    dithercodec.write("clip.y4m", source := clip("420jpeg", 4, 64, 96))
    cli("reduce", "clip.y4m", "-o", "full.gif")
    cli("reduce", "clip.y4m", "-o", "none.gif", "--lambda", 0)
    full, none = (
        dithercodec.measure(dithercodec.read(name), source, "delta-e-far") for name in ("full.gif", "none.gif")
    )
    assert full["delta-e-far"] < 0.8 * none["delta-e-far"]
    assert Path("none.gif").stat().st_size < Path("full.gif").stat().st_size
    assert in_pillow(Path("full.gif").read_bytes())[1:] == ([40] * 4, 0)


def test_a_photo_becomes_a_gif_of_one_frame(folder, cli):
    cli("reduce", "photo.png", "-o", "photo.gif")
    expected = Pipeline(palette="auto:255").reduce(dithercodec.read("photo.png"))
    np.testing.assert_array_equal(dithercodec.read("photo.gif").samples, expected.samples)


def test_soft_alpha_is_rounded_with_a_warning():
    frames = sprites(4, True)
    with pytest.warns(DitherWarning, match="alpha is rounded"):
        data = content(stack(np.where([0, 0, 0, 1], frames.clip(99, 199), frames).astype(np.uint8)), "gif")
    np.testing.assert_array_equal(in_pillow(data)[0], frames)


@pytest.mark.parametrize(
    ("source", "refusal"), [(picture(), "256 colours to a frame"), (clip(), "as reduce gives them")]
)
def test_too_many_colours_are_refused(source, refusal):
    with pytest.raises(ConfigError, match=refusal):
        content(source, "gif")
