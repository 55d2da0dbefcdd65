"""The sound, the subtitles and the chapters that go with some of a video's frames."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction

from dithercodec.metadata import chapters
from dithercodec.prepare.times import has_own_times, times_of
from dithercodec.signals.cargo import Cargo, Packet, Window
from dithercodec.signals.signal import Signal, cargo_of, carrying

_FOREVER = Fraction(1 << 32)


def with_tracks_cut(part: Signal, whole: Signal, picked: range) -> Signal:
    """`part`, which has the `picked` frames of `whole`, with what goes with them.

    It begins at 0 s, unless its frames state their own times. At either end of the whole, nothing is cut off.
    """
    read, times = cargo_of(whole), times_of(whole)
    if not times or len(picked) == len(times):
        return part
    start = times[picked.start][0] if picked.start else -_FOREVER
    end = times[picked.stop][0] if picked.stop < len(times) else _FOREVER
    keeps_times = has_own_times(whole)
    shift = Fraction(0) if keeps_times else times[picked.start][0]
    part = replace(
        part, metadata=chapters.within(part.metadata, *(round(10**9 * each) for each in (start, end, shift)))
    )

    def cargo(_: Window) -> Iterator[Cargo]:
        assert read
        begun, packets = set[int](), list[Packet]()
        for number, found in enumerate(read((float(start), float(end)))):
            if number - 1 in picked[:-1]:
                yield Cargo(packets, times[number - 1] if keeps_times else None)
                packets = []
            packets += (each._replace(start=each.start - shift) for each in _within(found.packets, start, end, begun))
        yield Cargo(packets, times[picked[-1]] if keeps_times else None)

    return carrying(part, read and cargo)


def _within(packets: Iterable[Packet], start: Fraction, end: Fraction, begun: set[int]) -> Iterator[Packet]:
    """Those that start in that time, from the first that can be decoded; and what there is of subtitles in it."""
    for packet in packets:
        first, last = max(packet.start, start), min(packet.start + packet.duration, end)
        if packet.is_text and first < last:
            yield packet._replace(start=first, duration=last - first)
        elif start <= packet.start < end and (packet.is_key or packet.track in begun):
            begun.add(packet.track)
            yield packet
