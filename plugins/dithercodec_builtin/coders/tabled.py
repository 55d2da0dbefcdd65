"""A chunk of any shape and depth, through the models whose distributions the encoder counts and stores."""

from functools import partial

import numpy as np

from dithercodec import Array
from dithercodec_builtin.coders import bits, streams, tabled_kernel
from dithercodec_builtin.coders.code_range import CodeRange
from dithercodec_builtin.coders.modelled import Attempts, Expand, Model

NARROW = 512
"""A picture with fewer columns leaves lanes idle, so it is turned on its side if it has more rows."""


def attempts(codes: Array, dither: Array, span: CodeRange, has_libraries: bool) -> Attempts:
    """The surplus bits of an undithered picture, such as a map of labels, need not be noise. Zstandard finds out."""
    found = {Model.TABLED: compress(codes, dither, span)}
    if has_libraries and dither.ndim == 3 and _surplus_bits(dither, span) and not dither[::32].any():
        from dithercodec_builtin.coders.zstd import Zstd

        found[Model.ZSTD] = Zstd().encode(codes, dither).removeprefix(bytes(span))
    return found


def compress(codes: Array, dither: Array, span: CodeRange, *, thorough: bool = False) -> bytes | None:
    """The chunk's data, or None if the model does not help.

    With `thorough`, sound gets filters that are twice as long.
    """
    lowest = b""
    if surplus := _surplus_bits(dither, span):
        lowest = bits.pack(codes.ravel() & (1 << surplus) - 1, 0, surplus)
        codes, dither, span = codes >> surplus, np.zeros_like(dither), span.without(surplus)
    data = streams.written(_kernel_for(dither, thorough), _in_rows(codes), _in_rows(dither), span)
    return data and lowest + data


def expand(data: bytes, dither: Array, span: CodeRange) -> Array | None:
    surplus = _surplus_bits(dither, span)
    start, offsets = (dither.size * surplus + 7) // 8, _in_rows(np.zeros_like(dither) if surplus else dither)
    rows = streams.read(_kernel_for(dither), memoryview(data)[start:], offsets, span.without(surplus))
    if rows is None:
        return None
    codes = _from_rows(rows, dither.shape)
    if surplus:
        codes = codes << surplus | bits.unpack(data[:start], codes.size, 0, surplus).reshape(codes.shape)
    return codes


def _kernel_for(dither: Array, thorough: bool = False) -> streams.Kernel:
    if dither.ndim == 2:
        return partial(tabled_kernel.stretches, thorough=thorough)
    return tabled_kernel.stripes if dither.ndim == 3 else tabled_kernel.frames


def _from_zstd(data: bytes, dither: Array, span: CodeRange) -> Array:
    from dithercodec_builtin.coders.zstd import Zstd

    return Zstd().decode(bytes(span) + data, dither)


EXPANDERS: dict[int, Expand] = {Model.TABLED: expand, Model.ZSTD: _from_zstd}


def _surplus_bits(dither: Array, span: CodeRange) -> int:
    """The low bits for which the model's arithmetic has no room. They are noise, and are stored as they are."""
    if dither.ndim > 2:
        return max(span.width - tabled_kernel.PICTURE_BITS, 0)
    return max(max(~span.low, span.high).bit_length() - tabled_kernel.SOUND_BITS, 0)


def _is_turned(shape: tuple[int, ...]) -> bool:
    return shape[1] < min(shape[0], NARROW)


def _in_rows(values: Array) -> Array:
    """Video gets a row for each channel, and sound for each pair. Of three or more, an odd one pairs with itself."""
    if values.ndim == 4:
        return np.ascontiguousarray(values.swapaxes(2, 3))
    if values.ndim == 3:
        return np.ascontiguousarray(values.swapaxes(0, 1)) if _is_turned(values.shape) else values
    if values.shape[1] <= 2:
        return values[None]
    even = np.hstack([values, values[:, -1:]]) if values.shape[1] % 2 else values
    return np.ascontiguousarray(even.reshape(len(even), -1, 2).swapaxes(0, 1))


def _from_rows(rows: Array, shape: tuple[int, ...]) -> Array:
    if len(shape) == 4:
        return np.ascontiguousarray(rows.swapaxes(2, 3))
    if len(shape) == 3:
        return np.ascontiguousarray(rows.swapaxes(0, 1)) if _is_turned(shape) else rows
    return np.ascontiguousarray(rows.swapaxes(0, 1).reshape(shape[0], -1)[:, : shape[1]])
