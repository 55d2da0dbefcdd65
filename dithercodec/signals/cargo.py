"""What travels beside the frames of a video: the packets of its other tracks, and times that its rate does not give."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from dithercodec.kernels.arrays import Array

Time = tuple[Fraction, Fraction]
"""A start and a duration, in seconds."""
Window = tuple[float, float]
"""The seconds from which and up to which packets are wanted."""
ALL_TIME: Window = (-float("inf"), float("inf"))
NO_TIME: Window = (float("inf"), -float("inf"))


class Packet(NamedTuple):
    """A piece of a sound track, a subtitle or the like, as its codec wrote it. Its times are in seconds."""

    track: int
    data: bytes
    start: Fraction
    duration: Fraction
    lead: Fraction = Fraction(0)
    """How long before its start it is decoded."""
    is_key: bool = True
    """Whether it can be decoded without those before it."""
    is_text: bool = False
    """Whether it is a subtitle, which can be shown for a shorter time."""
    side_data: tuple[tuple[str, bytes], ...] = ()
    """What the container says of it, by FFmpeg's names."""


class Frame(NamedTuple):
    """One picture of a video, as an array for each plane, and the packets that lie before it in its file."""

    planes: Sequence[Array]
    packets: Sequence[Packet] = ()
    time: Time | None = None
    """None if the tags give it."""


class Cargo(NamedTuple):
    """A frame without its planes."""

    packets: Sequence[Packet] = ()
    time: Time | None = None


CargoReader = Callable[[Window], Iterable[Cargo]]
"""Yields that of each frame. It may leave out packets that lie outside the window."""
