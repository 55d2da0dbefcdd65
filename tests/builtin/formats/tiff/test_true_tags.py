"""A measurement in a TIFF keeps its numbers, and its fields stay true of them."""

import numpy as np
import pytest
import tifffile

import dithercodec
from dithercodec import InputError
from samples import picture, sky

RAMP = np.arange(256, dtype="u2") * 257
GREYS, GREEN = np.stack([RAMP[::-1]] * 3), np.stack([0 * RAMP, RAMP, 0 * RAMP])
CLASSES = np.random.default_rng(0).integers(0, 65536, (3, 256), "u2")
BYTES, WORDS = sky(dtype="u1"), sky(dtype="u2", level=900, noise=50)
SCALED = '<GDALMetadata><Item name="SCALE" sample="0" role="scale">0.01</Item><Item name="SITE">A</Item></GDALMetadata>'
CALIBRATED = {"cf": 0, "c0": 5.0, "c1": 2.0, "vunit": "K", "min": 800.0, "max": 990.0, "unit": "um"}


def geo(east=5e5, no_data=None):
    place = [(33550, "d", 3, (30, 30, 0)), (33922, "d", 6, (0, 0, 0, east, 4e6, 0))]
    return {"extratags": place + ([] if no_data is None else [(42113, "s", 0, str(no_data))]), "metadata": None}


def through(cli, *flags, decoding=()):
    """a.tif becomes b.tif. Gives the warnings."""
    encoded = cli("encode", "a.tif", "-f", *(flags or ("--max-error", "0")))
    return encoded.err + cli("decode", "a.dith", "-f", "-o", "b.tif", *decoding).err


def pages(path="b.tif"):
    with tifffile.TiffFile(path) as file:
        file.pages.useframes = False
        return [({tag.code: tag.value for tag in page.tags}, page.asarray()) for page in file.pages]


def patch(code, value, page=0):
    with tifffile.TiffFile("a.tif", mode="r+b") as file:
        file.pages[page].tags[code].overwrite(value)


@pytest.mark.parametrize(
    ("samples", "options"),
    [
        (WORDS, {"imagej": True, "photometric": "miniswhite", "metadata": CALIBRATED}),
        (WORDS, {"photometric": "miniswhite"}),
        (BYTES, {"photometric": "miniswhite", **geo()}),
        (BYTES, {"colormap": GREYS}),
        (BYTES, {"colormap": GREEN, "imagej": True}),
        (BYTES, {"colormap": GREEN, "ome": True}),
        (np.stack([BYTES] * 5), {"colormap": GREYS}),
        (BYTES % 6, {"colormap": CLASSES, **geo(no_data=0)}),
    ],
)
@pytest.mark.parametrize("error", [0, 2])
def test_a_table_comes_back_beside_the_numbers(folder, cli, samples, options, error):
    tifffile.imwrite("a.tif", samples, **options)
    through(cli, "--max-error", str(error))
    assert np.abs(tifffile.imread("b.tif").astype(int) - samples).max() <= error
    for code in (262, 277, 320, 42113):
        np.testing.assert_array_equal(pages()[0][0].get(code), pages("a.tif")[0][0].get(code))


@pytest.mark.parametrize("flags", [("--bits", "1"), ("--max-error", "9"), ("--quantizer", "lloyd-max")])
@pytest.mark.parametrize("options", [geo(), {"imagej": True}])
def test_class_numbers_stay_exact_at_any_setting(folder, cli, flags, options):
    tifffile.imwrite("a.tif", BYTES % 6, colormap=CLASSES, **options)
    assert "class numbers or masks, so they are kept exactly" in through(cli, *flags)
    np.testing.assert_array_equal(tifffile.imread("b.tif"), BYTES % 6)


def test_a_table_that_a_format_lacks_is_named_and_a_palette_sees_its_colours(folder, cli):
    tifffile.imwrite("a.tif", np.zeros((8, 8), "u1"), colormap=GREYS)
    cli("encode", "a.tif")
    assert "not carried into PNG: the look-up table" in cli("decode", "a.dith", "-o", "a.png").err
    cli("reduce", "a.tif", "-c", "epaper-1bit", "-o", "shown.png")
    assert dithercodec.read("shown.png").samples.min() == 255
    assert "lose their own numbers" in cli("encode", "a.tif", "--gamma", "2", "-f").err


