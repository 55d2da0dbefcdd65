"""A decoded file remembers its recipe."""

from dataclasses import replace

import numpy as np
import pytest

import dithercodec
from dithercodec import DitherWarning, Pipeline, Signal, Tag
from dithercodec.errors.notices import collecting
from samples import error, picture, rewritten, round_trip, sound


def fading():
    """Silence, and a stretch so quiet that it decodes to zeros without being silence."""
    samples = sound(8000).samples
    samples[1000:2500], samples[4000:6000] = 0, 1
    return Signal.audio(samples, 44100)


def edited(signal, samples):
    fresh = Signal.image(samples) if signal.layout.medium == "image" else Signal.audio(samples, signal.layout.rate)
    return replace(fresh, metadata=signal.metadata)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "suffix", "settings"),
    [
        (picture(), ".png", {}),
        (Signal.image(picture().samples[..., 0]), ".png", {"quantizer": {"bits": 7}, "dither": "triangular"}),
        (picture(channels=4, depth=16), ".png", {"pattern": "blue", "chunk": 999}),
        (picture(channels=1, depth=4), ".png", {"quantizer": {"bits": 3}}),
        (picture(), ".png", {"reconstruct": "plain", "quantizer": {"max-error": 9}}),
        (picture(), ".png", {"reconstruct": "smooth"}),
        (picture(), ".png", {"quantizer": "error-diffusion", "linear": True, "grey": True}),
        (picture(), ".png", {"quantizer": "lloyd-max"}),
        (sound(channels=6), ".wav", {}),
        (sound(depth=24), ".flac", {"quantizer": "mu-law"}),
        (sound(depth="float32"), ".wav", {}),
        (fading(), ".wav", {}),
        (fading(), ".wav", {"dither": "none"}),
        (fading(), ".wav", {"quantizer": {"name": "noise-shaping", "bits": 8}}),
    ],
)
def test_ten_generations_lose_nothing(tmp_path, source, suffix, settings):
    first = data = Pipeline(**settings).encode(source)
    for _ in range(10):
        data = Pipeline().encode(rewritten(dithercodec.decode(data), tmp_path / f"again{suffix}"))
        assert len(data) <= len(first)
    assert dithercodec.decode(data).samples.tobytes() == dithercodec.decode(first).samples.tobytes()


@pytest.mark.parametrize("settings", [{}, {"reconstruct": "plain"}, {"quantizer": "error-diffusion"}])
def test_an_edit_leaves_the_other_pixels_alone(settings):
    before = round_trip(picture(), **settings)
    samples = before.samples[:-3, :-5].copy()
    samples[5:25, 5:25] = 93
    after = round_trip(edited(before, samples)).samples
    assert after[5:25, 5:25].mean() == pytest.approx(93, abs=4)
    after[5:25, 5:25] = 93
    np.testing.assert_array_equal(after, samples)


def test_an_edit_inside_a_silence_leaves_the_rest_of_it_silent():
    before = round_trip(fading())
    samples = before.samples.copy()
    samples[1700:1800], samples[6500:7800] = 1234, 0
    changed = error(round_trip(edited(before, samples)), edited(before, samples))
    assert 0 < np.abs(changed[1700:1800]).max() <= 8
    assert not np.delete(changed, np.s_[1700:1800], axis=0).any()


def test_any_option_or_no_recipe_starts_afresh():
    data = Pipeline(quantizer={"bits": 2}).encode(picture())
    assert Pipeline().encode(dithercodec.decode(data)) == data
    assert Pipeline(metrics=["psnr"]).encode(dithercodec.decode(data)) == data
    assert len(Pipeline(seed=1).encode(dithercodec.decode(data))) > 1.5 * len(data)
    assert dithercodec.decode(data, recipe=False).metadata == ()


def test_a_recipe_that_is_damaged_or_does_not_fit_is_set_aside():
    output = round_trip(picture())
    for signal in (edited(output, output.samples[..., 0]), replace(output, metadata=(Tag("recipe", b"junk"),))):
        with pytest.warns(DitherWarning, match="recipe in the file is not used"):
            assert Pipeline().encode(signal) == Pipeline().encode(replace(signal, metadata=()))


def quiet_and_paused(depth):
    source = sound(9000, depth=depth)
    samples = (source.samples / np.geomspace(2, 1e5, 9000)[:, None]).astype(source.samples.dtype)
    samples[1000:2500, 0] = samples[5000:6500] = 0
    return Signal(source.layout, samples)


@pytest.mark.slow
@pytest.mark.parametrize("reconstruct", ["plain", "subtractive", "smooth"])
@pytest.mark.parametrize(
    ("source", "settings"),
    [
        (picture(), {"linear": True}),
        (picture(), {"linear": True, "dither": "none"}),
        (picture(), {"linear": True, "quantizer": {"max-error": 30}}),
        (picture(), {"quantizer": "error-diffusion"}),
        (picture(), {"quantizer": "error-diffusion", "dither": "l2", "linear": True}),
        (picture(), {"quantizer": "lloyd-max"}),
        (fading(), {}),
        (fading(), {"quantizer": {"bits": 6}, "chunk": 3000}),
        *((quiet_and_paused(depth), {"quantizer": {"bits": 8}}) for depth in (16, 24, "float32")),
        *((quiet_and_paused(16), {"quantizer": name}) for name in ("noise-shaping", "mu-law", "lloyd-max")),
    ],
    ids=str,
)
def test_a_file_that_was_decoded_with_any_reconstructor_loses_nothing_more(source, settings, reconstruct):
    with collecting():
        first = output = dithercodec.decode(Pipeline(**settings).encode(source), reconstruct=reconstruct)
    for _ in range(2):
        output = round_trip(output)
        np.testing.assert_array_equal(output.samples, first.samples)


@pytest.mark.slow
def test_a_flac_of_many_chunks_is_encoded_again_as_it_streams(folder, cli):
    dithercodec.write("long.flac", sound(500_000, depth=24))
    cli("encode", "long.flac", "--set", "chunk=50000")
    cli("decode", "long.dith", "-o", "again.flac")
    assert "using the recipe" in cli("encode", "again.flac").out
    assert (folder / "again.dith").read_bytes() == (folder / "long.dith").read_bytes()
