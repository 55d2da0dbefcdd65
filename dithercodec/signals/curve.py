"""A step that follows the value, as a rising curve of straight pieces."""

import reprlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dithercodec.errors.exceptions import InputError
from dithercodec.kernels.arrays import Array
from dithercodec.signals.pieces import Pieces

MOST_PIECES = 512


@dataclass(frozen=True)
class Curve:
    """From `values[i]` to `values[i + 1]`, the levels are `steps[i]` apart. The first and the last step go on.

    A `relative` curve is for the sizes of samples, whose signs and zeros stay exact. No other size decodes to less than
    its first value. Its last octave, from half the last value on, repeats with steps that are twice as wide each time.
    Lists and NumPy arrays will do in place of tuples.
    """

    values: tuple[float, ...]
    steps: tuple[float, ...]
    relative: bool = False

    def __post_init__(self) -> None:
        try:
            values, steps = (np.array(numbers, float) for numbers in (self.values, self.steps))
        except (TypeError, ValueError) as cause:
            raise InputError(f"a curve is made of lists of numbers, not {reprlib.repr(self)}") from cause
        if not (steps.ndim == 1 and 0 < len(steps) <= MOST_PIECES and values.shape == (len(steps) + 1,)):
            raise InputError(f"a curve has from 1 to {MOST_PIECES} steps, and one value more")
        object.__setattr__(self, "values", tuple(values.tolist()))
        object.__setattr__(self, "steps", tuple(steps.tolist()))
        with np.errstate(all="ignore"):
            if flaw := self._flaw(values, steps):
                raise InputError(f"a curve needs {flaw}")

    def _flaw(self, values: Array, steps: Array) -> str | None:
        if not (np.abs(values).max() < 1e100 and np.diff(values).min() > 0):
            return "finite values in rising order"
        if not 1e-300 < steps.min() <= steps.max() < 1e100:
            return "positive, finite steps"
        pieces = self._pieces
        if not (np.abs(pieces.knots).max() < 2**40 and np.diff(pieces.knots).min() > 2**-20):
            return "steps that are neither far too fine nor far too wide for its values"
        if not self.relative:
            return None
        if not (values[0] > 1e-300 and values[-1] / 2 in values and pieces.period > 1 / 4):
            return "positive values that end in an octave of over a quarter of a step, if it is relative"
        narrows = np.diff(steps, append=2 * steps[pieces.octave]).min() < 0
        return "steps that never narrow, if it is relative" if narrows else None

    @cached_property
    def _pieces(self) -> Pieces:
        return Pieces(np.array(self.values), np.array(self.steps), self.relative)

    def steps_at(self, positions: Array) -> Array:
        """The step at each of `positions`."""
        return self._pieces.steps_at(positions)


def arithmetic_of(curve: Curve) -> Pieces:
    return curve._pieces
