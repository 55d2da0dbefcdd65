"""The dither, the rounding and the coder on plain arrays, for a codec of the user's own."""

import math
import reprlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import repeat
from operator import index
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dithercodec.config.settings import Named, parse
from dithercodec.dithering import dither_table
from dithercodec.dithering.patterns import white
from dithercodec.errors.exceptions import ConfigError, InputError
from dithercodec.integrations import packed_codes
from dithercodec.kernels import rounding_kernel
from dithercodec.kernels.arrays import Array
from dithercodec.registry.choice import Choice
from dithercodec.registry.contracts import Coder, Dither
from dithercodec.signals.levels import KERNEL_TYPES
from dithercodec.system.limits import DEFAULT_LIMITS, Limits

_BLOCK = 1 << 16
"""So many samples, with their steps, their dither and their codes, stay in a core's cache."""
_INT32 = np.iinfo(np.int32)
_in_blocks = partial(
    np.nditer, flags=["external_loop", "buffered", "zerosize_ok"], order="C", casting="unsafe", buffersize=_BLOCK
)


class DitheredQuantizer:
    """Rounds arrays of any shape to whole steps under a dither, and stores the codes.

    The dither depends on the seed and on a sample's place in the flattened array, and on nothing else. So reshaping
    keeps it, and two arrays get the same dither unless their seeds differ. Plugins are given as to a `Pipeline`.
    """

    def __init__(self, dither: Dither | Named = "rectangular", *, seed: int, coder: Coder | Named = "context") -> None:
        given = {"dither": dither, "seed": seed, "coder": coder}
        for key in (key for key, value in given.items() if value is None):
            raise ConfigError(f"{key} has no value. The side that reconstructs needs the same one")
        fields = parse(given)
        self._dither, self._seed, self._coder = fields["dither"], fields["seed"], fields["coder"]
        self._table = dither_table.tabulate(self._dither)

    def __repr__(self) -> str:
        return (
            f"<DitheredQuantizer: dither {Choice.of(self._dither)}, seed {self._seed}, coder {Choice.of(self._coder)}>"
        )

    def offsets(self, shape: int | tuple[int, ...]) -> Array:
        """The dither for an array of that shape, in steps, as float32."""
        sides = _sides(shape)
        return self._offsets(0, math.prod(sides)).reshape(sides)

    def quantize(self, x: ArrayLike, step: ArrayLike) -> Array:
        """The int32 codes nearest to `x / step` plus the dither. `step` is a number, or broadcasts to `x`."""
        samples = _real(x, "x")
        codes = np.empty(samples.shape, np.int32)
        for part, values, steps in _blocks(samples, step):
            dither = self._offsets(part.start, len(values))
            with np.errstate(over="ignore", invalid="ignore"):
                numbers, divisor = (values / steps, 1) if steps.ndim else (values, float(steps))
                block = codes.ravel()[part] = rounding_kernel.nearest(numbers, dither, 0, divisor)
                if block.min() == _INT32.min or block.max() == _INT32.max:  # where the kernel puts what has no code
                    _refuse_uncodable(values, steps, dither, part.start, samples.shape)
        return codes

    def reconstruct(self, codes: ArrayLike, step: ArrayLike, *, subtract: bool = True) -> Array:
        """Doubles within half a step of the source. Without `subtract`, they are whole steps, dither left in."""
        whole = _codes(codes)
        output = np.empty(whole.shape)
        for part, values, steps in _blocks(whole, step):
            block = output.ravel()[part]
            block[:] = values
            if subtract:
                block -= self._offsets(part.start, len(values))
            block *= steps
        return output

    def pack(self, codes: ArrayLike, *, threads: int | None = None) -> bytes:
        """The codes and their shape as bytes. The coder knows the dither, which therefore costs nothing."""
        return packed_codes.pack(_codes(codes), self._terms, threads)

    def unpack(self, data: bytes, *, threads: int | None = None, limits: Limits = DEFAULT_LIMITS) -> Array:
        """The codes that a quantizer with the same dither, seed and coder packed."""
        if not isinstance(data, bytes | bytearray | memoryview):
            raise InputError(f"unpack takes the bytes that pack gave, not {type(data).__name__}")
        return packed_codes.unpack(bytes(data), self._terms, threads, limits)

    @property
    def _terms(self) -> packed_codes.Terms:
        return packed_codes.Terms(self._table, self._seed, self._coder, self._offsets)

    def _offsets(self, first: int, count: int) -> Array:
        """The dither of a sound of one channel."""
        if not count:
            return np.zeros(0, np.float32)
        return dither_table.to_offsets(self._table)(white(self._seed, first, (count, 1))).ravel()


