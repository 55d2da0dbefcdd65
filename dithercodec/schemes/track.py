"""A step that follows the place, along a stored track. Each chunk stores its own stretch of the track."""

import math
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from dithercodec.dithering.dither_table import Table
from dithercodec.errors.exceptions import ConfigError, InputError, PluginError
from dithercodec.kernels.arrays import Array
from dithercodec.materials.material import Material
from dithercodec.registry.choice import Choice
from dithercodec.registry.contracts import Brief, Quantizer
from dithercodec.schemes.even import LARGEST_CODE
from dithercodec.schemes.scalar import Scalar
from dithercodec.schemes.scheme import Use, refuse_unless_plainly_encoded
from dithercodec.signals.levels import Levels
from dithercodec.signals.signal import Signal
from dithercodec.signals.track import (
    HIGHEST_GRADE,
    Track,
    grade_below,
    grades_of,
    points_around,
    step_of,
    widest_of,
    with_finest,
)
from dithercodec.signals.track_kernel import steps_between

CODE_BITS = 30
_POINTS_AT_ONCE = 1 << 12
_TOLERANCE = 2
"""After an edit, a step stays unless it is over so many times the one that the quantizer now asks for."""


@dataclass(frozen=True)
class _OfSamples(Levels):
    """The levels of some frames, with the step of each of their samples."""

    steps: Array = field(kw_only=True, repr=False)

    @property
    def cells(self) -> Array:
        return self.steps

    def positions(self, samples: Array) -> Array:
        return np.asarray(samples / self.steps)

    def values(self, positions: Array) -> Array:
        return np.asarray(positions * self.steps)


class OnTrack(Scalar):
    """Even levels around 0, whose step differs from sample to sample.

    A header has only the track's widest step, so that is all there is to the track of a recipe that was read.
    """

    has_track = True

    def __init__(self, material: Material, levels: Levels) -> None:
        super().__init__(material, levels)
        assert levels.track
        self.track, self._grades = levels.track, grades_of(levels.track)

    def in_words(self) -> Iterator[str]:
        yield f"steps of up to {widest_of(self.track):.6g}, which follow the sound"

    def accepted(self, quantizer: Quantizer, brief: Brief, room: int) -> Levels:
        layout, peak = self.layout, max(-brief.low, brief.high)
        if layout.medium != "audio":
            raise ConfigError(f"the quantizer {Choice.of(quantizer)} gives a track of steps, which is for sound")
        if self._grades.channels not in (1, layout.channels):
            raise PluginError(
                f"the quantizer {type(quantizer).__name__} must give a track for 1 or {layout.channels} channels, "
                f"not for {self._grades.channels}"
            )
        codable = math.ldexp(1, math.frexp(peak)[1] - CODE_BITS)
        finest = max(self.track.finest, layout.unit, codable, float(step_of(-HIGHEST_GRADE)))
        if finest > step_of(HIGHEST_GRADE):
            raise ConfigError(f"a sample of {peak:g} is too large for a track of steps")
        return Levels(track=with_finest(self.track, finest))

    def check(self, use: Use) -> None:
        has_room = max(-use.brief.low, use.brief.high) / self.track.finest <= LARGEST_CODE
        objections = {"needs codes of over 32 bits for this sound": not has_room}
        refuse_unless_plainly_encoded(use, "has a step that follows the sound", objections)

    def flaw(self, chunk_length: int, keeps_samples: bool, linear: bool) -> str | None:
        return None if self.layout.medium == "audio" and self.track.finest else "a track is for sound, and above 0"

    # The track of a chunk

    def track_of(self, lines: range) -> bytes:
        """Channel by channel, each grade less the one before it: all the low bytes, and then all the high ones."""
        grades = self._grades.of(points_around(lines, self.track.hop)).clip(grade_below(self.track.finest))
        by_channel = np.broadcast_to(grades, (len(grades), self.layout.channels)).T.ravel()
        changes = np.diff(by_channel, prepend=0) + 128
        return zlib.compress(changes.astype("<i2").view(np.uint8).reshape(-1, 2).T.tobytes(), 9, wbits=-15)

    def _points_in(self, track: bytes, lines: range) -> Array:
        """The steps at the points around `lines`, shaped (points, channels)."""
        size = 2 * len(points_around(lines, self.track.hop)) * self.layout.channels
        try:
            planes = np.frombuffer(zlib.decompressobj(-15).decompress(track, size), np.uint8, size).reshape(2, -1)
        except (zlib.error, ValueError) as cause:
            raise _damaged() from cause
        grades = np.cumsum(np.frombuffer(planes.T.tobytes(), "<i2").astype(np.int64) - 128)
        if np.abs(grades).max() > HIGHEST_GRADE:
            raise _damaged()
        steps = np.maximum(step_of(grades.astype(np.int32)), self.track.finest)
        return np.ascontiguousarray(steps.reshape(self.layout.channels, -1).T)

    def steps_in(self, track: bytes, lines: range) -> Array:
        return steps_between(self._points_in(track, lines), lines, self.track.hop)

    def with_steps(self, steps: Array | None) -> Self:
        assert steps is not None
        return type(self)(self.material, _OfSamples(track=self.track, steps=steps))

    # From samples to codes

    def dither(self, numbers: Array, table: Table, kept: Array | None, frames: range) -> Array:
        dither = super().dither(numbers, table, kept, frames)
        dither *= self.levels.cells > self.track.finest
        return dither

    def holds(self, signal: Signal) -> bool:
        return False

    def error(self, brief: Brief) -> float:
        return brief.spread * widest_of(self.track)

    def bound_in_steps(self, use: Use) -> float:
        return use.brief.spread

    # A second generation

    def with_tracks(self, tracks: Iterable[tuple[bytes, range]]) -> Levels:
        def pieces() -> Iterator[Array]:
            known = 0
            for track, lines in tracks:
                points = points_around(lines, self.track.hop)
                yield self._points_in(track, lines)[known - points.start :]
                known = points.stop

        return self._levels_of(pieces())

    def after_edit(self, fresh: Callable[[], Levels | None]) -> Levels:
        """Where the sound has become quieter, the steps get finer. All others stay, and so do their samples."""
        levels, hop = fresh(), self.track.hop
        if not (levels and levels.track and levels.track.hop == hop):
            return self._levels_of(iter([np.zeros(1)]))
        ours, theirs = self._grades, grades_of(levels.track)

        def pieces() -> Iterator[Array]:
            for first in range(0, max(ours.count, theirs.count), _POINTS_AT_ONCE):
                former, asked = (step_of(each.of(range(first, first + _POINTS_AT_ONCE))) for each in (ours, theirs))
                yield np.where(former > _TOLERANCE * asked, asked, former)

        return self._levels_of(pieces())

    def _levels_of(self, pieces: Iterator[Array]) -> Levels:
        return replace(self.levels, track=Track(pieces, self.track.hop, self.track.finest))


def _damaged() -> InputError:
    return InputError("a chunk is damaged: its track of steps does not fit it")
