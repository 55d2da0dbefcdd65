import io
from dataclasses import dataclass, replace

import numpy as np
import pytest
from PIL import Image

import dithercodec
from dithercodec import ConfigError, DitherWarning, Pipeline, Signal, tagging
from dithercodec.colour.light import SRGB, points_of
from dithercodec_builtin.quantizers.error_diffusion import KERNELS
from samples import LINEAR_PROFILE, content, page, picture, public, read, round_trip

IDEAL = np.uint8([(0, 0, 0), (255, 255, 255), (255, 0, 0), (0, 255, 0), (0, 0, 255), (255, 255, 0)])
WAYS = pytest.mark.parametrize(
    "way",
    [{}, {"pattern": "blue"}, {"dither": "triangular"}, {"quantizer": "error-diffusion", "dither": "l2"}],
    ids=str,
)


def flat(colour, side=128):
    return Signal.image(np.full((side, side, 3), colour, np.uint8))


def light(signal):
    return SRGB.to_light(signal.samples[..., :3] / 255).mean(axis=(0, 1))


def colours_in(signal):
    return set(map(tuple, signal.samples.reshape(-1, 3).tolist()))


@pytest.mark.slow
@WAYS
@pytest.mark.parametrize(
    ("palette", "colour"),
    [(IDEAL, (180, 140, 90)), (IDEAL[:3], (200, 120, 120)), (IDEAL[:2], (128, 128, 128)), (IDEAL[[0, 2]], (99, 0, 0))],
)
def test_a_flat_colour_keeps_its_light(way, palette, colour):
    output = Pipeline(palette=palette, gamut="clip", **way).reduce(flat(colour))
    assert light(output) == pytest.approx(light(flat(colour)), abs=0.004)
    assert colours_in(output) <= colours_in(Signal.image(palette[None]))


@WAYS
@pytest.mark.parametrize("palette", [IDEAL, "epaper-6colour"], ids=["ideal", "measured"])
def test_a_pixel_that_is_an_ink_stays_that_ink(way, palette):
    noise, samples = np.random.default_rng(0), picture().samples
    is_ink = noise.random(samples.shape[:2]) < 0.3
    samples[is_ink] = noise.choice(IDEAL, is_ink.sum())
    output = Pipeline(palette=palette, **way).reduce(Signal.image(samples))
    np.testing.assert_array_equal(output.samples[is_ink], samples[is_ink])


@pytest.mark.slow
@WAYS
def test_text_gets_no_coloured_specks(way):
    assert colours_in(Pipeline(palette="epaper-bwr", **way).reduce(page())) == {(0, 0, 0), (255, 255, 255)}


@pytest.mark.parametrize("kernel", KERNELS)
def test_on_two_greys_each_kernel_diffuses_as_it_does_at_one_bit(kernel):
    source, quantizer = picture(30, 40, 1), {"name": "error-diffusion", "kernel": kernel}
    source = Signal.image(source.samples.clip(1, 254))
    ours = Pipeline(palette=IDEAL[:2], quantizer={"kernel": kernel}).reduce(source).samples[..., :1]
    theirs = Pipeline(quantizer=quantizer | {"bits": 1}, linear=True).reduce(source).samples
    assert (ours[:6] == theirs[:6]).mean() > 0.98  # further down, rounding has changed the pattern
    assert ours.mean() == pytest.approx(theirs.mean(), abs=1.5)


def test_lambda_runs_from_the_nearest_ink_to_true_colour():
    source = picture(96, 96)
    outputs = [Pipeline(palette=IDEAL, dither={"lambda": weight}).reduce(source) for weight in (0, 0.6, 0.9, 1)]
    errors = [dithercodec.measure(output, source, "delta-e-far")["delta-e-far"] for output in outputs]
    assert errors == sorted(set(errors), reverse=True)
    for colour, nearest in [((0, 160, 0), 3), ((140, 140, 140), 1), ((90, 90, 90), 0), ((200, 30, 30), 2)]:
        assert (Pipeline(palette=IDEAL, dither="none").reduce(flat(colour, 4)).samples == IDEAL[nearest]).all()


def test_a_dither_of_your_own_sets_the_odds():
    @dataclass(frozen=True)
    class Ends(dithercodec.Dither):
        def quantile(self, u):
            return np.where(u < 0.5, -0.49, 0.49)

    assert light(Pipeline(palette=IDEAL[:2], dither=Ends()).reduce(flat(100))) == pytest.approx(0.5, abs=0.001)


def test_clip_loses_the_highlights_that_fit_keeps():
    greys = "#444,#aaa"
    fitted, clipped = (Pipeline(palette=greys, gamut=gamut).reduce(flat(200)) for gamut in (None, "clip"))
    assert colours_in(clipped) == {(170,) * 3}
    assert (fitted.samples == 170).mean() == pytest.approx(light(flat(200))[0], abs=0.005)


def test_a_preview_has_the_same_dots_in_the_colours_that_show_and_both_score_alike():
    source = picture()
    real, preview = (Pipeline(palette="epaper-bwr", preview=each).reduce(source) for each in (False, True))
    for device, shown in [((0, 0, 0), (5, 5, 5)), ((255,) * 3, (200,) * 3), ((255, 0, 0), (120, 15, 5))]:
        assert (real.samples == device).all(axis=-1).any()
        np.testing.assert_array_equal((real.samples == device).all(axis=-1), (preview.samples == shown).all(axis=-1))
    assert dithercodec.measure(real, source, "mse") == dithercodec.measure(read(content(preview, "png")), source, "mse")


