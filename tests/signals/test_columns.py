"""Several readers of one decoder."""

import pytest

from dithercodec import InputError
from dithercodec.signals.columns import Columns


def counted(most_waiting):
    passes = []

    def rows():
        passes.append(None)
        return ((number, -number) for number in range(20))

    return Columns(rows, 2, most_waiting), passes


def test_readers_in_step_share_a_pass_even_after_a_look_at_the_start():
    columns, passes = counted(4)
    assert next(columns.read(0)) == 0
    assert list(zip(columns.read(0), columns.read(1), strict=True)) == [(number, -number) for number in range(20)]
    assert len(passes) == 1


def test_a_reader_that_comes_late_gets_its_own_pass():
    columns, passes = counted(4)
    assert (sum(columns.read(0)), sum(columns.read(1)), len(passes)) == (190, -190, 2)


def test_a_pipe_is_read_only_once():
    columns, passes = counted(None)
    assert (sum(columns.read(0)), sum(columns.read(1)), len(passes)) == (190, -190, 1)
    with pytest.raises(InputError, match="only once"):
        list(columns.read(0))
