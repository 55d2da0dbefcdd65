import numpy as np
import pytest

import dithercodec
from dithercodec import Pipeline
from dithercodec.codec import output
from dithercodec.prepare.grey import to_grey
from dithercodec_builtin.reconstructors import dct, smooth
from samples import DATA, error, needs_data, picture, round_trip, sound


def gain(source, bits, weight):
    data = Pipeline(dither={"lambda": weight}, quantizer={"bits": bits}, coder="raw").encode(source)
    plain, closer = (error(dithercodec.decode(data, reconstruct=name), source) for name in ("subtractive", "smooth"))
    assert np.abs(closer).max() <= 2 * np.abs(plain).max() + 1
    return 10 * np.log10(np.mean(plain**2) / np.mean(closer**2))


@pytest.mark.slow
@needs_data
@pytest.mark.parametrize(("bits", "least"), [(2, 9.5), (4, 4)])
def test_mean_gain_on_grey_photos(bits, least):
    photos = [to_grey(dithercodec.read(path), False) for path in sorted(DATA.glob("kodak/*.png"))]
    assert np.mean([gain(photo, bits, 1) for photo in photos]) >= least


@pytest.mark.parametrize("weight", [0, 0.3, 1])
@pytest.mark.parametrize("bits", [1, 3, 5, 7])
def test_it_never_loses_much_even_on_noise(bits, weight):
    noise = dithercodec.Signal.image(np.random.default_rng(0).integers(0, 256, (96, 96), np.uint8))
    assert gain(picture(96, 96), bits, weight) > -0.1
    assert bits == 1 or gain(noise, bits, weight) > -0.1


def test_it_gains_on_sound():
    assert gain(sound(10_000), 4, 1) > 6


@pytest.mark.parametrize("source", [picture(70, 50), sound(9000)], ids=str)
def test_chunks_leave_no_trace(source):
    whole, cut = (round_trip(source, dither="rectangular", reconstruct="smooth", chunk=size) for size in (None, 450))
    np.testing.assert_array_equal(whole.samples, cut.samples)


@pytest.mark.parametrize("source", [picture(200, 200), sound(20_000)], ids=str)
def test_windows_and_strips_leave_no_seams(source, monkeypatch):
    data = Pipeline(dither="rectangular", quantizer={"bits": 3}).encode(source)
    whole = dithercodec.decode(data, reconstruct="smooth")
    monkeypatch.setattr(output, "WINDOW_SAMPLES", (1, 1))
    monkeypatch.setattr(smooth, "STRIP_SAMPLES", 1)
    difference = error(dithercodec.decode(data, reconstruct="smooth"), whole)
    assert 0 < np.mean(difference**2) < np.mean(error(whole, source) ** 2) / 100


@pytest.mark.parametrize("shape", [(1, 1), (1, 900), (900, 1), (2, 3), (17, 33)])
def test_any_shape_stays_within_its_bound(shape):
    source = picture(*shape)
    assert np.abs(error(round_trip(source, dither="rectangular", reconstruct="smooth"), source)).max() <= 17


@pytest.mark.parametrize("length", [1, 2, 8, 64])
def test_the_reflections_are_the_dct(length):
    rows = np.eye(length)
    for first, second, cosine, sine in dct.reflections(length):
        rows[[first, second]] = np.array([[cosine, sine], [sine, -cosine]]) @ rows[[first, second]]
    matches = np.abs(rows @ dct.matrix(length).T)
    np.testing.assert_allclose([matches[0, 0], *matches.max(axis=0)], 1, atol=1e-5)
