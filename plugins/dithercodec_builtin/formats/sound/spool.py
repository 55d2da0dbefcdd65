"""A sound that is decoded once, into a scratch file, because nothing else says truly how long it is."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from dithercodec import Array, Layout, Limits, Signal
from dithercodec_builtin.formats.byte_ranges import append, rows_at, scratch_file


def spooled(pieces: Iterable[Array], form: Layout, limits: Limits) -> Signal:
    """`form` is its layout but for the length."""
    scratch, layout = scratch_file(), form
    for piece in pieces:
        layout = replace(layout, shape=(layout.length + len(piece), form.channels))
        layout.check(limits)
        append(scratch, [piece.astype(form.dtype, copy=False)])

    def again() -> Iterator[Array]:
        return rows_at(scratch, 0, form.dtype.newbyteorder("<"), layout, layout.length)

    return Signal.of(layout, again)
