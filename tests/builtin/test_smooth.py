import numpy as np
import pytest

import dithercodec
from dithercodec import Pipeline
from dithercodec.prepare.grey import to_grey
from samples import DATA, error, needs_data, picture, sound


def gain(source, bits, weight):
    data = Pipeline(dither={"lambda": weight}, quantizer={"bits": bits}, coder="raw").encode(source)
    plain, smooth = (error(dithercodec.decode(data, reconstruct=name), source) for name in ("subtractive", "smooth"))
    assert np.abs(smooth).max() <= 2 * np.abs(plain).max() + 1
    return 10 * np.log10(np.mean(plain**2) / np.mean(smooth**2))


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
