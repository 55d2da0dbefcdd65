"""What the studio shows and plays is what the pipeline gives, and its figures say what they are of."""

import re
from dataclasses import replace

import numpy as np
import pytest

import dithercodec
from dithercodec import InputError, Pipeline, Signal, Tag
from dithercodec.metadata.exif import orientation_only
from dithercodec.signals.signal import WAITING_FRAMES
from dithercodec.studio import figures, holding
from dithercodec.studio.routes import PAGE
from samples import clip, packets_in, picture, sky, with_sound, y4m

COARSE = {"dither": {"name": "l1", "lambda": 0.3}, "quantizer": {"bits": 3}}


def decoded(path, settings=COARSE):
    return dithercodec.decode(Pipeline(**settings).encode(dithercodec.read(path)))


def seen(studio, job="source", settings=None, **view):
    part = studio("result", job, settings)["parts"][view.get("part", 0)]
    view = {"box": [0, 0, part["width"], part["height"]]} | view
    view = {"size": view["box"][2:]} | view
    return np.frombuffer(studio("pixels", job, settings, view=view), np.uint8).reshape(*view["size"][::-1], 4)


@pytest.mark.parametrize("in_memory", [0, holding.LARGEST_IN_MEMORY])
def test_the_pixels_are_those_of_the_decoded_file(ask, monkeypatch, in_memory):
    monkeypatch.setattr(holding, "LARGEST_IN_MEMORY", in_memory)
    dithercodec.write("tall.png", picture(300, 20, 4))
    studio, expected = ask("tall.png"), decoded("tall.png").samples
    assert np.array_equal(seen(studio, "encode", COARSE), expected)
    assert np.array_equal(seen(studio, "encode", COARSE, box=[3, 100, 9, 150]), expected[100:250, 3:12])
    with pytest.raises(InputError, match="outside the picture"):
        seen(studio, box=[15, 0, 6, 1])


@pytest.mark.parametrize("in_memory", [0, holding.LARGEST_IN_MEMORY])
def test_a_long_clip_is_held_whole_after_one_pass(monkeypatch, in_memory):
    def frames():
        passes.append(1)
        return source.frames()

    monkeypatch.setattr(holding, "LARGEST_IN_MEMORY", in_memory)
    source, passes = with_sound(clip("420jpeg", WAITING_FRAMES.stop + 9)), []
    planes = [replace(part.layout, shape=part.layout.shape[1:], frame_axes=0) for part in source.parts]
    held = holding.held(Signal.video(planes, source.layout.frame_count, frames, has_packets=True))
    assert all(np.array_equal(a.samples, b.samples) for a, b in zip(held.parts, source.parts, strict=True))
    assert packets_in(held) == packets_in(source)
    assert len(passes) == 1


def test_the_error_is_grey_where_there_is_none(ask):
    studio = ask("photo.png")
    error = decoded("photo.png").samples.astype(int) - dithercodec.read("photo.png").samples
    assert studio("result", "encode", COARSE)["parts"][0]["error"] == 32
    assert np.abs(seen(studio, "encode", COARSE, error=32)[..., :3] - (127.5 + error * 127.5 / 32)).max() <= 0.5


def test_the_error_of_a_picture_with_fewer_bits_is_in_the_source_s_values(ask):
    dithercodec.write("deep.png", picture(depth=16))
    assert ask("deep.png")("result", "reduce", {"dither": "none"})["parts"][0]["error"] == 128


@pytest.mark.parametrize("job", ["encode", "reduce"])
@pytest.mark.parametrize("step", [{"bits": 3}, {"bits": 1}, {"max-error": 20}], ids=str)
def test_a_bound_that_is_shown_is_true(ask, job, step):
    dithercodec.write("deep.png", picture(depth=16))
    dithercodec.write("loud.wav", Signal.audio(np.linspace(-32768, 32767, 9000).astype(np.int16), 8000))
    for name in ("photo.png", "deep.png", "loud.wav"):
        studio, settings = ask(name), {"quantizer": step, "metrics": ["max-error"]}
        bound = studio("result", job, settings)["recipe"]["bound"]
        if job == "reduce" and "bits" in step and name != "photo.png":
            assert bound == "no error bound without max-error"
        else:
            assert studio("scores", job, settings)["scores"][0]["value"] <= int(bound.removeprefix("error at most "))


def test_a_shrunk_dither_keeps_its_light(ask):
    dithercodec.write("chequers.png", Signal.image(np.indices((64, 64)).sum(axis=0) % 2 == 0))
    assert abs(seen(ask("chequers.png"), size=[8, 8])[..., :3].mean() - 187.5) < 1  # half the light of white


def test_a_palette_shows_as_on_the_panel_or_as_it_is_sent(ask):
    def colours(**view):
        return {*map(tuple, seen(studio, "reduce", {"palette": "epaper-bwr"}, **view)[..., :3].reshape(-1, 3).tolist())}

    studio = ask("photo.png")
    assert colours() == {(5, 5, 5), (200, 200, 200), (120, 15, 5)}
    assert colours(inks=False) == {(0, 0, 0), (255, 255, 255), (255, 0, 0)}


def test_a_photo_is_shown_upright(ask):
    dithercodec.write("turned.png", replace(picture(), metadata=(Tag("png:eXIf", orientation_only(6)),)))
    assert np.array_equal(seen(ask("turned.png"))[..., :3], np.rot90(picture().samples, -1))


