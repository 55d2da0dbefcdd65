"""A picture or a sound: samples, their layout, and the metadata that travels with them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import repeat
from numbers import Real
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from dithercodec.errors.exceptions import InputError
from dithercodec.kernels.arrays import Array
from dithercodec.signals.cargo import ALL_TIME, Cargo, CargoReader, Frame
from dithercodec.signals.columns import Columns
from dithercodec.signals.layout import OPEN_COUNT, Layout, Medium, known_bytes, stack_of
from dithercodec.signals.levels import Levels
from dithercodec.system.limits import DEFAULT_LIMITS

T = TypeVar("T")
Reader = Callable[[], Iterable[Array]]
"""Yields a signal from its start, in pieces of any length that have a channel axis."""
Stacker = Callable[[Sequence[Layout], Iterable[Sequence[Array]]], list[Array]]
"""Makes an array for each layout. It gets a piece of each at a time, such as the planes of a frame."""

BLOCK_SAMPLES = 1 << 17
"""A block of this size, with its dither and its codes, stays in a core's cache."""

WAITING_FRAMES, WAITING_BYTES = range(64, 1024), 192 << 20
"""How far one plane of a video may be read before the others begin, without their frames being decoded again."""

RECIPE = "recipe"
"""The name of the tag in which a decoded signal carries the way back to its codes."""
NO_DATA = "no data"
"""The name of the tag that holds, as text, the value that stands for a missing sample."""
EXACT = "exact"
"""The name of an empty tag on a part, such as a mask, that is never to be dithered.

If it holds `UNLESS_ASKED`, the part may be one, and is dithered only by a step that the user gives.
"""
UNLESS_ASKED = b"unless asked"
MEASURED = "measured"
"""The name of an empty tag on a picture from an instrument, whose type alone would pass it for a photo."""


class Tag(NamedTuple):
    """One piece of metadata, as its format stores it. Names are like `png:gAMA` and `wav:bext`."""

    name: str
    data: bytes


