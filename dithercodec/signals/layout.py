"""Everything about a signal but its samples."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from dithercodec.signals.errors import InputError
from dithercodec.signals.limits import Limits

Array = NDArray[Any]
Medium = Literal["image", "audio"]
MEDIA: tuple[Medium, ...] = ("image", "audio")
MEDIUM_NOUNS = {"image": "pictures", "audio": "sound"}

# (medium, floating, depth) -> the type of the samples
DTYPES = {
    **{("image", False, depth): "uint8" for depth in (1, 2, 4, 8)},
    ("image", False, 16): "uint16",
    ("audio", False, 8): "int8",
    ("audio", False, 16): "int16",
    ("audio", False, 24): "int32",
    ("audio", False, 32): "int32",
    ("audio", True, 32): "float32",
    ("audio", True, 64): "float64",
}


@dataclass(frozen=True)
class Layout:
    """The shape and the scale of a picture (height, width, channels) or a sound (frames, channels).

    `shape` may leave out a single channel. Pictures of 1, 2 and 4 bits are scaled to 0..255;
    24-bit sound keeps its own values, -8388608..8388607, in an int32.
    """

    medium: Medium
    shape: tuple[int, ...]
    depth: int
    floating: bool = False
    rate: int = 0

    def __post_init__(self) -> None:
        if (self.medium, self.floating, self.depth) not in DTYPES:
            kind = "floating-point" if self.floating else "integer"
            raise InputError(f"{MEDIUM_NOUNS[self.medium]} cannot have {self.depth}-bit {kind} samples")
        if self.medium == "image":
            if len(self.shape) not in (2, 3) or min(self.shape) < 1 or self.channels > 4:
                raise InputError(
                    "a picture has the shape (height, width) or (height, width, channels), with at least "
                    f"one pixel and 1 to 4 channels, last; not {self.shape}"
                )
            if self.depth < 8 and self.channels > 1:
                raise InputError(f"only a grey picture without alpha can be {self.depth}-bit")
        elif len(self.shape) not in (1, 2) or self.length < 0 or self.channels < 1:
            raise InputError(f"sound has the shape (frames,) or (frames, channels), not {self.shape}")
        elif not 0 < self.rate < 1 << 32:
            raise InputError(f"the sample rate must be a positive number of hertz, not {self.rate}")

    @property
    def length(self) -> int:
        """Rows or frames: the axis along which a signal is cut into chunks."""
        return self.shape[0]

    @property
    def line(self) -> tuple[int, ...]:
        """The shape of one row or frame, always with its channel axis."""
        has_channel_axis = len(self.shape) == (3 if self.medium == "image" else 2)
        return tuple(self.shape[1:]) if has_channel_axis else (*self.shape[1:], 1)

    @property
    def channels(self) -> int:
        return self.line[-1]

    @property
    def has_alpha(self) -> bool:
        return self.medium == "image" and self.channels in (2, 4)

    @property
    def dithered_channels(self) -> int:
        """All channels but alpha."""
        return self.channels - self.has_alpha

    @property
    def size(self) -> int:
        """The number of samples."""
        return math.prod(self.shape)

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(DTYPES[self.medium, self.floating, self.depth])

    @property
    def full_scale(self) -> float:
        """White, or the size of the most negative sound sample."""
        if self.medium == "image":
            return 65535.0 if self.depth == 16 else 255.0
        return 1.0 if self.floating else 2.0 ** (self.depth - 1)

    @property
    def unit(self) -> float:
        """The distance between neighbouring sample values; 0 for floating point."""
        if self.medium == "image":
            return self.full_scale / ((1 << self.depth) - 1)
        return 0.0 if self.floating else 1.0

    @property
    def range(self) -> tuple[float, float]:
        """The lowest and the highest sample. Floating-point sound may go over."""
        if self.medium == "image":
            return 0.0, self.full_scale
        return -self.full_scale, self.full_scale - self.unit

    def lines_in(self, samples: int) -> int:
        """How many whole rows or frames `samples` samples make; at least one."""
        return max(1, samples // math.prod(self.line))

    def check(self, limits: Limits) -> None:
        """Refuse a layout that is over `limits`."""
        if self.medium == "image":
            limits.check("pixels", self.shape[0] * self.shape[1])
        limits.check("channels", self.channels)
        limits.check("decoded_bytes", self.size * self.dtype.itemsize)

    def __str__(self) -> str:
        if self.medium == "image":
            colours = ("grey", "grey and alpha", "RGB", "RGBA")[self.channels - 1]
            return f"{self.shape[1]} x {self.shape[0]} {colours}, {self.depth}-bit"
        channels = {1: "mono", 2: "stereo"}.get(self.channels, f"{self.channels} channels")
        depth = f"{self.depth}-bit float" if self.floating else f"{self.depth}-bit"
        return f"{self.length:,} frames, {channels}, {self.rate} Hz, {depth}"
