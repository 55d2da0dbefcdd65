"""Where no dither is named, a picture's chunk is stored exact if that is smaller."""

import numpy as np
import pytest

import dithercodec
from dithercodec import Pipeline, Signal
from samples import error, page, picture, round_trip

DRAWN = {
    "page": page(),
    "colour": Signal.image(page().samples // np.uint8([1, 2, 3])),
    "16 bits": Signal.image(page().samples.astype(np.uint16) * 257),
    "flat": Signal.image(np.full((50, 50), 100, np.uint8)),
    "tiles": Signal.image(np.tile(picture(16, 16).samples, (20, 20, 1))),
}


@pytest.mark.slow
@pytest.mark.parametrize("coder", ["context", "fast", "zstd"])
@pytest.mark.parametrize("source", [*DRAWN.values(), picture()], ids=[*DRAWN, "photo"])
def test_a_bound_never_makes_a_file_larger(source, coder):
    exact, *bounded = (len(Pipeline(quantizer={"max-error": most}, coder=coder).encode(source)) for most in (0, 2, 8))
    assert max(bounded) <= exact


def test_each_chunk_is_judged_by_itself():
    source = Signal.image(np.vstack([page().samples, picture(160, 320, 1).samples]))
    errors = error(round_trip(source, chunk=160 * 320, quantizer={"max-error": 2}), source)
    assert [np.abs(half).max() for half in np.split(errors, 2)] == [0, 2]


@pytest.mark.parametrize("settings", [{"dither": "rectangular"}, {"dither": {"lambda": 1}}], ids=str)
def test_a_dither_that_is_named_is_applied(settings):
    assert not error(round_trip(page()), page()).any()
    assert error(round_trip(page(), **settings), page()).any()


def test_plain_output_lies_on_the_levels():
    outputs = (
        round_trip(page(), reconstruct="plain"),
        dithercodec.decode(Pipeline().encode(page()), reconstruct="plain"),
    )
    for output in outputs:
        assert not (output.samples % 17).any()
        assert np.abs(error(output, page())).max() <= 17


def test_a_copied_chunk_on_a_palette_keeps_its_inks():
    red_on_white = Signal.image(np.where(page().samples < 128, np.uint8([255, 0, 0]), np.uint8(255)))
    data = Pipeline(palette="epaper-6colour").encode(red_on_white)
    assert b"COPY" in data
    np.testing.assert_array_equal(dithercodec.decode(data).samples, red_on_white.samples)
