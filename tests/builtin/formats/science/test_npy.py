from pathlib import Path

import numpy as np
import pytest

import dithercodec
from dithercodec import InputError
from samples import sky


@pytest.mark.parametrize("dtype", ["?", "u1", ">i2", "<u4", "f2", ">f8"])
@pytest.mark.parametrize("order", ["C", "F"])
def test_an_array_comes_back_with_its_shape_and_type(folder, cli, dtype, order):
    source = np.array(sky((2, 3, 9, 4), "i4") % 3, dtype, order=order)
    np.save("a.npy", source)
    cli("encode", "a.npy", "--max-error", "0")
    cli("decode", "a.dith", "-f")
    output = np.load("a.npy")
    assert output.dtype.name == source.dtype.name
    np.testing.assert_array_equal(output, source)


class Trap:
    def __reduce__(self):
        return Path("sprung").touch, ()


def test_nothing_is_unpickled(folder):
    np.save("a.npy", np.array([[Trap()]]))
    with pytest.raises(InputError, match="pickled"):
        dithercodec.read("a.npy")
    assert not Path("sprung").exists()


@pytest.mark.parametrize("array", [np.zeros(()), np.zeros((2, 2), "f4,f4"), np.zeros((2, 2), "M8[s]")])
def test_what_is_no_picture_is_refused(folder, array):
    np.save("a.npy", array)
    with pytest.raises(InputError, match=r"a\.npy: .*(rows and columns|real numbers)"):
        dithercodec.read("a.npy")
