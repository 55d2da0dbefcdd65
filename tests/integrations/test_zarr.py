"""The codecs for Zarr and numcodecs. No test here imports them: the entry points have to."""

import itertools
import json
from pathlib import Path

import numcodecs
import numpy as np
import pytest
import zarr

from dithercodec import ConfigError, InputError
from samples import field, share_of_bound, sky

CODEC = {"name": "dithercodec", "configuration": {"max-error": 2}}
CHAINS = {
    "alone": {"serializer": CODEC, "compressors": None},
    "before zstd": {"serializer": CODEC},
    "in shards": {"serializer": CODEC, "compressors": None, "shards": (64, 128)},
    "format 2": {"zarr_format": 2, "compressors": {"id": "dithercodec", "max-error": 2}},
    "format 2 by columns": {"zarr_format": 2, "compressors": {"id": "dithercodec", "max-error": 2}, "order": "F"},
}


def array(shape, dtype, chain="alone", store=None, **options):
    return zarr.create_array(store or {}, shape=shape, dtype=dtype, **{"chunks": (64, 64)} | CHAINS[chain] | options)


def worst(stored, source):
    return np.abs(stored[...].astype(float) - source).max()


@pytest.mark.slow
@pytest.mark.parametrize("chain", CHAINS)
@pytest.mark.parametrize(
    ("dtype", "level"), [("f4", 100), ("f4", 3e6), ("f2", 900), ("f8", 1e10), ("i2", 100), ("u1", 100)]
)
def test_writing_parts_again_and_again_leaves_the_rest_within_the_bound(chain, dtype, level):
    source, noise = sky((64, 100), dtype, level), np.random.default_rng(1)
    stored = array(source.shape, dtype, chain)
    stored[...] = source
    for turn in range(8):
        top, left = noise.integers(0, 44, 2)
        source[top : top + 20, left : left + 30] = sky((20, 30), dtype, level, seed=turn)
        stored[top : top + 20, left : left + 30] = source[top : top + 20, left : left + 30]
    assert 0.9 < worst(stored, source) <= 2


@pytest.mark.slow
@pytest.mark.parametrize("chain", ["alone", "before zstd", "format 2"])
@pytest.mark.parametrize("floor", [{}, {"max-error": 3}], ids=["", "with max-error"])
@pytest.mark.parametrize("dtype", ["f2", "f4", "f8", "i2"])
def test_a_relative_bound_holds_however_often_parts_are_written(chain, floor, dtype):
    configuration = {"rel-error": 0.02, **floor}
    codecs = {"compressors": {"id": "dithercodec", **configuration}}
    codecs = codecs if chain == "format 2" else {"serializer": {**CODEC, "configuration": configuration}}
    source, noise = field((64, 100), dtype), np.random.default_rng(1)
    stored = array(source.shape, dtype, chain, **codecs)
    stored[...] = source
    for turn in range(8):
        top, left = noise.integers(0, 44, 2)
        source[top : top + 20, left : left + 30] = field((20, 30), dtype, seed=turn)
        stored[top : top + 20, left : left + 30] = source[top : top + 20, left : left + 30]
    assert 0.7 < share_of_bound(stored[...], source, 0.02, *floor.values()) <= 1
    np.testing.assert_array_equal(np.sign(stored[...]), np.sign(source))


def test_a_relative_bound_spares_the_marks_of_missing_cells():
    source = np.abs(field((64, 64)))
    source[:9], source[30, 5:9] = 1e20, -9999
    codec = numcodecs.get_codec({"id": "dithercodec", "rel-error": 0.01})
    output = codec.decode(codec.encode(source))
    np.testing.assert_array_equal(output == source, np.isin(source, [0, np.float32(1e20), -9999]))