def test_each_page_keeps_its_place_and_its_no_data_value(folder, cli):
    frames, marks = sky((3, 20, 30), level=0), (-9999, -1, -2)
    with tifffile.TiffWriter("a.tif") as writer:
        for number, (frame, mark) in enumerate(zip(frames, marks, strict=True)):
            frame[::3, ::3] = mark
            writer.write(frame, **geo(5e5 + 1e5 * number, mark), datetime=f"2020:01:0{number + 1} 00:00:00")
    for first, only in enumerate(("0:3", "1:3", "2:3")):
        assert not through(cli, "--max-error", "1", decoding=("--only", only))
        for number, (fields, samples) in enumerate(pages(), first):
            assert (fields[33922][3], float(fields[42113])) == (5e5 + 1e5 * number, marks[number])
            assert fields[306].startswith(f"2020:01:0{number + 1}")
            np.testing.assert_array_equal(samples == marks[number], frames[number] == marks[number])


def test_pages_of_different_resolutions_keep_them_and_other_fields_are_named(folder, cli):
    with tifffile.TiffWriter("a.tif") as writer:
        for dots, extra in ((300, []), (600, [(60001, "s", 0, "x")]), (300, [])):
            writer.write(BYTES, resolution=(dots, dots), extratags=extra, metadata=None)
    assert "the field 60001 of a later page" in through(cli)
    assert [fields[282] for fields, _ in pages()] == [(300, 1), (600, 1), (300, 1)]
    through(cli, decoding=("--only", "1:3"))
    assert [fields[282] for fields, _ in pages()] == [(600, 1), (300, 1)]


def test_a_thumbnail_between_ome_series_shifts_none_of_them(folder, cli):
    series = [sky((3, 20, 30), "u2"), BYTES[:8, :8], sky((2, 16, 16), "u2", seed=1)]
    with tifffile.TiffWriter("a.tif", ome=True) as writer:
        for samples, is_reduced in zip(series, (0, 1, 0), strict=True):
            writer.write(samples, photometric="minisblack", subfiletype=is_reduced)
    through(cli)
    for number, samples in enumerate(series):
        np.testing.assert_array_equal(tifffile.imread("b.tif", series=number), samples)


@pytest.mark.parametrize("stated", ["a.tif", "its first name.ome.tif"])
def test_an_ome_file_that_names_itself_reads_under_any_name(folder, cli, stated):
    stack = sky((2, 20, 30), "u2")
    planes = "".join(
        f'<TiffData IFD="{z}" FirstZ="{z}" PlaneCount="1"><UUID FileName="{stated}">urn:uuid:1</UUID></TiffData>'
        for z in range(2)
    )
    pixels = 'DimensionOrder="XYZCT" Type="uint16" SizeX="30" SizeY="20" SizeZ="2" SizeC="1" SizeT="1"'
    xml = f'<?xml version="1.0"?><OME><Image><Pixels {pixels}><Channel/>{planes}</Pixels></Image></OME>'
    tifffile.imwrite("a.tif", stack, description=xml, metadata=None, photometric="minisblack")
    assert not through(cli)
    with tifffile.TiffFile("b.tif") as file:
        assert (file.series[0].kind, file.series[0].axes) == ("ome", "ZYX")
        np.testing.assert_array_equal(file.asarray(), stack)


@pytest.mark.parametrize("size", ["8x8", "90x40"])
def test_no_data_is_not_blended_into_data(folder, cli, size):
    tifffile.imwrite("a.tif", np.where(BYTES > 100, 1000, 65535).astype("u2"), **geo(no_data=65535))
    through(cli, "--size", size, "--max-error", "0")
    ((fields, samples),) = pages()
    assert (fields[42113], np.unique(samples).tolist()) == ("65535", [1000, 65535])


