"""FITS files, as astropy sees them before and after."""

import gzip
import sys
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits

import dithercodec
from dithercodec import InputError, Limits, Signal
from samples import public, recipe_of, sky

pytestmark = pytest.mark.filterwarnings("error::astropy.utils.exceptions.AstropyUserWarning")
SUMS = ("CHECKSUM", "DATASUM")


def units(path, **options):
    with fits.open(path, memmap=False, lazy_load_hdus=False, **options) as opened:
        return [(unit.header.copy(), unit.data) for unit in opened]


def cards(header):
    """But for those that change with the samples."""
    changing = (*SUMS, "DATAMIN", "DATAMAX", "HISTORY dithercodec")
    return [card.image for card in header.cards if not card.image.startswith(changing)]


def table():
    return fits.BinTableHDU.from_columns([fits.Column("flux", "PE()", array=[[1.5], [2, 3]])], name="STARS")


@pytest.fixture
def night(folder):
    """An empty primary unit, a cube, its errors, a table, a mask and another table."""
    cube = sky((4, 30, 40))
    cube[1, 2:9] = np.nan
    science = fits.ImageHDU(cube, name="SCI")
    science.header.update(CRPIX3=2.5, CRPIX2=(10, "row"), OBJECT="M 31 " * 30, HISTORY="flattened")
    mask = fits.ImageHDU(sky((4, 30, 40), "u4", level=9000, noise=900), name="DQ")
    errors = fits.ImageHDU(sky((4, 30, 40), "f8", level=1, noise=0.01), name="ERR")
    fits.HDUList([fits.PrimaryHDU(), science, errors, table(), mask, table()]).writeto("night.fits", checksum=True)


def test_images_are_coded_and_all_else_comes_back_unchanged(night, cli):
    assert "3 parts" in cli("encode", "night.fits").out
    cli("decode", "night.dith", "-o", "back.fits", "--no-recipe")
    before, after = units("night.fits"), units("back.fits")
    assert [cards(header) for header, _ in after] == [cards(header) for header, _ in before]
    for place, bound in [(1, 1.4), (2, 0.0014), (4, 0)]:
        assert after[place][1].dtype == before[place][1].dtype
        np.testing.assert_allclose(after[place][1], before[place][1], atol=bound, rtol=0)
        assert np.array_equal(after[place][1], before[place][1], equal_nan=True) == (bound == 0)
    with fits.open("back.fits") as opened:
        assert [(unit.verify_checksum(), unit.verify_datasum()) for unit in opened] == [(1, 1)] * 6
        assert [list(row) for row in opened[5].data["flux"]] == [[1.5], [2, 3]]


def test_the_recipe_travels_in_a_table_of_its_own(night, cli):
    cli("encode", "night.fits")
    cli("decode", "night.dith", "-o", "first.fits")
    assert units("first.fits", checksum=True)[-1][0]["EXTNAME"] == "DITHERCODEC"
    assert "using the recipe" in cli("encode", "first.fits").out
    cli("decode", "first.dith", "-o", "second.fits")
    assert [part.samples.tobytes() for part in dithercodec.read("second.fits").parts] == [
        part.samples.tobytes() for part in dithercodec.read("first.fits").parts
    ]
    assert len(units("second.fits")) == 7


def test_only_moves_the_reference_pixel(night, cli):
    cli("encode", "night.fits")
    cli("decode", "night.dith", "--only", "1:3", "-o", "some.fits")
    found = units("some.fits", checksum=True)
    assert (found[1][0]["CRPIX3"], found[1][0]["CRPIX2"], found[1][1].shape) == (1.5, 10, (2, 30, 40))
    np.testing.assert_array_equal(found[4][1], units("night.fits")[4][1][1:3])


@pytest.mark.parametrize("dtype", ["u1", "i1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"])
@pytest.mark.parametrize("shape", [(7,), (3, 5), (1, 2, 3, 5)])
def test_every_type_and_shape_is_read_and_written_as_astropy_has_it(folder, dtype, shape):
    samples = np.arange(np.prod(shape)).reshape(shape).astype(dtype)
    samples.flat[0], samples.flat[1] = (np.iinfo(dtype).min, np.iinfo(dtype).max) if dtype[0] != "f" else (-1, np.inf)
    fits.writeto("a.fits", samples)
    signal = dithercodec.read("a.fits")
    assert (signal.samples.dtype, signal.samples.ravel().tolist()) == (samples.dtype, samples.ravel().tolist())
    dithercodec.write("b.fits", signal)
    assert Path("b.fits").read_bytes() == Path("a.fits").read_bytes()
    dithercodec.write("c.fits", Signal.array(signal.samples))
    assert units("c.fits")[0][1].ravel().tolist() == samples.ravel().tolist()