def test_a_measurement_has_frames_a_display_range_and_gaps(ask):
    cube = sky((3, 40, 56))
    cube[2, 0, 0] = np.nan
    np.save("cube.npy", cube)
    studio = ask("cube.npy")
    black, white = studio("start")["files"][0]["ranges"][0]["usual"]
    assert np.nanmin(cube) < black < 100 < white < np.nanmax(cube)
    shown = seen(studio, frame=2, range=[80, 120])
    assert np.nanmax(np.abs(shown[..., 0] - ((cube[2] - 80) / 40 * 255).clip(0, 255))) <= 0.501
    assert np.array_equal(shown[..., 3] == 0, np.isnan(cube[2]))


def test_video_is_shown_in_its_colours(ask, folder):
    red = [np.full((2, *shape), value, np.uint8) for shape, value in [((5, 7), 81), ((3, 4), 90), ((3, 4), 240)]]
    red[0][0] = 235
    (folder / "red.y4m").write_bytes(y4m(red, "420jpeg"))
    assert np.abs(seen(ask("red.y4m"), frame=1) - np.array([255, 0, 0, 255])).max() <= 1


def test_a_passage_and_its_error_are_those_of_the_decoded_file(ask):
    def heard(**passage):
        found = studio("samples", "encode", COARSE, passage={"start": 100, "stop": 700, **passage})
        return np.frombuffer(found, "<f4").reshape(2, -1).T * 2**23

    studio, output, source = ask("tune.wav"), decoded("tune.wav").samples, dithercodec.read("tune.wav").samples
    assert np.array_equal(heard(), output[100:700])
    assert np.array_equal(heard(error=True), (output - source)[100:700])
    with pytest.raises(InputError, match="lies within a sound"):
        heard(stop=9001)


def test_a_resampled_side_plays_in_step_and_a_tone_shows_at_its_pitch_and_level(ask):
    tone = 0.5 * np.sin(2 * np.pi * 3000 * np.arange(48000) / 48000)
    dithercodec.write("tone.wav", Signal.audio(tone, 48000))
    studio, passage = ask("tone.wav"), {"start": 4800, "stop": 24000}
    heard = np.frombuffer(studio("samples", "reduce", {"rate": 44100}, passage=passage), "<f4")
    assert np.abs(heard - tone[4800:24000])[500:-500].max() < 1e-3
    levels = studio("spectrum", "source", passage=passage)
    assert (np.argmax(levels) / (len(levels) - 1) * 24000, max(levels)) == (3000, -6)
    cells = np.frombuffer(studio("spectrogram", "source", passage=passage, cells=[10, 64]), np.uint8).reshape(64, 10)
    assert set(cells.argmax(axis=0)) == {64 - 8}


def test_the_trade_has_the_real_size_and_scores_at_each_lambda(ask):
    trade = ask("photo.png")("trade", "encode", COARSE | {"metrics": ["psnr"]})
    assert (trade["key"], trade["part"], len(trade["points"])) == ("lambda", None, 11)
    source = dithercodec.read("photo.png")
    for point in trade["points"][::5]:
        data = Pipeline(**COARSE).override({"lambda": point["value"]}).encode(source)
        assert point["bytes"] == len(data)
        assert point["scores"][0]["value"] == dithercodec.measure(dithercodec.decode(data), source, "psnr")["psnr"]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("photo.png", "the middle 32 \N{MULTIPLICATION SIGN} 32 pixels"),
        ("slow.wav", "the middle 3 s"),
        ("clip.y4m", "the middle 3 of 5 frames"),
    ],
)
def test_a_figure_from_a_part_says_so_and_the_size_is_never_one(ask, monkeypatch, name, words):
    dithercodec.write("slow.wav", Signal.audio(np.sin(np.arange(9000)), 1000))
    dithercodec.write("clip.y4m", clip())
    studio = ask(name)
    assert studio("scores", "encode")["part"] is None
    monkeypatch.setattr(figures, "SCORED_SAMPLES", 3000)
    monkeypatch.setattr(figures, "TRADED_SAMPLES", 3000)
    assert studio("scores", "encode")["part"] == studio("trade", "encode", COARSE)["part"] == words
    assert studio("size", "encode", COARSE)["bytes"] == len(Pipeline(**COARSE).encode(dithercodec.read(name)))


def test_a_distribution_has_its_masses_and_its_density(ask):
    found = ask("photo.png")("result", "encode", {"dither": {"name": "l1", "alpha": 0.4}})["recipe"]["distribution"]
    assert np.allclose(found["masses"], [[-0.2, 0.3], [0.2, 0.3]], atol=1e-3)
    assert np.allclose(found["densities"], [[-0.2, 0.2, 1]], atol=1e-3)


def test_a_file_that_changes_on_disk_is_read_again(ask):
    studio = ask("photo.png")
    assert seen(studio).shape == (64, 96, 4)
    dithercodec.write("photo.png", picture(9, 7))
    assert seen(studio).shape == (9, 7, 4)


def test_the_page_knows_no_plugin_by_name(ask):
    catalogue = ask("photo.png")("start")["catalogue"]
    names = {plugin["name"] for kind in (*catalogue["plugins"].values(), catalogue["metrics"]) for plugin in kind}
    texts = {text for path in PAGE.glob("*.js") for text in re.findall(r'"([\w-]+)"', path.read_text("utf-8"))}
    assert {"l1", "psnr"} <= names
    assert "dither" in texts
    assert names & texts == {"table", "points"}  # an element of HTML, and an attribute of SVG
