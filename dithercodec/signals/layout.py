"""Everything about a signal but its samples."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import DTypeLike

from dithercodec.errors.exceptions import InputError
from dithercodec.system.limits import Limits

Medium = Literal["image", "audio"]
Plane = Literal["Y", "Cb", "Cr", "A", "RGB"]
MEDIA: tuple[Medium, ...] = ("image", "audio")
MEDIUM_NOUNS = {"image": "pictures", "audio": "sound"}

# (medium, floating, signed, depth) -> the type of the samples
DTYPES = {
    **{("image", False, False, depth): "uint8" for depth in (1, 2, 4, 8)},
    **{("image", False, False, depth): "uint16" for depth in range(9, 17)},
    **{("image", False, False, depth): f"uint{depth}" for depth in (32, 64)},
    **{("image", False, True, depth): f"int{depth}" for depth in (8, 16, 32, 64)},
    **{("image", True, False, depth): f"float{depth}" for depth in (16, 32, 64)},
    **{("audio", False, False, depth): f"int{depth}" for depth in (8, 16, 32)},
    ("audio", False, False, 24): "int32",
    **{("audio", True, False, depth): f"float{depth}" for depth in (32, 64)},
}
MOST_FRAME_AXES = 28
OPEN_COUNT = 1 << 32
"""Stands for the number of frames of a video whose end has not yet come."""
WIDEST_RANGE = 2.0**53
"""Beyond this, a double cannot tell whole numbers apart."""


@dataclass(frozen=True)
class Layout:
    """The shape and the scale of a picture (height, width, channels) or a sound (frames, channels).

    `shape` may leave out a single channel, and an array of one axis is a single column. Pictures of 1, 2 and 4 bits are
    scaled to 0..255; those of 9 to 15 bits keep their own values in a uint16, as 24-bit sound does in an int32.

    The rest is for pictures. The first `frame_axes` of a stack's shape count its frames. `signed` is for integers.
    `bands` says that the channels are neither colours nor alpha, so that there may be any number of them.

    A video is a stack for each `plane`, of 8 to 16 bits. In a `limited` range, 8-bit black is 16 and white 235.
    """

    medium: Medium
    shape: tuple[int, ...]
    depth: int
    floating: bool = False
    rate: int = 0
    signed: bool = False
    frame_axes: int = 0
    bands: bool = False
    plane: Plane | None = None
    limited: bool = False

    def __post_init__(self) -> None:
        if (self.medium, self.floating, self.signed, self.depth) not in DTYPES:
            kind = "floating-point" if self.floating else "signed" if self.signed else "integer"
            raise InputError(f"{MEDIUM_NOUNS[self.medium]} cannot have {self.depth}-bit {kind} samples")
        if self.plane or self.limited:
            self._check_plane()
        if self.medium == "image":
            self._check_picture()
        elif len(self.shape) not in (1, 2) or self.frame_axes or self.bands or self.length < 0 or self.channels < 1:
            raise InputError(f"sound has the shape (frames,) or (frames, channels), not {self.shape}")
        elif not 0 < self.rate < 1 << 32:
            raise InputError(f"the sample rate must be a positive number of hertz, not {self.rate}")

    @classmethod
    def of(cls, shape: tuple[int, ...], dtype: DTypeLike, *, bands: bool = False) -> "Layout":
        """The layout of an array whose last two axes are the picture, or that has just one.

        With `bands`, an axis of channels follows them.
        """
        kind: np.dtype[Any] = np.dtype(dtype)
        if kind.kind not in "buif" or kind.itemsize > 8:
            raise InputError(f"the samples must be real numbers of up to 64 bits, not {kind}")
        frame_axes = 0 if len(shape) == 1 and not bands else len(shape) - 2 - bands
        if frame_axes < 0 or min(shape) < 1:
            raise InputError(f"a picture has rows and columns{' and bands' * bands}, at least one of each; not {shape}")
        depth = 1 if kind.kind == "b" else 8 * kind.itemsize
        return cls("image", tuple(shape), depth, kind.kind == "f", 0, kind.kind == "i", frame_axes, bands)

    def _check_plane(self) -> None:
        is_plain = self.medium == "image" and not (self.floating or self.signed or self.bands) and self.frame_axes < 2
        if not is_plain or not 8 <= self.depth <= 16 or self.plane not in get_args(Plane):
            raise InputError(f"a video has planes {', '.join(get_args(Plane))}, each a stack of 8 to 16 bits")
        if self.shape[self.frame_axes + 2 :] not in ([(3,)] if self.plane == "RGB" else [(), (1,)]):
            raise InputError(f"the plane {self.plane} of a video cannot have the shape {self.shape}")

    def _check_picture(self) -> None:
        if not 0 <= self.frame_axes <= MOST_FRAME_AXES:
            raise InputError(f"a stack has up to {MOST_FRAME_AXES} axes of frames, not {self.frame_axes}")
        is_column = len(self.shape) == 1 and not (self.frame_axes or self.bands or self.plane)
        has_pixels = (len(self.shape) - self.frame_axes in (2, 3) or is_column) and min(self.shape) > 0
        if not has_pixels or (self.channels > 4 and not self.bands):
            raise InputError(
                "a picture has the shape (height, width) or (height, width, channels), with at least "
                f"one pixel and 1 to 4 channels, last; not {self.shape}"
            )
        if self.depth < 8 and self.channels > 1:
            raise InputError(f"only a grey picture without alpha can be {self.depth}-bit")
        if self.has_alpha and not self.has_white:
            raise InputError(f"only a picture of 8 or 16 bits has alpha. Call the {self.channels} channels bands")

    @property
    def frame_count(self) -> int:
        """The pictures in a stack; 1 for a single picture, and for a sound."""
        return math.prod(self.shape[: self.frame_axes])

    @property
    def is_open(self) -> bool:
        """Whether it is a video from a pipe, whose `frame_count` is only an upper limit."""
        return self.plane is not None and self.frame_count == OPEN_COUNT

    @property
    def height(self) -> int:
        """The rows of one picture, or the frames of a sound."""
        return self.shape[self.frame_axes]

    @property
    def length(self) -> int:
        """The rows of all pictures, one below the other; or the frames of a sound."""
        return self.frame_count * self.height

    @cached_property
    def line(self) -> tuple[int, ...]:
        """The shape of one row or frame, always with its channel axis."""
        line = tuple(self.shape[self.frame_axes + 1 :])
        axes = 2 if self.medium == "image" else 1
        return (*line, *[1] * (axes - len(line)))

    @property
    def channels(self) -> int:
        return self.line[-1]

    @property
    def has_alpha(self) -> bool:
        return self.medium == "image" and not self.bands and self.channels in (2, 4)

    @property
    def has_white(self) -> bool:
        """Whether it is a picture whose type runs from black to white: unsigned, of up to 8 bits or of 16; or video."""
        is_unsigned = self.medium == "image" and not (self.floating or self.signed)
        return is_unsigned and (self.depth in (1, 2, 4, 8, 16) or self.plane is not None)

    @property
    def black(self) -> int:
        """The sample value of black. In the chroma of a video, it is the neutral value."""
        return (128 if self.plane in ("Cb", "Cr") else 16 * self.limited) << max(self.depth - 8, 0)

    @property
    def white(self) -> float:
        if self.plane in ("Cb", "Cr"):
            return self.black
        return 235 << self.depth - 8 if self.limited else self.full_scale

    def step_of(self, bits: int) -> float:
        """The step, in sample values, of the same picture at so many bits. In limited range, that is a plain shift."""
        return 2.0 ** (self.depth - bits) if self.limited else self.full_scale / (2**bits - 1)

    @property
    def dithered_channels(self) -> int:
        """All channels but alpha."""
        return self.channels - self.has_alpha

    @property
    def size(self) -> int:
        """The number of samples."""
        return math.prod(self.shape)

    @cached_property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(DTYPES[self.medium, self.floating, self.signed, self.depth])

    @property
    def full_scale(self) -> float:
        """White, or the size of the most negative sample. It is 1 for floating point."""
        if self.floating:
            return 1.0
        return 2.0 ** (self.depth - 1) if self.signed or self.medium == "audio" else 2.0 ** max(self.depth, 8) - 1

    @property
    def unit(self) -> float:
        """The distance between neighbouring sample values; 0 for floating point."""
        return 0.0 if self.floating else 255 / (2 ** min(self.depth, 8) - 1)

    @property
    def precision(self) -> float:
        """The most that rounding to this type adds to an error, as a share of the sample; 0 for integers."""
        return float(np.finfo(self.dtype).eps) / 2 + 2**-50 if self.floating else 0.0

    @property
    def range(self) -> tuple[float, float]:
        """The lowest and the highest sample that arithmetic can reach. Floating-point sound may go over."""
        if self.medium == "image" and self.floating:
            return float(np.finfo(self.dtype).min), float(np.finfo(self.dtype).max)
        top = min(self.full_scale, WIDEST_RANGE)
        return (-top, top - self.unit) if self.signed or self.medium == "audio" else (0.0, top)

    def lines_in(self, samples: int) -> int:
        """How many whole rows or frames `samples` samples make; at least one."""
        return max(1, samples // math.prod(self.line))

    def check(self, limits: Limits) -> None:
        """Refuse a layout that is over `limits`."""
        if self.medium == "image":
            limits.check("pixels", self.height * self.line[0])
        limits.check("channels", self.channels)
        limits.check("decoded_bytes", known_bytes(self))

    def __str__(self) -> str:
        depth = f"{self.depth}-bit" + " float" * self.floating + " signed" * self.signed
        if self.medium == "audio":
            channels = {1: "mono", 2: "stereo"}.get(self.channels, f"{self.channels} channels")
            return f"{self.length:,} frames, {channels}, {self.rate} Hz, {depth}"
        if has_one_axis(self):
            return f"{self.length:,} samples on one axis, {depth}"
        colours = {1: "grey"} if self.bands else {1: "grey", 2: "grey and alpha", 3: "RGB", 4: "RGBA"}
        colour = self.plane if self.channels == 1 and self.plane else colours.get(self.channels)
        picture = f"{self.line[0]} x {self.height} {colour or f'in {self.channels} bands'}, {depth}"
        counts = " x ".join(map(str, self.shape[: self.frame_axes]))
        if self.is_open:
            return f"frames of {picture}"
        return f"{counts} frame{'s' * (counts != '1')} of {picture}" if counts else picture


def known_bytes(layout: Layout) -> int:
    """Those of all its samples, or of one frame if nobody knows yet how many follow."""
    return (frame_of(layout) if layout.is_open else layout).size * layout.dtype.itemsize


def stack_of(frame: Layout, count: int) -> Layout:
    """The layout of so many frames like those of `frame`."""
    return replace(frame, shape=(count, *frame_of(frame).shape), frame_axes=1)


def has_one_axis(layout: Layout) -> bool:
    return layout.medium == "image" and len(layout.shape) == 1


def frame_of(layout: Layout) -> Layout:
    """The layout of one picture of a stack. It always has an axis of columns."""
    if has_one_axis(layout):
        return replace(layout, shape=(layout.height, 1))
    return replace(layout, shape=layout.shape[layout.frame_axes :], frame_axes=0) if layout.frame_axes else layout


def is_measured(layout: Layout) -> bool:
    """Whether it is a picture of numbers on no fixed scale, as instruments give them."""
    return layout.medium == "image" and not layout.has_white


def has_spare_bits(layout: Layout) -> bool:
    """Whether it is a measurement of 9 to 15 bits. Its largest value can be taken for white where one is needed."""
    return is_measured(layout) and 8 < layout.depth < 16


def is_ordinary(layout: Layout) -> bool:
    """Whether it is a sound, or a single picture of greys or colours."""
    return not (is_measured(layout) or layout.frame_axes or layout.bands or layout.plane)