@dataclass(frozen=True, eq=False)
class Signal:
    """Make one with `Signal.image`, `.array`, `.audio` or `.of`, or with `dithercodec.read` or `.decode`."""

    layout: Layout
    _source: Array | Reader = field(repr=False)
    metadata: tuple[Tag, ...] = field(default=(), repr=False)
    format: str | None = None
    """The format of the file that this came from, which `decode` writes by default."""
    levels: Levels | None = field(default=None, repr=False)
    """What the colours of a reduced picture of up to 8 bits lie on. Its samples are read-only, so this stays true."""
    others: tuple["Signal", ...] = field(default=(), repr=False)
    """The further pictures of its file, such as the extensions of a FITS file or the series of a TIFF."""
    _cargo: CargoReader | None = field(default=None, repr=False)

    @classmethod
    def image(cls, array: ArrayLike, *, depth: int | None = None) -> "Signal":
        """A picture from a bool, uint8 or uint16 array: (height, width) or (height, width, channels)."""
        samples = np.asarray(array)
        if samples.dtype == bool:
            is_grey = samples.shape[2:] in ((), (1,))
            samples, depth = samples * np.uint8(255), depth or (1 if is_grey else 8)
        return _from_array("image", samples, depth, 0)

    @classmethod
    def array(cls, array: ArrayLike, *, bands: bool = False) -> "Signal":
        """A picture or a stack of any real type. Its last two axes are the picture, and all before them count frames.

        With `bands`, one more axis follows, of any number of channels. An array of one axis is a single column.
        """
        samples = np.asarray(array)
        layout = Layout.of(samples.shape, samples.dtype, bands=bands)
        return cls(layout, samples * np.uint8(255) if layout.depth == 1 else samples.astype(layout.dtype, copy=False))

    @classmethod
    def audio(cls, array: ArrayLike, rate: int, *, depth: int | None = None) -> "Signal":
        """A sound from a signed or floating-point array: (frames,) or (frames, channels).

        An int32 array is 32-bit sound, unless `depth=24` says that its values are 24-bit.
        """
        samples = np.asarray(array)
        if not isinstance(rate, Real) or rate % 1:
            raise InputError(f"the sample rate must be a whole number of hertz, not {rate!r}")
        frames = len(samples) if samples.ndim else 0
        plausible_channels = max(frames, 64) if frames else DEFAULT_LIMITS.channels
        if samples.ndim == 2 and samples.shape[1] > plausible_channels:
            raise InputError(
                f"sound has the shape (frames, channels), and {samples.shape} looks like "
                "(channels, frames): pass array.T"
            )
        return _from_array("audio", samples, depth, int(rate))

    @classmethod
    def of(cls, layout: Layout, source: Array | Reader, metadata: Iterable[Tag] = ()) -> "Signal":
        """A signal of all its samples, or of a function that yields them from the start, piece by piece.

        A piece is a new array of any number of rows or frames; those of a stack run on from picture to picture.
        The function is called for each pass over the signal.
        """
        if callable(source):
            return cls(layout, lambda: _checked(source(), layout), tuple(metadata))
        is_stacked = layout.frame_axes and source.shape == layout.shape
        (samples,) = _checked([source.reshape(layout.length, *layout.line) if is_stacked else source], layout)
        return cls(layout, samples.reshape(layout.shape), tuple(metadata))

    @classmethod
    def video(
        cls,
        planes: Sequence[Layout],
        count: int | None,
        frames: Callable[[], Iterable[Frame]],
        metadata: Iterable[Tag] = (),
        *,
        has_packets: bool = False,
    ) -> "Signal":
        """A video of `count` frames, each with these `planes`, from a function that yields them from the start.

        Planes that are read in step share one call of it. If `count` is None, the frames come from a pipe: the
        function is called only once, and a frame may state its own time.
        """

        def rows() -> Iterator[tuple[Array | Cargo, ...]]:
            return ((*frame.planes, Cargo(frame.packets, frame.time)) for frame in frames())

        has_cargo = has_packets or count is None
        waiting = min(max(WAITING_BYTES // sum(map(known_bytes, planes)), WAITING_FRAMES.start), WAITING_FRAMES.stop)
        columns = Columns(rows, len(planes) + has_cargo, None if count is None else waiting)
        stacks = (stack_of(plane, OPEN_COUNT if count is None else count) for plane in planes)
        video = together(cls.of(stack, partial(columns.read, place)) for place, stack in enumerate(stacks))
        cargo: CargoReader | None = (lambda _: columns.read(len(planes))) if has_cargo else None
        return replace(video, metadata=tuple(metadata), _cargo=cargo)

    @property
    def parts(self) -> tuple["Signal", ...]:
        """Every part of the signal, beginning with this one."""
        return (replace(self, others=()) if self.others else self, *self.others)

    @cached_property
    def samples(self) -> Array:
        """All the samples, with the shape and the type that `layout` gives."""
        return gathered(self)

    @property
    def lines(self) -> Array:
        """`samples` as rows or frames that always have a channel axis."""
        return self.samples.reshape(self.layout.length, *self.layout.line)

    def blocks(self, length: int | None = None) -> Iterator[Array]:
        """The samples, `length` rows or frames at a time, contiguous and with a channel axis.

        Unlike `samples`, this never holds the whole of a long sound in memory.
        """
        length = length or self.layout.lines_in(BLOCK_SAMPLES)
        return _recut(pieces_of(self), min(length, self.layout.length or 1))

    def frames(self) -> Iterator[Frame]:
        """The frames of a video, one at a time. Each plane has a channel axis."""
        planes = zip(*(part.blocks(part.layout.height) for part in self.parts), strict=True)
        cargo = self._cargo(ALL_TIME) if self._cargo else repeat(Cargo())
        return (Frame(arrays, *beside) for arrays, beside in zip(planes, cargo, strict=False))


def picture_from(array: ArrayLike, batch_axes: int = 0) -> Signal:
    """An array as imageio and Pillow lay out pictures: after rows and columns, an axis of up to 4 is channels."""
    samples = np.asarray(array)
    has_channels = samples.ndim - batch_axes > 2 and samples.shape[-1] <= 4
    signal = Signal.array(samples, bands=has_channels)
    are_colours = has_channels and (signal.layout.has_white or signal.layout.channels == 3)
    return replace(signal, layout=replace(signal.layout, bands=False)) if are_colours else signal


def together(parts: Iterable[Signal]) -> Signal:
    """One signal made of several parts: the first, with the rest as its `others`."""
    first, *others = parts
    return replace(first, others=tuple(others))


def cargo_of(video: Signal) -> CargoReader | None:
    return video._cargo


def carrying(video: Signal, cargo: CargoReader | None) -> Signal:
    return replace(video, _cargo=cargo) if cargo else video


def sample_count(signal: Signal) -> int:
    """The samples of all its parts; 0 if nobody knows."""
    return sum(part.layout.size for part in signal.parts if not part.layout.is_open)


def no_data_in(signal: Signal) -> float | None:
    """The value that stands for a missing sample, if one is declared and its type has that number."""
    layout, (low, high) = signal.layout, signal.layout.range
    try:
        value = float(dict(signal.metadata)[NO_DATA])
    except (KeyError, ValueError):
        return None
    if layout.floating:
        with np.errstate(over="ignore"):  # the lowest float32 is often written with too few digits
            value = float(layout.dtype.type(value))
    return value if low <= value <= high and (layout.floating or not value % layout.unit) else None


def present(samples: Array, no_data: float | None) -> Array:
    """Where the samples are neither NaN, nor infinite, nor the no-data value."""
    finite = np.isfinite(samples)
    return np.asarray(finite if no_data is None else finite & (samples != no_data))


def pieces_of(signal: Signal) -> Iterable[Array]:
    """The signal's lines, in the pieces that its source yields."""
    return signal._source() if callable(signal._source) else [signal.lines]


def is_at_hand(signal: Signal) -> bool:
    """Whether the samples are an array already, rather than read or computed on each pass."""
    return not callable(signal._source)


def gathered(signal: Signal) -> Array:
    """`signal.samples`, but not cached. In Python 3.11, that property holds one lock for all signals."""
    if not callable(signal._source):
        return signal._source
    (samples,) = stacked_in_memory([signal.layout], zip(signal._source()))
    return samples


def loaded(signal: Signal) -> Signal:
    """The same signal, in memory and free of its file."""
    signal = read_in_step(signal, stacked_in_memory)
    if signal.levels:  # a writer relies on them, and an edit could leave them
        signal.samples.flags.writeable = False
    return replace(signal, _source=signal.samples, others=tuple(map(loaded, signal.others)))


def read_in_step(signal: Signal, stacked: Stacker) -> Signal:
    """A video with its planes and its packets at hand, after one pass. Any other signal is returned as it is.

    Plane after plane, a file would be decoded once for each.
    """
    parts, cargo = signal.parts, []
    is_video = signal.layout.plane and len({part.layout.frame_count for part in parts}) == 1
    if not is_video or all(map(is_at_hand, parts)):
        return signal

    def planes() -> Iterator[Sequence[Array]]:
        for frame in signal.frames():
            cargo.append(Cargo(frame.packets, frame.time))
            yield frame.planes

    stacks = stacked([part.layout for part in parts], planes())
    video = together(replace(part, _source=stack) for part, stack in zip(parts, stacks, strict=True))
    return carrying(video, video._cargo and partial(_all_of, cargo))


def stacked_in_memory(layouts: Sequence[Layout], pieces: Iterable[Sequence[Array]]) -> list[Array]:
    stacks = [np.empty((layout.length, *layout.line), layout.dtype) for layout in layouts]
    unfilled = stacks
    for blocks in pieces:
        for rest, block in zip(unfilled, blocks, strict=True):
            rest[: len(block)] = block
        unfilled = [rest[len(block) :] for rest, block in zip(unfilled, blocks, strict=True)]
    return [stack.reshape(layout.shape) for stack, layout in zip(stacks, layouts, strict=True)]


def _all_of(cargo: list[Cargo], _: object) -> list[Cargo]:
    return cargo


def guarded(signal: Signal, guard: Callable[[], AbstractContextManager[object]]) -> Signal:
    """The same signal, with each pass over it inside `guard()`, which can name its file even amid other work."""

    def inside(source: Iterable[T]) -> Iterator[T]:
        with guard():
            yield from source

    def pieces() -> Iterator[Array]:
        with guard():
            return inside(pieces_of(signal))

    others = tuple(guarded(other, guard) for other in signal.others)
    if cargo := signal._cargo:
        signal = carrying(signal, lambda window: inside(cargo(window)))
    return replace(signal, _source=pieces if callable(signal._source) else signal._source, others=others)


def check_finite(block: Array, start: int) -> Array:
    """Refuse NaN and infinity in a block of sound that begins at frame `start`. A picture may have them."""
    if block.dtype.kind == "f" and block.ndim == 2 and not np.isfinite(block).all():
        frame, channel = np.argwhere(~np.isfinite(block))[0]
        value = "NaN" if np.isnan(block[frame, channel]) else "infinity"
        raise InputError(f"{value} at frame {start + frame}, channel {channel} (both counted from 0)")
    return block


def _from_array(medium: Medium, samples: Array, depth: int | None, rate: int) -> Signal:
    expected = ("uint8", "uint16") if medium == "image" else ("int8", "int16", "int32", "float32", "float64")
    if samples.dtype.name not in expected:
        raise InputError(
            f"{samples.dtype.name} does not say what full scale is. Expected {' or '.join(expected)}: "
            "scale the array and convert it with .astype()" + ", or use Signal.array" * (medium == "image")
        )
    width = 8 * samples.itemsize
    layout = Layout(medium, samples.shape, depth or width, samples.dtype.kind == "f", rate)
    if layout.dtype.name != samples.dtype.name:
        raise InputError(f"{layout.depth}-bit samples are {layout.dtype.name}, not {samples.dtype.name}")
    samples = samples.astype(layout.dtype, copy=False)
    if layout.floating:
        check_finite(samples.reshape(layout.length, layout.channels), 0)
    elif layout.depth < width and samples.size:
        low, high = layout.range
        if samples.min() < low or samples.max() > high or (samples % int(layout.unit)).any():
            raise InputError(f"{depth}-bit samples run from {low:.0f} to {high:.0f} in steps of {layout.unit:.0f}")
    return Signal(layout, samples)


def _checked(pieces: Iterable[Array], layout: Layout) -> Iterator[Array]:
    """`pieces` with a channel axis and in native byte order, provided that they are what `layout` says."""
    done, unit = 0, "rows" if layout.medium == "image" else "frames"
    for piece in pieces:
        line = piece.shape[1:]
        has_shape = line == layout.line or (*line, 1) == layout.line
        if not has_shape or piece.dtype.newbyteorder("=") != layout.dtype:
            raise InputError(f"{layout} needs {unit} of {layout.dtype} {layout.line}, not of {piece.dtype} {line}")
        if done + len(piece) > layout.length:
            raise InputError(f"there are more than the {layout.length:,} {unit} that are stated")
        yield check_finite(piece.astype(layout.dtype, copy=False).reshape(len(piece), *layout.line), done)
        done += len(piece)
    if done < layout.length and not layout.is_open:
        raise InputError(f"truncated: {layout.length - done:,} of {layout.length:,} {unit} are missing")


def _recut(pieces: Iterable[Array], length: int) -> Iterator[Array]:
    held = 0
    for piece in pieces:
        while len(piece):
            head, piece = piece[: length - held], piece[length - held :]
            if len(head) == length:
                yield np.ascontiguousarray(head)
                continue
            if not held:
                block = np.empty((length, *head.shape[1:]), head.dtype)
            block[held : held + len(head)] = head
            if not (held := (held + len(head)) % length):
                yield block
    if held:
        yield block[:held]
