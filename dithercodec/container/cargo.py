"""The payloads of `SPAN`, `PACK` and `LAST`: what a group of a video's frames has beside its chunks."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Annotated, NamedTuple

import msgspec

from dithercodec.container.fields import Count, Length, unpack
from dithercodec.errors.exceptions import InputError
from dithercodec.signals.cargo import Cargo, Packet, Time

_Ticks = Annotated[int, msgspec.Meta(ge=-(2**63), le=2**63 - 1)]
_StoredTime = tuple[Length, _Ticks, _Ticks]
"""The ticks to a second, and so many for the start and for the duration."""
_StoredPacket = tuple[Count, bytes, tuple[Length, _Ticks, _Ticks, _Ticks], bool, bool, tuple[tuple[str, bytes], ...]]


class Span(NamedTuple):
    """A group has so many `frames`, and packets that lie between the `earliest` second and the `latest`."""

    frames: int
    earliest: float
    latest: float
    times: Sequence[Time | None]

    def in_words(self, first: int) -> str:
        if math.isfinite(self.latest - self.earliest):
            return f"from {self.earliest:.2f} s to {self.latest:.2f} s"
        return f"beside frames {first} to {first + self.frames - 1}"


def pack_cargo(group: Sequence[Cargo]) -> tuple[bytes, bytes]:
    """The payloads of the `SPAN` and of the `PACK` for these frames."""
    every = [packet for cargo in group for packet in cargo.packets]
    earliest = min((float(packet.start) for packet in every), default=math.inf)
    latest = max((float(packet.start + packet.duration) for packet in every), default=-math.inf)
    times = [cargo.time and _in_ticks(*cargo.time) for cargo in group]
    packets = [list(map(_stored, cargo.packets)) for cargo in group]
    span = len(group), earliest, latest, times * any(times)
    return msgspec.msgpack.encode(span), msgspec.msgpack.encode(packets * bool(every))


def unpack_span(payload: bytes, expected: int | None, most: int) -> Span:
    frames, earliest, latest, stored = unpack(
        payload, tuple[Length, float, float, list[_StoredTime | None]], "span of a group"
    )
    if frames > most or expected not in (None, frames) or len(stored) not in (0, frames):
        raise InputError(f"the span of a group is not valid: it states {frames:,} frames")
    times = [time and (Fraction(time[1], time[0]), Fraction(time[2], time[0])) for time in stored]
    return Span(frames, earliest, latest, times or [None] * frames)


def unpack_packets(payload: bytes, frames: int) -> Sequence[Sequence[Packet]]:
    stored = unpack(payload, list[list[_StoredPacket]], "list of packets")
    if len(stored) not in (0, frames):
        raise InputError(f"the list of packets is not valid: it is for {len(stored):,} frames, not {frames:,}")
    return [list(map(_restored, of_frame)) for of_frame in stored or [[]] * frames]


def unpack_count(payload: bytes) -> int:
    if len(payload) != 4 or not any(payload):
        raise InputError("the end is not valid: it states no number of frames")
    return int.from_bytes(payload, "little")


def _in_ticks(*seconds: Fraction) -> tuple[int, ...]:
    to_a_second = math.lcm(*(each.denominator for each in seconds))
    return to_a_second, *(int(each * to_a_second) for each in seconds)


def _stored(packet: Packet) -> tuple[object, ...]:
    track, data, start, duration, lead, *others = packet
    return track, data, _in_ticks(start, duration, lead), *others


def _restored(stored: _StoredPacket) -> Packet:
    track, data, (to_a_second, *ticks), is_key, is_text, side_data = stored
    start, duration, lead = (Fraction(each, to_a_second) for each in ticks)
    return Packet(track, data, start, duration, lead, is_key, is_text, side_data)
