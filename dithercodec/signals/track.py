"""A step that follows the place: a track of steps along a sound, for each of its channels."""

import math
import reprlib
import tempfile
import threading
import weakref
from collections.abc import Iterable, Iterator
from copy import copy
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from dithercodec.errors.exceptions import InputError
from dithercodec.kernels.arrays import Array

LONGEST_HOP = 1 << 16
HIGHEST_GRADE = 1200
"""A step is stored as its *grade*: a whole number of quarter octaves above 1, from minus this to this."""
_QUARTERS = np.array([1, 1.189207115002721, 1.4142135623730951, 1.681792830507429])
_BYTES_IN_MEMORY = 1 << 20


class Track:
    """`steps[i]` is the step at frame `i * hop`. It changes evenly from each point to the next, and the last goes on.

    `steps` is shaped (points, channels), or (points,) for all channels. For a long sound it may be an iterator of such
    arrays, which is read at once and kept on disk. Each step is rounded down to a quarter of an octave.

    No step is finer than `finest`, or than a unit of the samples. Where the track is that fine, there is no dither, so
    samples that are multiples of it stay exact.
    """

    hop: int
    finest: float
    _grades: "Grades"

    def __init__(self, steps: ArrayLike | Iterator[ArrayLike], hop: int, finest: float = 0) -> None:
        if not (isinstance(hop, Integral) and 0 < hop <= LONGEST_HOP):
            raise InputError(f"a track's hop is a whole number of frames from 1 to {LONGEST_HOP:,}, not {hop!r}")
        if not (isinstance(finest, Real) and 0 <= float(finest) <= step_of(HIGHEST_GRADE)):
            raise InputError(f"a track's finest step must be 0 or positive, and finite; not {finest!r}")
        self.hop, self.finest = int(hop), float(finest)
        self._grades = Grades(map(_checked_grades, steps if isinstance(steps, Iterator) else [steps]))


class Grades:
    """The grades of a track's points. Beyond a megabyte, they wait in a scratch file."""

    def __init__(self, pieces: Iterable[Array]) -> None:
        self._file, self._lock = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY), threading.Lock()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self.count, self.channels, self.highest = 0, 0, -HIGHEST_GRADE
        for piece in pieces:
            if self.count and piece.shape[1] != self.channels:
                raise InputError("all pieces of a track need the same number of channels")
            self._file.write(piece.astype(np.int16).tobytes())
            self.count, self.channels = self.count + len(piece), piece.shape[1]
            self.highest = int(piece.max(initial=self.highest))
        if not self.count * self.channels:
            raise InputError("a track needs at least one step")

    def of(self, points: range) -> Array:
        """Shaped (points, channels). Points beyond the last have its grades."""
        first = min(points.start, self.count - 1)
        with self._lock:
            self._file.seek(2 * self.channels * first)
            data = self._file.read(2 * self.channels * len(points))
        found = np.frombuffer(data, np.int16).reshape(-1, self.channels)
        return np.pad(found, [(0, len(points) - len(found)), (0, 0)], "edge")


def grades_of(track: Track) -> Grades:
    return track._grades


def widest_of(track: Track) -> float:
    return max(float(step_of(track._grades.highest)), track.finest)


def with_finest(track: Track, finest: float) -> Track:
    changed = copy(track)
    changed.finest = finest
    return changed


def _checked_grades(given: ArrayLike) -> Array:
    try:
        steps = np.asarray(given, float)
    except (TypeError, ValueError) as cause:
        raise InputError(f"a track is made of numbers, not {reprlib.repr(given)}") from cause
    if steps.ndim not in (1, 2):
        raise InputError(f"a track's steps are shaped (points, channels) or (points,), not {steps.shape}")
    if not ((steps >= 0) & (steps <= step_of(HIGHEST_GRADE))).all():
        raise InputError("a track's steps must be 0 or positive, and finite")
    return grade_below(steps if steps.ndim == 2 else steps[:, None])


def grade_below(steps: Array | float) -> Array:
    """The highest grades whose steps are no wider than these."""
    halves, octaves = np.frexp(np.maximum(steps, step_of(-HIGHEST_GRADE)))
    return np.asarray(4 * (octaves - 1) + np.searchsorted(_QUARTERS[1:], 2 * halves, "right"))


def step_of(grades: Array | int) -> Array:
    return np.asarray(np.ldexp(_QUARTERS[grades & 3], grades >> 2))


def points_around(lines: range, hop: int) -> range:
    """The points between which these frames lie."""
    return range(lines.start // hop, math.ceil(lines.stop / hop) + 1)
