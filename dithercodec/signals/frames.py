"""A stack as single pictures, as groups of them, or as one tall one."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby, islice
from operator import itemgetter

import numpy as np

from dithercodec.kernels.arrays import Array
from dithercodec.signals.layout import frame_of, has_one_axis, stack_of
from dithercodec.signals.signal import Signal, pieces_of, together

ONE_FRAME = range(1)


def by_frame(signal: Signal) -> Iterator[Iterator[Array]]:
    """For each picture, its rows in pieces. A sound counts as one picture."""
    return (map(itemgetter(1), group) for _, group in groupby(_cut(signal, signal.layout.height), itemgetter(0)))


def side_by_side(signal: Signal, size: int) -> Iterator[Iterable[Array]]:
    """For each group of `size` frames, pieces whose first axis is the row and whose second is the frame.

    A single frame streams. A group is gathered in memory.
    """
    layout = signal.layout
    if size == 1:
        return ((np.ascontiguousarray(piece)[:, None] for piece in pieces) for pieces in by_frame(signal))
    groups = signal.blocks(size * layout.height)
    return ([lines.reshape(-1, layout.height, *layout.line).swapaxes(0, 1)] for lines in groups)


def each_frame(signal: Signal) -> Iterator[Signal]:
    frame = frame_of(signal.layout)
    return (Signal(frame, lines.reshape(frame.shape), signal.metadata) for lines in signal.blocks(frame.height))


def first_frames(stack: Signal, count: int) -> Signal:
    if stack.layout.frame_count <= count:
        return stack
    return Signal(
        stack_of(stack.layout, count), lambda: islice(stack.blocks(stack.layout.height), count), stack.metadata
    )


def as_one_picture(signal: Signal) -> Signal:
    """A stack as one tall picture, with its frames one below the other."""
    layout = signal.layout
    if frame_of(layout) is layout:
        return signal
    tall = replace(layout, shape=(layout.length, *frame_of(layout).shape[1:]), frame_axes=0)
    return replace(signal, layout=tall, _source=lambda: pieces_of(signal))


def as_a_row(signal: Signal) -> Signal:
    """An array of one axis as a picture of one row, which is how a metric gets it. Any other signal stays as it is."""
    if not has_one_axis(signal.layout):
        return signal
    return replace(signal, layout=replace(signal.layout, shape=(1, signal.layout.size)), _source=signal.samples[None])


def as_stacks(video: Signal) -> Signal:
    """A video's planes as plain stacks, for code that knows nothing of video."""
    return together(replace(part, layout=replace(part.layout, plane=None, limited=False)) for part in video.parts)


def _cut(signal: Signal, length: int) -> Iterator[tuple[int, Array]]:
    """Pieces that reach across no multiple of `length` lines, each with the number of its stretch."""
    done = 0
    for piece in pieces_of(signal):
        while len(piece):
            head, piece = np.split(piece, [length - done % length])
            yield done // length, head
            done += len(head)