def _blocks(array: Array, step: ArrayLike) -> Iterator[tuple[slice, Array, Array]]:
    """Stretches of the flattened array in a type that the kernels take, each with its steps or the one for all."""
    steps = _real(step, "the step")
    if (bad := steps[~(np.isfinite(steps) & (steps > 0))]).size:
        raise InputError(f"the step must be positive and finite, not {bad[0]:g}")
    try:
        each = np.broadcast_to(steps, array.shape)
    except ValueError as cause:
        raise InputError(f"steps shaped {steps.shape} do not broadcast to the array's {array.shape}") from cause
    start, kind = 0, array.dtype if array.dtype in KERNEL_TYPES else float
    if steps.ndim:
        blocks: Iterable[Any] = _in_blocks([array, each], op_dtypes=[kind, float])
    else:
        blocks = zip(_in_blocks([array], op_dtypes=[kind]), repeat(steps.astype(float)))
    for values, its_steps in blocks:
        yield slice(start, start + len(values)), values, its_steps
        start += len(values)


def _real(given: ArrayLike, name: str) -> Array:
    with suppress(TypeError, ValueError):
        if (array := np.asarray(given)).dtype.kind in "biuf" and not np.ma.is_masked(given):
            return array
    kind = "an array with masked samples" if np.ma.is_masked(given) else getattr(given, "dtype", reprlib.repr(given))
    raise InputError(f"{name} must be real numbers, not {kind}")


def _codes(given: ArrayLike) -> Array:
    codes = _real(given, "the codes")
    if codes.dtype.kind == "f" and codes.size:
        raise InputError(f"the codes must be integers, as quantize gives them, not {codes.dtype}")
    if (
        codes.size
        and not np.can_cast(codes.dtype, np.int32)
        and not _INT32.min <= codes.min() <= codes.max() <= _INT32.max
    ):
        raise InputError(f"the codes must fit an int32, but run from {codes.min()} to {codes.max()}")
    return codes.astype(np.int32, copy=False)


def _sides(shape: int | tuple[int, ...]) -> tuple[int, ...]:
    with suppress(TypeError):
        if min(sides := tuple(map(index, shape if isinstance(shape, tuple | list) else [shape])), default=0) >= 0:
            return sides
    raise InputError(f"a shape is a tuple of whole numbers, such as x.shape; not {reprlib.repr(shape)}")


def _refuse_uncodable(values: Array, steps: Array, dither: Array, start: int, shape: tuple[int, ...]) -> None:
    codes = np.ceil(values.astype(float) / steps + (dither - 0.5))
    for i in np.flatnonzero(~((codes >= _INT32.min) & (codes <= _INT32.max)))[:1]:
        place, step = tuple(map(int, np.unravel_index(start + i, shape))), np.broadcast_to(steps, values.shape)[i]
        if not math.isfinite(values[i]):
            what = "NaN" if math.isnan(values[i]) else "infinity"
            raise InputError(f"x has {what} at {place}, which no code stands for. Replace it, or use a Pipeline")
        raise InputError(f"x has {values[i]:g} at {place}, whose code is beyond int32. Take a step wider than {step:g}")