@pytest.mark.parametrize("dtype", ["i2", "u2"])
def test_a_lone_image_of_integers_is_coded_and_its_blank_kept(folder, cli, dtype):
    unit = fits.PrimaryHDU(sky(dtype=dtype, level=900, noise=50))
    unit.data[5:9] = 870
    unit.header["BLANK"] = 870 - 32768 * (dtype == "u2")
    fits.HDUList([unit, table()]).writeto("a.fits")
    cli("encode", "a.fits", "--max-error", "9")
    output, source = dithercodec.read("a.dith").samples, dithercodec.read("a.fits").samples
    assert np.abs(output - source.astype(int)).max() == 9
    np.testing.assert_array_equal(output == 870, source == 870)


def test_scaled_integers_say_what_their_unit_is_and_keep_it_when_stripped(folder, cli):
    unit = fits.PrimaryHDU(sky(level=500))
    unit.scale("int16", bscale=0.25, bzero=400)
    unit.writeto("a.fits")
    assert "one is 0.25 in physical units" in cli("encode", "a.fits", "--max-error", "4", "--strip-metadata").err
    cli("decode", "a.dith", "-o", "b.fits")
    assert np.abs(units("b.fits")[0][1] - units("a.fits")[0][1]).max() == 1


def test_several_images_of_integers_are_exact_with_a_warning(folder, cli):
    fits.HDUList([fits.PrimaryHDU(sky(dtype="i2", noise=90)), fits.ImageHDU(sky(dtype="i2"))]).writeto("a.fits")
    result = cli("encode", "a.fits")
    assert "each lossless" in result.out
    assert "kept exactly" in result.err


@pytest.mark.parametrize(("dtype", "shape"), [("f4", (50, 40)), ("u2", (50, 40)), ("i4", (3, 20, 20))])
@pytest.mark.parametrize("suffix", [".fz", ".gz"])
def test_fpack_and_gzip_are_undone(folder, cli, dtype, shape, suffix):
    unit = (fits.CompImageHDU if suffix == ".fz" else fits.ImageHDU)(sky(shape, dtype), name="SCI")
    fits.HDUList([fits.PrimaryHDU(), unit, table()]).writeto(name := f"a.fits{suffix}")
    cli("encode", name, "--max-error", "0")
    cli("decode", "a.dith")
    before, after = units(name), units("a.fits")
    np.testing.assert_array_equal(after[1][1], before[1][1])
    assert [cards(header) for header, _ in after[:3]] == [cards(header) for header, _ in before]


