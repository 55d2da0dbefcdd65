"""Frames as a GIF. Each stores only the box around what has changed, and in it nothing of what has not."""

import struct
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain, pairwise
from typing import BinaryIO, NamedTuple

import numpy as np

from dithercodec import Array, ConfigError, Frame, Signal, warn
from dithercodec_builtin.formats.video import planes
from dithercodec_builtin.formats.video.gif_kernel import compressed, keys_of, numbered

CLEAR = 1 << 24
"""The key of a transparent pixel. That of any other is 0xRRGGBB."""
SHORTEST_DELAY = 2
"""In hundredths of a second. Browsers take a shorter one for a tenth."""
LARGEST = 0xFFFF
"""Of any number in the file."""
_STAYS, _IS_WIPED = 1, 2
_CARRIED = ("video:rate", "video:times", "video:loops", "video:range", "video:colour", "video:interlacing")
Box = tuple[slice, slice]


class _Shown(NamedTuple):
    keys: Array
    delay: int


def write(file: BinaryIO, signal: Signal) -> None:
    layout, texts = signal.layout, planes.texts_in(signal)
    is_square = planes.fraction_of(texts.get("video:aspect", "1:1")) == 1
    planes.warn_of_others(signal, [*_CARRIED, *["video:aspect"] * is_square], "GIF")
    moves, has_alpha = layout.frame_count > 1, layout.has_alpha or bool(signal.others)
    frames = _timed(signal.frames(), texts)
    first = next(frames)
    table = _inks(signal) or _indexed(first.keys, [])[1]
    table += [CLEAR] * ((moves or has_alpha) and len(table) < 256 and CLEAR not in table)
    screen = struct.pack("<HHBBB", layout.line[0], layout.height, 0xF0 | _depth(table) - 1, 0, 0)
    file.write(b"GIF89a" + screen + _colours(table) + _loops(int(texts.get("video:loops", 0))) * moves)
    canvas = np.full_like(first.keys, CLEAR)
    for shown, following in pairwise(chain([first], frames, [first._replace(delay=-1)])):
        stale = (following.keys == CLEAR) & (shown.keys != CLEAR) if has_alpha and following.delay >= 0 else None
        is_wiped = stale is not None and bool(stale.any())
        changed = shown.keys != canvas
        box = _box_around(changed | stale if is_wiped else changed)
        needs_clear = has_alpha or shown is not first
        file.write(_image(shown, changed, box, table, needs_clear, _IS_WIPED if is_wiped else _STAYS))
        canvas = shown.keys.copy() if is_wiped else shown.keys
        if is_wiped:
            canvas[box] = CLEAR
    file.write(b";")


def _timed(frames: Iterable[Frame], texts: dict[str, str]) -> Iterator[_Shown]:
    """Each frame until the next. Starts are rounded rather than delays, so that no error adds up."""
    held, since, end, dropped = None, 0, Fraction(), 0
    for frame, (start, duration) in planes.with_times(frames, texts):
        end = start + duration
        if held and (delay := round(100 * start) - since) < SHORTEST_DELAY:
            dropped += 1
            continue
        if held:
            yield _Shown(_keys(held), delay)
        held, since = frame, round(100 * start)
    assert held
    yield _Shown(_keys(held), max(round(100 * end) - since, SHORTEST_DELAY))
    if dropped:
        warn(f"a GIF plays at most {100 // SHORTEST_DELAY} frames a second, so {dropped:,} are left out")


def _keys(frame: Frame) -> Array:
    colours, *alpha = frame.planes
    if colours.shape[-1] in (2, 4):
        colours, alpha = np.ascontiguousarray(colours[..., :-1]), [colours[..., -1:]]
    keys = keys_of(colours)
    if alpha:
        if ((alpha[0] > 0) & (alpha[0] < 255)).any():
            warn("a GIF's pixels are opaque or clear, so its alpha is rounded. To keep soft edges, give --background")
        keys[alpha[0][..., 0] < 128] = CLEAR
    return keys


def _inks(signal: Signal) -> list[int]:
    if not (palette := signal.levels and signal.levels.palette):
        return []
    return [int(key) for key in keys_of(palette.samples[np.argsort(palette.indices)][None])[0]]


def _box_around(changed: Array) -> Box:
    """It has at least one pixel."""
    rows, columns = (np.flatnonzero(changed.any(axis=axis)) for axis in (1, 0))
    return (slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)) if len(rows) else np.s_[0:1, 0:1]


def _image(shown: _Shown, changed: Array, box: Box, usual: list[int], needs_clear: bool, disposal: int) -> bytes:
    """It gets a table of its own only if the `usual` one lacks a colour, or has no room for transparency."""
    numbers, table = _indexed(shown.keys[box], usual if CLEAR in usual or not needs_clear else [])
    table += [CLEAR] * (needs_clear and len(table) < 256 and CLEAR not in table)
    has_clear = needs_clear and CLEAR in table
    clear = table.index(CLEAR) if has_clear else 0
    others = np.where(changed[box].ravel(), numbers, np.uint8(clear)) if has_clear else numbers
    if shown.delay > LARGEST:
        warn(f"a frame of a GIF lasts at most {LARGEST / 100} s, and a longer one is cut short")
    control = struct.pack("<3sBHBx", b"!\xf9\4", disposal << 2 | has_clear, min(shown.delay, LARGEST), clear)
    (rows, columns), is_own, depth = box, table != usual, max(_depth(table), 2)
    place = columns.start, rows.start, columns.stop - columns.start, rows.stop - rows.start
    head = struct.pack("<c4HB", b",", *place, (0x80 | _depth(table) - 1) * is_own) + _colours(table) * is_own
    return control + head + bytes([depth]) + _in_blocks(compressed(numbers, others, depth))


def _indexed(keys: Array, table: list[int]) -> tuple[Array, list[int]]:
    keys = keys.ravel()
    if found := numbered(keys, table) or numbered(keys, []):
        return found
    raise ConfigError("GIF holds 256 colours to a frame, transparency included. Use reduce --palette auto:255")


def _depth(table: list[int]) -> int:
    return max((len(table) - 1).bit_length(), 1)


def _colours(table: list[int]) -> bytes:
    return b"".join((key % CLEAR).to_bytes(3) for key in table).ljust(3 << _depth(table), b"\0")


def _loops(plays: int) -> bytes:
    """The file counts the repeats. Without this, it plays once; and 0 is for ever."""
    return b"!\xff\x0bNETSCAPE2.0\3\1" + struct.pack("<Hx", min(max(plays - 1, 0), LARGEST)) if plays != 1 else b""


def _in_blocks(data: bytes) -> bytes:
    blocks = (data[start : start + 255] for start in range(0, len(data), 255))
    return b"".join(bytes([len(block)]) + block for block in blocks) + b"\0"
