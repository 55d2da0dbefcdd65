"""The tracks of an album as one sound: joining them, splitting the result, and telling whether two run together."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate, chain, pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dithercodec.kernels.arrays import Array
from dithercodec.metadata.time_tags import Retiming
from dithercodec.signals.signal import BLOCK_SAMPLES, Signal, pieces_of

EDGE = 512
"""So many frames on each side of a seam are looked at."""
FAINT = 10 ** (-60 / 20)
"""As a share of full scale. An edge that is fainter than this is a pause."""
PREDICTOR = 16
"""Each sample near a seam is predicted from so many before it."""
SURPRISE = 1.5
"""A miss at the seam that is so many times the largest one near it is a cut."""


def joined(tracks: Sequence[Signal]) -> Signal:
    """One sound, without metadata. The tracks differ only in length."""
    layout = tracks[0].layout
    whole = replace(layout, shape=(sum(track.layout.length for track in tracks), *layout.shape[1:]))
    return Signal(whole, lambda: chain.from_iterable(map(pieces_of, tracks)))


def track_ends(tracks: Sequence[Signal], rate: int) -> list[int]:
    """The frame at which each track ends, once they are joined and resampled to `rate`."""
    retiming = Retiming(tracks[0].layout.rate, rate)
    return [retiming.frames(end) for end in accumulate(track.layout.length for track in tracks)]


def split(sound: Signal, ends: Sequence[int]) -> list[Signal]:
    """The tracks that end at these frames. Reading them in order takes one pass over `sound`."""
    cursor, layout = _Cursor(sound), sound.layout
    return [
        Signal(replace(layout, shape=(stop - start, *layout.shape[1:])), partial(cursor.read, start, stop))
        for start, stop in pairwise([0, *ends])
    ]


class _Cursor:
    """Reads on from where it stopped. Asked for earlier frames, it starts again."""

    def __init__(self, sound: Signal) -> None:
        self._sound = sound
        self._rewind()

    def _rewind(self) -> None:
        self._blocks: Iterator[Array] | None = None
        self._held, self._first_held = np.empty(0), 0

    def read(self, start: int, stop: int) -> Iterator[Array]:
        while start < stop:
            piece = self._from(start)[: stop - start]
            start += len(piece)
            yield piece
        if stop == self._sound.layout.length:
            deque(self._blocks or (), 0)  # a pass gives its warnings, such as of clipping, as it ends

    def _from(self, frame: int) -> Array:
        if frame < self._first_held:
            self._rewind()
        self._blocks = self._blocks or self._sound.blocks()
        while frame >= self._first_held + len(self._held):
            self._first_held += len(self._held)
            self._held = next(self._blocks)
        return self._held[frame - self._first_held :]


def runs_into(first: Signal, second: Signal) -> bool:
    """Whether there is sound on both sides of the seam, and the waveform goes on across it."""
    if not differ_only_in_length(first, second) or min(first.layout.length, second.layout.length) < EDGE:
        return False
    full_scale = first.layout.full_scale
    head = next(second.blocks(EDGE)).astype(float) / full_scale
    if _is_faint(head):  # asked first, because the other edge takes a whole pass to reach
        return False
    tail = np.concatenate(deque(first.blocks(max(EDGE, first.layout.lines_in(BLOCK_SAMPLES))), 2))[-EDGE:] / full_scale
    return not _is_faint(tail) and all(map(_goes_on, tail.T, head.T))


def differ_only_in_length(first: Signal, second: Signal) -> bool:
    forms = [(each.rate, each.channels, each.depth, each.floating) for each in (first.layout, second.layout)]
    return forms[0] == forms[1]


def _is_faint(edge: Array) -> bool:
    return bool(np.sqrt(np.square(edge).mean(axis=0)).max() < FAINT)


def _goes_on(tail: Array, head: Array) -> bool:
    """Whether a predictor that is fitted on both sides misses no more at the seam than it does beside it."""
    runs = sliding_window_view(np.concatenate([tail, head]), PREDICTOR + 1)
    at_seam = slice(EDGE - PREDICTOR, EDGE)
    beside = np.delete(runs, at_seam, axis=0)
    weights = np.append(np.linalg.lstsq(beside[:, :-1], beside[:, -1], rcond=None)[0], -1)
    return bool(np.abs(runs[at_seam] @ weights).max() <= SURPRISE * np.abs(beside @ weights).max() + FAINT / 100)
