"""`reduce` in the convention of video."""

import numpy as np
import pytest

from dithercodec import DitherWarning, Pipeline
from samples import planes_in, read, y4m


def steps(values, depth, extensions=""):
    """Each value fills a frame, in all planes."""
    plane = np.array(values, "<u2" if depth > 8 else "u1")[:, None, None] * np.ones((128, 128), "u1")
    return read(y4m([plane] * 3, f"444p{depth}" if depth > 8 else "444", extensions=extensions))


@pytest.mark.parametrize("dither", ["rectangular", "none", "l1"])
def test_reducing_limited_range_shifts(dither):
    output = Pipeline(dither=dither).reduce(steps([64, 512, 940, 960, 513], 10))
    assert output.layout.depth == 8
    for plane in planes_in(output):
        assert [np.unique(frame).tolist() for frame in plane[:4]] == [[16], [128], [235], [240]]


def test_reducing_full_range_keeps_white_and_neutral_chroma():
    with pytest.warns(DitherWarning, match="clipped"):  # the highest chroma lies above that of 8 bits
        luma, *chroma = planes_in(Pipeline().reduce(steps([0, 512, 1023, 513], 10, " XCOLORRANGE=FULL")))
    assert (luma[2] == 255).all()
    assert luma.mean(axis=(1, 2)) == pytest.approx(np.array([0, 512, 1023, 513]) * 255 / 1023, abs=0.01)
    assert all((plane[1] == 128).all() and plane[3].mean() == pytest.approx(128.25, abs=0.01) for plane in chroma)


@pytest.mark.parametrize(("depth", "bits", "stored"), [(16, 10, 10), (12, 8, 8), (16, 11, 12), (10, 6, 8), (8, 5, 8)])
def test_a_reduced_video_has_the_next_depth_that_others_read_and_no_bands(depth, bits, stored):
    values = (100 << depth - 8) + np.arange(5) * (2 ** (depth - bits) // 2 - 1)
    output = Pipeline(quantizer={"bits": bits}).reduce(steps(values, depth))
    for part in output.parts:
        assert part.layout.depth == stored
        assert not (part.samples % 2 ** (stored - bits)).any()
        means = part.samples.mean(axis=(1, 2)) / 2 ** (stored - bits)
        assert means == pytest.approx(values / 2 ** (depth - bits), abs=0.01)