@pytest.mark.slow
@WAYS
@pytest.mark.parametrize("source", [picture(), picture(channels=2, depth=16), picture(channels=1, depth=2)], ids=str)
def test_encode_stores_what_reduce_gives_whatever_the_chunks(way, source):
    reduced = Pipeline(palette="epaper-6colour", **way).reduce(source)
    decoded = round_trip(source, palette="epaper-6colour", chunk=500, **way)
    np.testing.assert_array_equal(decoded.samples, reduced.samples)
    assert decoded.levels == reduced.levels


@WAYS
def test_a_second_generation_is_the_same_file_and_an_edit_is_dithered(way):
    data = Pipeline(palette="epaper-6colour", **way).encode(picture())
    again = read(content(dithercodec.decode(data), "png"))
    assert len(Pipeline().encode(again)) == len(data)
    np.testing.assert_array_equal(round_trip(again).samples, again.samples)
    again.samples[20:] = 128
    assert colours_in(Signal.image(round_trip(again).samples[20:])) == {(0, 0, 0), (255, 255, 255)}


def test_the_source_is_taken_by_its_profile_and_the_output_is_srgb():
    source = replace(flat(128), metadata=(tagging.profile_tag(LINEAR_PROFILE),))
    output = Pipeline(palette=IDEAL[:2]).reduce(source)
    assert light(output) == pytest.approx(0.5, abs=0.01)
    assert output.metadata == ()


@pytest.mark.parametrize("count", [2, 16, 256])
def test_auto_picks_so_many_colours(count):
    source = picture(64, 64)
    output = Pipeline(palette=f"auto:{count}").reduce(source)
    theirs = Image.fromarray(source.samples)
    theirs = Signal.image(np.asarray(theirs.quantize(palette=theirs.quantize(count)).convert("RGB")))
    ours, theirs = (dithercodec.measure(each, source, "delta-e-far")["delta-e-far"] for each in (output, theirs))
    assert 0.8 * count < len(colours_in(output)) <= count
    assert ours < theirs


def test_auto_keeps_few_colours_and_flat_areas_and_ignores_what_is_transparent():
    for source in (page(), flat((1, 2, 3), 3)):
        assert dithercodec.measure(Pipeline(palette="auto:4").reduce(source), source, "mse") == {"mse": 0}
    samples = picture(channels=4).samples
    samples[:20], samples[35:] = (201, 17, 99, 255), (0, 255, 0, 0)
    output = Pipeline(palette="auto:5").reduce(Signal.image(samples))
    np.testing.assert_array_equal(output.samples[:20], samples[:20])
    assert (0, 255, 0) not in output.levels.palette.colours
    assert Pipeline(palette="auto:5").reduce(Signal.image(np.zeros((2, 2, 4), np.uint8))).samples.max() == 0


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"quantizer": {"bits": 2}}, "bits would be ignored"),
        ({"quantizer": {"max-error": 2}}, "max-error would be ignored"),
        ({"quantizer": "lloyd-max"}, "cannot use a palette"),
        ({"quantizer": {"mode": "mid-tread"}}, "cannot use a palette"),
        ({"reconstruct": "smooth"}, "needs the reconstructor 'plain'"),
        ({"palette": None, "gamut": "clip"}, "without a palette"),
    ],
)
def test_what_cannot_go_with_a_palette_is_refused(settings, reason):
    with pytest.raises(ConfigError, match=reason):
        Pipeline(**{"palette": IDEAL} | settings).encode(picture())


def test_a_file_on_a_palette_cannot_be_smoothed_and_is_salvaged_with_grey():
    data = Pipeline(palette=IDEAL, chunk=1000).encode(picture())
    with pytest.raises(ConfigError, match="nothing between its inks"):
        dithercodec.decode(data, reconstruct="smooth")
    with pytest.warns(DitherWarning):
        salvaged = dithercodec.decode(data[:-9], salvage=True, recipe=False)
    assert 127 <= np.asarray(Image.open(io.BytesIO(content(salvaged, "png"))))[-1].min() <= 128


@pytest.mark.parametrize("path", public("kodak/kodim03.png"))
def test_a_photo_comes_out_truer_than_from_pillow(path):
    source, table = dithercodec.read(path), Image.new("P", (1, 1))
    table.putpalette(IDEAL.tobytes())
    theirs = Signal.image(np.asarray(Image.open(path).quantize(palette=table).convert("RGB")))
    ours, theirs = (
        dithercodec.measure(each, source, "delta-e-far")["delta-e-far"]
        for each in (Pipeline(palette=IDEAL).reduce(source), theirs)
    )
    assert ours < theirs / 3


@pytest.mark.parametrize("inks", ["#0f380f,#306230,#8bac0f,#9bbc0f", "#2b1d0e,#704214,#c09a6b,#f4e4c1", "#000,#ffb000"])
def test_shades_of_one_colour_follow_the_light_whatever_the_hue(inks):
    colours = np.random.default_rng(0).integers(0, 256, (40, 3), np.uint8)
    patches = Signal.image(colours.repeat(16, axis=0)[:, None].repeat(16, axis=1))
    output = Pipeline(palette=inks, pattern="bayer").reduce(patches).samples
    light = points_of(output)[..., 0].reshape(40, -1).mean(axis=1)
    assert np.corrcoef(light, points_of(colours)[:, 0])[0, 1] > 0.999
    assert len(np.unique(output.reshape(-1, 3), axis=0)) >= min(inks.count("#"), 3)


@pytest.mark.parametrize("contrast", [1, 6])
def test_a_pattern_on_many_inks_is_true_from_afar_however_close_they_lie(contrast):
    source = Signal.image(picture(96, 128).samples // contrast)
    output = Pipeline(palette="auto:255", pattern="bayer").reduce(source)
    assert dithercodec.measure(output, source, "delta-e-far")["delta-e-far"] < 1.5 / contrast