def test_a_file_that_is_cut_anywhere_inside_a_unit_is_refused(night):
    data = Path("night.fits").read_bytes()
    for length in (100, 2880 + 4, 2880 + 900, 3 * 2880, len(data) // 2, len(data) - 2880):
        Path("cut.fits").write_bytes(data[:length])
        with pytest.raises(InputError, match=r"cut\.fits: truncated"):
            dithercodec.read("cut.fits")
    Path("cut.fits.gz").write_bytes(gzip.compress(data)[:-99])
    with pytest.raises(InputError, match=r"truncated.* gzip"):
        dithercodec.read("cut.fits.gz")


def test_what_has_no_image_or_is_too_large_is_refused(night):
    fits.HDUList([fits.PrimaryHDU(), table()]).writeto("table.fits")
    with pytest.raises(InputError, match="no image"):
        dithercodec.read("table.fits")
    Path("bomb.fits.gz").write_bytes(gzip.compress(Path("night.fits").read_bytes() + bytes(1 << 22)))
    with pytest.raises(InputError, match="decoded-bytes"):
        dithercodec.read("bomb.fits.gz", limits=Limits(decoded_bytes=1 << 20))


def test_without_astropy_reading_names_the_extra_and_writing_works(night, cli, monkeypatch):
    cli("encode", "night.fits")
    monkeypatch.setitem(sys.modules, "astropy.io", None)
    assert "dithercodec[fits]" in cli("encode", "night.fits", "-f", status=1).err
    cli("decode", "night.dith", "-o", "back.fits")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyUserWarning")
@pytest.mark.parametrize("path", public("science/*.fits"))
def test_public_files_come_back_within_their_bound(path, folder, cli):
    cli("encode", path, "-o", "a.dith")
    cli("decode", "a.dith", "--no-recipe")
    (header, source), *tables = units(path)
    (new_header, output), *new_tables = units("a.fits")
    assert (cards(new_header), output.dtype) == (cards(header), source.dtype)
    assert [(cards(h), data.tobytes()) for h, data in new_tables] == [(cards(h), data.tobytes()) for h, data in tables]
    np.testing.assert_allclose(output.astype(float), source, atol=recipe_of(Path("a.dith").read_bytes()).bound, rtol=0)


def saved_with(samples, **cards):
    fits.writeto("a.fits", samples, fits.Header(list(cards.items())))
    return "a.fits"


def history(header):
    return [line for line in header.get("HISTORY", ()) if line.startswith("dithercodec")]


def test_a_changed_image_gets_one_card_with_its_bound(night, cli):
    cli("encode", "night.fits", "--max-error", "0.25")
    cli("decode", "night.dith", "-o", "first.fits")
    cli("encode", "first.fits")
    cli("decode", "first.dith", "-o", "second.fits")
    for name in ("first.fits", "second.fits"):
        (_, science, errors, _, mask, *_) = (history(header) for header, _ in units(name))
        assert science == errors == ["dithercodec: samples changed by at most 0.25 (stored values)"]
        assert mask == []


def test_the_bound_is_withdrawn_for_another_reconstructor(night, cli):
    cli("encode", "night.fits")
    cli("decode", "night.dith", "--reconstruct", "plain", "-o", "plain.fits")
    assert history(units("plain.fits")[1][0]) == ["dithercodec: samples changed, and decoded with no stated bound"]


def test_a_missing_reference_pixel_counts_as_0(folder, cli):
    saved_with(sky((8, 9, 9)), CTYPE3="WAVE", CRVAL3=5000.0, CDELT3=10.0, CRVAL3A=1.0, CRPIX3A=2.0, LTM1_1=1.0)
    cli("encode", "a.fits")
    cli("decode", "a.dith", "--only", "4:6", "-o", "b.fits")
    header = units("b.fits")[0][0]
    assert header["CRVAL3"] + (1 - header["CRPIX3"]) * header["CDELT3"] == 5050
    assert (header["CRPIX3A"], header["LTV3"]) == (-2, -4)


def test_the_range_and_the_sections_pass_only_while_they_are_true(folder, cli):
    saved_with(sky(), DATAMIN=float(sky().min()), DATAMAX=float(sky().max()), DATASEC="[1:56,1:40]", OBJECT="M 31")
    assert "the FITS card DATAMIN, the FITS card DATAMAX" in cli("encode", "a.fits", "--per-sigma", "1").err
    cli("decode", "a.dith", "-o", "b.fits")
    assert [key for key in units("b.fits")[0][0] if key.startswith(("DATA", "OBJ"))] == ["DATASEC", "OBJECT"]
    cli("encode", "a.fits", "--max-error", "0", "-f")
    cli("decode", "a.dith", "-o", "c.fits", "--no-recipe")
    assert Path("c.fits").read_bytes() == Path("a.fits").read_bytes()
    assert "the FITS card DATASEC" in cli("decode", "a.dith", "--only", "3:9", "-o", "d.fits").err
    assert [key for key in units("d.fits")[0][0] if key.startswith(("DATA", "OBJ"))] == ["OBJECT"]


def test_reduce_leaves_out_the_unit_of_the_old_numbers(folder, cli):
    saved_with(sky(dtype="u2", level=9000), BUNIT="adu", SATURATE=60000)
    assert "card BUNIT, the FITS card SATURATE" in cli("reduce", "a.fits", "--bits", "8", "-o", "b.fits").err
    assert "BUNIT" not in units("b.fits")[0][0]


@pytest.mark.parametrize("flags", [("--max-error", "5"), ("--per-sigma", "8")])
def test_a_mosaic_follows_an_explicit_step_and_its_mask_does_not(folder, cli, flags):
    chips = [sky(dtype="i2", level=900, noise=90, seed=seed) for seed in range(3)]
    names = ("CCD1", "CCD2", "DQ")
    fits.HDUList([fits.PrimaryHDU(), *map(fits.ImageHDU, chips, [None] * 3, names)]).writeto("a.fits")
    assert not cli("encode", "a.fits", *flags).err
    errors = [
        np.abs(part.samples - chip).max() for part, chip in zip(dithercodec.read("a.dith").parts, chips, strict=True)
    ]
    assert 4 <= min(errors[:2]) <= max(errors[:2]) <= 6
    assert errors[2] == 0


def test_16_bits_from_a_telescope_keep_their_noise_by_default(folder, cli):
    stars = sky((200, 200), "u2", level=1000, noise=30)
    stars[::20, ::20] = 60000
    assert not cli("encode", saved_with(stars)).err
    added = np.var(dithercodec.read("a.dith").samples - stars.astype(float))
    assert 0 < added < 0.01 * 30**2


def test_that_default_is_never_coarser_than_for_a_photo(folder, cli):
    cli("encode", saved_with(sky(dtype="u2", level=30000, noise=4000)))
    assert recipe_of(Path("a.dith").read_bytes()).levels.step == 257


@pytest.mark.parametrize("place", [0, 1])
def test_a_billion_axes_are_refused_unread(folder, place):
    fits.HDUList([fits.PrimaryHDU(sky()), fits.ImageHDU(sky())]).writeto("a.fits")
    pieces = Path("a.fits").read_bytes().split(card := b"NAXIS   =                    2")
    Path("a.fits").write_bytes(
        card.join(pieces[: place + 1]) + card[:-10] + b"1000000000" + card.join(pieces[place + 1 :])
    )
    with pytest.raises(InputError, match="states 1,000,000,000 axes"):
        dithercodec.read("a.fits")