def test_reduce_leaves_out_what_counted_in_the_old_numbers(folder, cli):
    tifffile.imwrite("a.tif", WORDS, extratags=[(42112, "s", 0, SCALED)])
    assert "GDAL's scale, offset and unit" in cli("reduce", "a.tif", "--bits", "8", "-o", "b.tif").err
    assert pages()[0][0][42112] == '<GDALMetadata><Item name="SITE">A</Item></GDALMetadata>'
    tifffile.imwrite("a.tif", WORDS, imagej=True, metadata=CALIBRATED)
    warnings = cli("reduce", "a.tif", "--bits", "8", "-o", "c.tif").err
    assert "ImageJ's display range, ImageJ's calibration of the values" in warnings
    with tifffile.TiffFile("c.tif") as file:
        assert file.imagej_metadata.keys() & CALIBRATED.keys() == {"unit"}


def test_grey_outdates_a_description_of_the_shape(folder, cli):
    tifffile.imwrite("a.tif", picture().samples, metadata={"axes": "YXS"})
    assert "tifffile's description of the shape" in through(cli, "--grey", "--max-error", "0")
    assert tifffile.imread("b.tif").shape == (40, 56)


def test_an_extra_sample_of_an_unknown_kind_comes_back(folder, cli):
    samples = picture(channels=2).samples
    tifffile.imwrite("a.tif", samples, photometric="minisblack", planarconfig="contig", extrasamples=[0])
    patch(338, 999)
    through(cli)
    np.testing.assert_array_equal(tifffile.imread("b.tif"), samples)


@pytest.mark.parametrize("count", [1, 4])
def test_a_file_split_from_an_acquisition_gives_its_own_pages(folder, cli, count):
    stack, text = sky((count, 20, 30), "u2"), "ImageJ=1.53\nimages=9\nslices=9\nunit=um\n"
    tifffile.imwrite("a.tif", stack, description=text, metadata=None, photometric="minisblack", compression="zlib")
    assert f"counts 9 images, but it has {count}" in through(cli)
    np.testing.assert_array_equal(tifffile.imread("b.tif"), stack.squeeze())
    assert pages()[0][0][270] == f"ImageJ=1.53\nimages={count}\nunit=um"


@pytest.mark.slow
@pytest.mark.parametrize(
    "shape", [(3, 130, 1), (130, 1), (1, 1), (1, 1, 5), (2, 1, 1), (2, 3, 1, 1), (3, 5, 3), (1, 4, 5)]
)
@pytest.mark.parametrize("dtype", ["u1", "f4", "?"])
def test_any_shape_comes_back_with_its_recipe(folder, cli, shape, dtype):
    np.save("a.npy", sky(shape).astype(dtype))
    cli("encode", "a.npy")
    cli("decode", "a.dith", "-o", "b.tif")
    assert tifffile.imread("b.tif").shape == shape
    assert "using the recipe" in cli("encode", "b.tif").out
    cli("decode", "b.dith", "-o", "c.npy")
    np.testing.assert_array_equal(np.load("c.npy"), dithercodec.read("a.dith").samples.astype(dtype), strict=True)


@pytest.mark.parametrize("compression", [None, "zlib", "lzw", "zstd", "packbits"])
def test_more_pixels_than_its_bytes_can_hold_are_refused_unread(folder, compression):
    tifffile.imwrite("a.tif", np.zeros((2, 2), "u8"), compression=compression, metadata=None)
    for code in (256, 257, 278):
        patch(code, 22000)
    with pytest.raises(InputError, match="bytes cannot hold the 3,872,000,000 bytes of pixels"):
        dithercodec.read("a.tif")


@pytest.mark.slow
@pytest.mark.parametrize("compression", ["zlib", "lzw", "zstd", "packbits", "lzma"])
def test_a_blank_picture_is_not_taken_for_one_that_claims_too_much(folder, compression):
    tifffile.imwrite("a.tif", np.zeros((4000, 4000), "u1"), compression=compression, rowsperstrip=4000)
    assert dithercodec.read("a.tif").layout.size == 4000**2


def test_an_ome_description_of_endless_planes_is_refused_unread(folder):
    tifffile.imwrite("a.tif", BYTES, ome=True)
    patch(270, pages("a.tif")[0][0][270].replace('SizeZ="1"', 'SizeZ="900000000"'))
    with pytest.raises(InputError, match="states 900,000,000 planes"):
        dithercodec.read("a.tif")