@pytest.mark.slow
@pytest.mark.parametrize("chain", ["alone", "before zstd"])
@pytest.mark.parametrize(("dtype", "fill"), [("f4", 0), ("f4", np.nan), ("i2", 0), ("i2", -99)])
def test_a_chunk_can_be_filled_row_by_row(chain, dtype, fill):
    source = sky((3, 20, 64), dtype)
    stored = array(source.shape, dtype, chain, chunks=source.shape, fill_value=fill)
    for frame, row in itertools.product(range(3), range(0, 20, 4)):
        stored[frame, row : row + 4] = source[frame, row : row + 4]
    assert worst(stored, source) <= 2


def test_alone_it_spares_a_single_sample_and_the_fill_value():
    stored = array((64, 64), "i4", fill_value=7)
    stored[0, 0] = 1000
    first = stored[0, 0]
    for turn in range(6):
        stored.oindex[[1, 5, 9], 3] = turn * 50 + np.arange(3)
        stored[10:] = sky((54, 64), "i4", seed=turn) * 100_000
    assert (stored[0, 0], stored[0, 1:].tolist()) == (first, [7] * 63)
    stored[...] = 7
    assert stored.nchunks_initialized == 0


@pytest.mark.slow
@pytest.mark.parametrize("chain", CHAINS)
def test_chunks_do_not_share_a_dither(chain):
    """Alone, the codec knows where a chunk lies, and tells even identical ones apart."""
    tiles = sky((64, 64)) + sky((16, 64, 64), noise=0 if chain == "alone" else 0.01, level=0)
    stored = array((64, 1024), "f4", chain)
    stored[...] = np.hstack(tiles)
    errors = np.array(np.hsplit(stored[...], 16)) - tiles
    assert errors.mean(axis=0).std() / errors.std() < (0.26 if chain == "alone" else 0.3)


@pytest.mark.parametrize("shape", [(), (1000,), (1009,), (9, 8, 3), (2, 1, 9, 9)])
@pytest.mark.parametrize("dtype", ["?", ">i2", "u8", "f4"])
def test_any_shape_and_type_comes_back(shape, dtype):
    source = np.random.default_rng(0).integers(0, 99, shape).astype(dtype)
    codec, stored = numcodecs.get_codec({"id": "dithercodec", "max-error": 2}), array(shape, dtype, chunks=shape)
    stored[...] = source
    output = codec.decode(codec.encode(source))
    assert (output.shape, output.dtype) == (shape, source.dtype)
    assert max(worst(output, source), worst(stored, source)) <= (0 if dtype == "?" else 2)


def test_the_configuration_is_stored_and_restored(folder):
    array((64, 64), "f4", store="a.zarr")
    assert json.loads(Path("a.zarr/zarr.json").read_text())["codecs"] == [CODEC]
    codec = numcodecs.get_codec({"id": "dithercodec", "max_error": 0.5, "coder": "fast"})
    assert numcodecs.get_codec(codec.get_config()) == codec
    codec.decode(codec.encode(sky()), out := np.zeros((40, 56), "f4"))
    assert 0.4 < worst(out, sky()) <= 0.5


@pytest.mark.parametrize(
    ("configuration", "words"),
    [
        ({}, "max-error and rel-error alone"),
        ({"per-sigma": 4}, "max-error and rel-error alone"),
        ({"rel-error": 1}, "rel-error must be a number of at least 0 and below 1"),
        ({"max-error": 1, "rel-error": None}, "rel-error has no value"),
        ({"max-error": -1}, "max-error"),
        ({"max-error": 1, "seed": 1}, "unknown key 'seed'"),
        ({"max-error": 1, "coder": "none"}, "unknown coder"),
    ],
)
def test_a_bad_configuration_is_refused(configuration, words):
    with pytest.raises(ConfigError, match=words):
        numcodecs.get_codec({"id": "dithercodec", **configuration})


def test_what_is_not_real_numbers_is_refused():
    with pytest.raises(InputError, match="real numbers"):
        array((64, 64), "c8")
    with pytest.raises(InputError, match="not bytes"):
        numcodecs.get_codec({"id": "dithercodec", "max-error": 2}).encode(b"abc")


