"""Stacks, types and the metadata of instruments, as tifffile sees them before and after."""

import io
import re
from pathlib import Path

import numpy as np
import pytest
import tifffile

import dithercodec
from dithercodec import DitherWarning, InputError, Limits, Signal
from dithercodec.container.records import Container
from samples import picture, public, sky, tiff

STACK = sky((2, 3, 20, 30), "u2", level=9000, noise=900)
RGB = picture(20, 30).samples
GEO = [
    (33550, "d", 3, (30, 30, 0)),
    (33922, "d", 6, (0, 0, 0, 5e5, 4e6, 0)),
    (34735, "H", 8, (1, 1, 0, 1, 1024, 0, 1, 1)),
    (42113, "s", 0, "-9999"),
]
LUT = np.tile(np.arange(256, dtype="u2") * 257, (3, 1)) // np.uint16([[1], [2], [4]])
CALIBRATED = {"resolution": (9.09, 4.5), "metadata": {"axes": "TZYX", "unit": "um", "Labels": [*"abcdef"]}}


def several(*parts, **options):
    with tifffile.TiffWriter(file := io.BytesIO(), **options) as writer:
        for samples, more in parts:
            writer.write(samples, **more)
    return file


GREY = {"photometric": "minisblack"}
FILES = {
    **{dtype: tiff(sky(dtype=dtype)) for dtype in ("i1", "i2", "u4", "i8", "f2", "f4", "f8")},
    **{f"{bits} bits": tiff(sky(dtype="u2", level=500, noise=50), bitspersample=bits) for bits in (10, 12, 14)},
    "shaped": tiff(STACK, metadata={"axes": "TCYX", "exposure": 0.5}, **GREY),
    "plain pages": tiff(STACK[0], metadata=None, compression="zlib", **GREY),
    "tiled": tiff(STACK.astype("f4"), tile=(16, 16), compression="zstd", predictor=True, **GREY),
    "behind one page": tiff(STACK[0], truncate=True, **GREY),
    "imagej": tiff(STACK, imagej=True, byteorder=">", **CALIBRATED),
    "imagej behind one page": tiff(STACK, imagej=True, truncate=True, **CALIBRATED),
    "imagej with a look-up table": tiff((STACK >> 6).astype("u1"), imagej=True, colormap=LUT),
    "ome": several((STACK, GREY), (STACK[::-1], GREY), (sky(), {}), ome=True),
    "colour stack": tiff(np.stack([RGB] * 5)),
    "bands": tiff(sky((9, 8, 7)), planarconfig="contig", extratags=GEO, **GREY),
    "planar bands": tiff(sky((7, 9, 8), "i2"), planarconfig="separate", **GREY),
    "planar colours": tiff(np.moveaxis(RGB, 2, 0), planarconfig="separate", photometric="rgb"),
    "a fourth band": tiff(picture(9, 9, 4).samples, photometric="rgb", extrasamples=["unspecified"]),
    "floats with alpha": tiff(sky((9, 8, 4)), photometric="rgb", extrasamples=["unassalpha"]),
    "pages of two sizes": several((RGB, {"metadata": None}), (sky(), {"metadata": None})),
    "a text on each page": several(
        *((frame, {"metadata": None, "description": f"t={t}"}) for t, frame in enumerate(STACK[0]))
    ),
}
FIELDS = (258, 262, 320, 338, 33550, 33723, 33922, 34735, 34736, 34737, 42112, 42113)


def seen(path):
    with tifffile.TiffFile(path) as file:
        levels = [level for series in file.series for level in series.levels]
        fields = {code: np.ravel(file.pages[0].tags.valueof(code)).tolist() for code in FIELDS}
        fields["resolution"] = file.pages[0].resolution, file.pages[0].tags.valueof(296, 1)
        texts = {page.aspage().description for page in file.pages if not page.aspage().is_shaped} - {""}
        texts = {re.sub("<UUID FileName.*?</UUID>", "", text) for text in texts}
        fields[42112] = [re.sub(r' *<Item name="STATISTICS_.*\n', "", text or "") for text in fields[42112]]
        facts = [(each.axes, each.shape, each.dtype.name) for each in levels], fields, texts, file.imagej_metadata
        return [each.asarray() for each in levels], facts


def assert_comes_back(path, cli, *flags):
    cli("encode", path, "-o", "a.dith", *flags)
    result = cli("decode", "a.dith", "-o", "b.tif")
    (sources, before), (outputs, after) = seen(path), seen("b.tif")
    assert after == before
    assert not result.err
    with Path("a.dith").open("rb") as file:
        bounds = [recipe.bound for recipe in Container(file, Limits()).recipes]
    for source, output, bound in zip(sources, outputs, bounds, strict=True):
        assert np.abs(output.astype(float) - source).max() <= bound
    assert "using the recipe" in cli("encode", "b.tif").out
    assert dithercodec.read("b.dith").samples.tobytes() == dithercodec.read("a.dith").samples.tobytes()


