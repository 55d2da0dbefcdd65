"""A step that follows the brightness."""

import json
import re

import numpy as np
import pytest

import dithercodec
from dithercodec import ConfigError, DitherWarning, Pipeline, Signal
from samples import DATA, dawn, needs_data, photographed, recipe_of, round_trip, sky, sound

ELECTRONS = np.geomspace(2, 5000, 6)
CAMERAS = [(2, 100, 3), (0.5, 100, 1), (1, 0, 0), (10, 0, 0), (4, 500, 12)]


def photon(per_sigma=1, camera=(), **settings):
    given = dict(zip(("gain", "offset", "read-noise"), camera, strict=False))
    return {"quantizer": {"per-sigma": per_sigma, "noise": "photon", **given}, **settings}


def fitted_deviations(samples, values):
    model = recipe_of(Pipeline(**photon(coder="raw")).encode(Signal.array(samples))).quantizer.values
    return np.sqrt(model["gain"] * np.maximum(values - model["offset"], 0) + model["read-noise"] ** 2)


@pytest.mark.parametrize("camera", CAMERAS)
@pytest.mark.parametrize("dtype", ["u2", "f4"])
@pytest.mark.parametrize(("per_sigma", "is_given"), [(1, False), (1, True), (0.5, False)])
def test_the_noise_that_is_added_is_what_was_asked_and_has_no_bias(camera, dtype, per_sigma, is_given):
    source = photographed(np.tile(ELECTRONS.repeat(200)[:, None], 400), *camera, dtype)
    output = round_trip(Signal.array(source), **photon(per_sigma, camera * is_given, coder="raw")).samples
    errors = (output - source.astype(float)).reshape(6, -1) / np.hypot(camera[0] * ELECTRONS**0.5, camera[2])[:, None]
    np.testing.assert_allclose(errors.std(axis=1) * per_sigma * 12**0.5, 1, atol=0.15)
    assert np.abs(errors.mean(axis=1)).max() < 0.007


def test_samples_stay_exact_where_the_step_would_be_one_or_less():
    source = photographed(dawn(), 1, 0, 0)
    changed = round_trip(Signal.array(source), **photon(4, (1,))).samples != source
    assert not changed[source <= 16].any()
    assert changed[source > 1000].mean() > 0.8


@pytest.mark.parametrize("dither", ["none", "l1", "rectangular", "triangular"])
@pytest.mark.parametrize("reconstruct", ["subtractive", "plain", "smooth"])
@pytest.mark.parametrize("dtype", ["u2", "i4", "f4"])
def test_the_stated_bound_holds_and_a_second_generation_loses_nothing(dither, reconstruct, dtype):
    source = photographed(dawn(40, 90, 1, 60), 1, 5, 1, dtype)
    data = Pipeline(**photon(0.7, (1, 5, 1), dither=dither, reconstruct=reconstruct)).encode(Signal.array(source))
    first, bound = dithercodec.decode(data), recipe_of(data).bound
    assert bound / 4 < np.abs(first.samples - source.astype(float)).max() <= bound
    assert round_trip(first).samples.tobytes() == first.samples.tobytes()


def test_every_coder_gives_the_same_samples_and_missing_ones_stay_missing():
    source = photographed(np.stack([dawn(48, 64)] * 3), dtype="f4")
    source[1, 5:9, 7:30] = np.nan
    first, *others = (round_trip(Signal.array(source), **photon(coder=c)) for c in ("raw", "zstd", "fast", "context"))
    assert {other.samples.tobytes() for other in others} == {first.samples.tobytes()}
    np.testing.assert_array_equal(np.isnan(first.samples), np.isnan(source))


def textures():
    noise, (y, x) = np.random.default_rng(1).normal(size=(258, 258)), np.mgrid[:256, :256]
    soft = sum(
        noise[i : i + 256, j : j + 256] * a * b for i, a in enumerate((1, 2, 1)) for j, b in enumerate((1, 2, 1))
    )
    yield pytest.param(0.3 * noise[:256, :256] * (y > 90), id="grain on most of it")
    yield pytest.param(0.3 * noise[:256, :256] * (x > 150), id="grain on all that is bright")
    yield pytest.param(0.03 * soft, id="soft texture everywhere")
    yield pytest.param(0.1 * np.sin(2.5 * x) * np.sin(2.3 * y), id="a grating everywhere")


