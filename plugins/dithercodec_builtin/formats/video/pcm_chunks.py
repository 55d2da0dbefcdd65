"""PCM in QuickTime, cut as it was in its source.

QuickTime keeps no packets of PCM, only the chunks that lie between frames. FFmpeg reads a chunk as packets of 1024
samples and a shorter rest. For the same packets to be read from our file, each rest has to end a chunk again. Joined to
the packets before it, a rest is long enough for a frame to come between it and the next.
"""

from collections import deque
from collections.abc import Iterator
from fractions import Fraction

from dithercodec import Packet

_FULL_SAMPLES = 1024
_LONGEST_WAIT = Fraction(1, 4)
"""In seconds. It is longer than a frame, and shorter than the muxer waits for a track."""


class PcmChunks:
    """Holds back the last full packets of one track, until a rest ends them."""

    def __init__(self, rate: int) -> None:
        self._full = Fraction(_FULL_SAMPLES, rate)
        self._held: deque[Packet] = deque()

    def ready_after(self, packet: Packet) -> Iterator[Packet]:
        if self._held and packet.start != self._held[-1].start + self._full:
            yield from self.remaining()
        self._held.append(packet)
        if packet.duration != self._full:
            yield from self.remaining()
        elif len(self._held) * self._full > _LONGEST_WAIT:
            yield self._held.popleft()

    def remaining(self) -> Iterator[Packet]:
        """What is held, as one packet."""
        held, self._held = self._held, deque()
        if held:
            data, duration = b"".join(each.data for each in held), sum((each.duration for each in held), Fraction())
            yield held[0]._replace(data=data, duration=duration)