@pytest.mark.slow
@pytest.mark.parametrize("name", FILES)
def test_type_axes_and_metadata_come_back(name, folder, cli):
    Path("a.tif").write_bytes(FILES[name].getvalue())
    assert_comes_back("a.tif", cli, "--max-error", "2")


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", public("science/*.tif", "faults/imagej-calibrated.tif", "faults/nodata-zero.tif", "faults/fourth-band.tif")
)
def test_public_files_come_back(path, folder, cli):
    assert_comes_back(path, cli)


def test_an_extra_band_is_never_alpha_and_a_volume_is_a_stack():
    assert not dithercodec.read(io.BytesIO(FILES["a fourth band"].getvalue())).layout.has_alpha
    volume = dithercodec.read(tiff(STACK[0], volumetric=True, tile=(2, 16, 16), **GREY))
    np.testing.assert_array_equal(volume.samples, STACK[0])


def test_a_no_data_value_does_not_outlive_the_numbers_that_it_is_about():
    with pytest.warns(DitherWarning, match="not carried .* the no-data value"):
        bilevel = dithercodec.read(tiff(RGB[..., 0] > 99, extratags=[(42113, "s", 0, "0")]))
    assert "no data" not in dict(bilevel.metadata)


def test_an_array_gets_a_description_of_its_axes(folder):
    dithercodec.write("a.tif", Signal.array(STACK))
    np.testing.assert_array_equal(tifffile.imread("a.tif"), STACK)


def test_only_keeps_the_calibration_and_the_place_on_earth_true(folder, cli):
    tifffile.imwrite("map.tif", sky(), extratags=GEO)
    tifffile.imwrite("cells.tif", STACK[0], imagej=True, metadata={"axes": "ZYX", "unit": "um"})
    Path("ome.tif").write_bytes(FILES["ome"].getvalue())
    cli("encode", "map.tif", "cells.tif", "ome.tif", "-o", "coded")
    assert "not true of a part: the OME" in cli("decode", "coded", "--only", "1:3", "-o", "out").err
    with tifffile.TiffFile("out/map.tif") as map, tifffile.TiffFile("out/cells.tif") as cells:
        assert map.pages[0].tags[33922].value == (0, -1, 0, 5e5, 4e6, 0)
        assert (cells.series[0].axes, cells.series[0].shape, cells.imagej_metadata["unit"]) == (
            "ZYX",
            (2, 20, 30),
            "um",
        )
    with tifffile.TiffFile("out/ome.tif") as ome:
        assert [series.shape for series in ome.series] == [(2, 20, 30), (2, 20, 30), sky().shape]


@pytest.mark.parametrize("change", [{"size": "9x"}, {"rotate": 180}])
def test_a_map_that_is_resized_or_turned_loses_its_place(change):
    source = dithercodec.read(tiff(RGB, extratags=GEO[:2]))
    with pytest.warns(DitherWarning, match="no longer true of the picture: the place on Earth"):
        assert dithercodec.Pipeline(**change).reduce(source).metadata == ()


@pytest.mark.parametrize("name", ["shaped", "plain pages", "behind one page", "imagej", "ome", "tiled"])
@pytest.mark.parametrize("share", [0.4, 0.7])
@pytest.mark.filterwarnings("ignore:part of the file is not valid")
def test_a_stack_that_is_cut_short_is_refused(name, share):
    data = FILES[name].getvalue()
    with pytest.raises(InputError, match="truncated"):
        dithercodec.read(io.BytesIO(data[: int(share * len(data))]))


def test_a_stack_goes_only_into_formats_that_hold_it(folder, cli):
    tifffile.imwrite("a.tif", STACK, **GREY)
    cli("encode", "a.tif")
    assert (
        "not 2 x 3 frames of 30 x 20 grey, 16-bit. Write TIFF" in cli("decode", "a.dith", "-o", "a.png", status=1).err
    )
    cli("decode", "a.dith", "--only", "4:5", "-o", "a.png")
    np.testing.assert_array_equal(dithercodec.read("a.png").lines[..., 0], dithercodec.read("a.dith").samples[1, 1])
    cli("reduce", "a.tif", "-o", "reduced/")
    assert (tifffile.imread("reduced/a.tif").shape, tifffile.imread("reduced/a.tif").dtype) == (STACK.shape, "u1")