@pytest.mark.parametrize("texture", list(textures()))
def test_texture_does_not_fool_the_fit(texture):
    found = fitted_deviations(photographed(dawn(256, 256) * np.exp(texture)), 100 + 2 * ELECTRONS)
    np.testing.assert_allclose(found / np.sqrt(4 * ELECTRONS + 9), 1, atol=0.17)


def test_nor_do_saturated_areas_and_padding():
    source = photographed(dawn(brightest=9000)).clip(0, 4095)
    source[:30] = source[np.tri(128, 256, -50, bool)] = 0
    np.testing.assert_allclose(fitted_deviations(source, np.array([300, 3000])), [409**0.5, 5809**0.5], rtol=0.1)


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        (np.random.default_rng(0).normal(dawn(), 5), "its noise does not grow with its brightness"),
        (photographed(np.full((128, 128), 500)), "its noise does not grow with its brightness"),
        (
            dawn(256) * np.random.default_rng(0).gamma(50, 0.02, (256, 256)),
            "the variance .* not follow a straight line",
        ),
        (np.add.outer(np.arange(64.0), np.arange(64)), "too little of it has any noise"),
        (sky((5, 300)), "it is too small"),
    ],
    ids=["even noise", "one brightness", "speckle", "no noise", "five rows"],
)
def test_where_no_model_fits_it_says_so_and_takes_an_even_step(source, reason):
    with pytest.warns(DitherWarning) as caught:
        recipe = recipe_of(Pipeline(**photon()).encode(Signal.array(source)))
    assert re.match(f"no model of photon noise fits: {reason}", str(caught[0].message))
    assert recipe.quantizer.values["noise"] == "even"
    assert not (recipe.levels and recipe.levels.curve)


def test_info_states_the_model_and_giving_that_model_gives_the_same_file(cli, folder):
    np.save("cells.npy", photographed(dawn()))
    cli("encode", "cells.npy", "-o", "fitted.dith", "--noise", "photon", "--per-sigma", 2)
    model = json.loads(cli("info", "fitted.dith", "--json").out)["quantizer"]
    assert model["gain"] == pytest.approx(2, rel=0.1)
    assert f"noise photon, gain {model['gain']}, offset {model['offset']}, read-noise" in cli("info", "fitted.dith").out
    (folder / "camera.yaml").write_text(json.dumps({"quantizer": model}))
    cli("encode", "cells.npy", "-o", "given.dith", "-c", "camera.yaml")
    assert (folder / "given.dith").read_bytes() == (folder / "fitted.dith").read_bytes()


@pytest.mark.parametrize(
    ("quantizer", "words"),
    [
        ({"noise": "photon", "max-error": 2}, "takes max-error or noise, not both"),
        ({"per-sigma": 2, "gain": 2}, "gain describes the noise of photons. Give --noise photon"),
        ({"noise": "photon", "offset": 100}, "offset needs the camera's gain"),
        ({"noise": "photon", "gain": 0}, "gain must be a number from"),
        ({"noise": "poisson"}, "unknown noise 'poisson'"),
        ({"noise": "photon"}, "noise is for pictures, not for sound"),
    ],
)
def test_what_does_not_go_with_it_is_refused(quantizer, words):
    with pytest.raises(ConfigError, match=words):
        Pipeline(quantizer=quantizer).encode(sound())


@needs_data
def test_the_dark_part_of_a_tissue_keeps_its_mean():
    source = dithercodec.read(DATA / "faults" / "tissue-dark.tif")
    dark = round_trip(source, **photon(2)).samples[..., -80:]
    assert dark.mean() == pytest.approx(source.samples[..., -80:].mean(), abs=0.005)