@pytest.mark.slow
def test_two_worker_processes_write_and_read_an_array(folder):
    import dask.array
    from distributed import Client, LocalCluster

    source, path = sky((8, 128, 128)), str(Path("a.zarr").absolute())
    stored = array(source.shape, "f4", store=path, chunks=(2, 64, 64))
    with LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None) as cluster, Client(cluster) as client:
        dask.array.store(dask.array.from_array(source, chunks=(2, 64, 64)), stored, lock=False)
        error = abs(dask.array.from_zarr(path) - source).max().compute()
        used = client.run(lambda: "dithercodec.integrations.zarr_codec" in __import__("sys").modules)
    assert 1.9 < error <= 2
    assert list(used.values()) == [True, True]
    assert stored.nbytes_stored() < source.nbytes / 7


def with_holes(field, mark):
    holes = np.random.default_rng(2).random(field.shape) < 0.3
    holes[:, 64:128] = True  # a chunk with nothing else
    holes[:, 128:] = False
    holes[5, 130] = True  # and one with a single hole
    return np.where(holes, field.dtype.type(mark), field), holes


@pytest.mark.slow
@pytest.mark.parametrize("chain", CHAINS)
@pytest.mark.parametrize(("dtype", "mark"), [("f4", -999), ("f8", 9999), ("f4", 9.96921e36), ("i2", -999), ("u1", 255)])
def test_a_far_extreme_stays_exact_with_no_setting(chain, dtype, mark):
    source, holes = with_holes(sky((64, 180), dtype), mark)
    stored = array(source.shape, dtype, chain)
    stored[...] = source
    stored[3:9, 3:9] = source[3:9, 3:9]
    np.testing.assert_array_equal(stored[...] == source.dtype.type(mark), holes)
    assert 0.9 < worst(stored, source) <= 2


@pytest.mark.parametrize("chain", CHAINS)
def test_two_marks_stay_exact(chain):
    source = sky((64, 64))
    source[::5], source[3, 3] = -999, -9999
    stored = array(source.shape, "f4", chain)
    stored[...] = source
    np.testing.assert_array_equal(stored[...][source < 0], source[source < 0])


@pytest.mark.parametrize("chain", CHAINS)
def test_packed_integers_neither_gain_nor_lose_a_missing_cell_next_to_the_data(chain):
    source, holes = with_holes(np.random.default_rng(0).integers(-32766, -32700, (64, 256), "i2"), -32767)
    stored = array(source.shape, "i2", chain)
    stored[...] = source
    np.testing.assert_array_equal(stored[...] == -32767, holes)


@pytest.mark.parametrize("chain", ["alone", "before zstd", "in shards"])
@pytest.mark.parametrize("dtype", ["f4", "i2"])
def test_the_fill_value_stays_exact_amid_the_data(chain, dtype):
    source, _ = with_holes(sky((64, 180), dtype), 100)
    stored = array(source.shape, dtype, chain, fill_value=100)
    stored[...] = source
    np.testing.assert_array_equal(stored[...] == 100, source == 100)


@pytest.mark.parametrize("dtype", ["f4", "i2"])
def test_keep_names_a_value_amid_the_data(dtype):
    source, _ = with_holes(sky((64, 180), dtype), 100)
    codec = numcodecs.get_codec({"id": "dithercodec", "max-error": 2, "keep": 100})
    assert codec.get_config()["keep"] == [100]
    np.testing.assert_array_equal(codec.decode(codec.encode(source)) == 100, source == 100)


def test_a_value_to_keep_that_no_sample_can_have_is_refused():
    with pytest.raises(ConfigError, match="keep -1 is not a sample value"):
        array((64, 64), "u1", serializer={"name": "dithercodec", "configuration": {"max-error": 2, "keep": [-1]}})


@pytest.mark.filterwarnings("ignore:Numcodecs codecs are not")
def test_a_chain_that_could_not_be_read_back_is_refused_on_writing():
    stored = array((64, 64), "f4", filters=[{"name": "numcodecs.bitround", "configuration": {"keepbits": 9}}])
    with pytest.raises(ConfigError, match="a filter before the codec hands it int32"):
        stored[...] = sky((64, 64))
    assert stored.nchunks_initialized == 0
