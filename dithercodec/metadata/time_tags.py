"""Metadata that is counted in samples, such as cue points, rescaled for a sound at another rate."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Literal

from dithercodec.metadata import comments
from dithercodec.metadata.change import Change, Restater
from dithercodec.metadata.dependencies import Aspect
from dithercodec.metadata.sample_tags import RF64_MARKER, XML
from dithercodec.signals.signal import Tag

COUNTING_COMMENT = re.compile(r"LOOP_?(START|END|LENGTH)|(BWF_)?TIME_?REFERENCE")
_XML_RATE = re.compile(rb"""(<(?:FILE|TIMESTAMP)_SAMPLE_RATE>\s*|(?:\bs|audioS)ampleRate(?:=["']|>))\d+""")
_XML_COUNT = re.compile(rb"""(<SYNC_POINT_EVENT_DURATION>\s*|bext:timeReference(?:=["']|>))(\d{1,20})""")
_XML_HALVES = re.compile(
    rb"<(TIMESTAMP_SAMPLES_SINCE_MIDNIGHT|BWF_TIME_REFERENCE|SYNC_POINT)_(LOW?|HI(?:GH)?)>\s*(\d{1,10})"
    rb"(\s*</\w+>\s*<\1_(?:LOW?|HI(?:GH)?)>\s*)(\d{1,10})"
)
"""iXML states 64 bits as two elements, in either order."""
BEXT_TIME = 338
_CART_TIMERS = range(688, 748, 8)
_SMPL_PERIOD, _SMPL_LOOP_COUNT, _SMPL_LOOPS = slice(8, 12), slice(28, 32), 36
_SHEET_LEAD_IN, _SHEET_IS_CD, _SHEET_TRACKS, _TRACK, _INDEX = 128, 136, 396, 36, 12
_CD_LEAD_OUT, _OTHER_LEAD_OUT = 170, 255


@dataclass(frozen=True)
class Retiming:
    old: int
    new: int

    def frames(self, count: int) -> int:
        return (2 * count * self.new + self.old) // (2 * self.old)

    def tags(self, metadata: tuple[Tag, ...]) -> tuple[Tag, ...]:
        return Change(Aspect.RATE, "not known to be true at the new rate").applied(metadata, self.restaters())

    def restaters(self) -> dict[str, Restater]:
        menders: dict[str, Callable[[bytearray], None]] = {
            "wav:cue ": lambda data: self._move(data, [*range(8, len(data), 24), *range(24, len(data), 24)]),
            "wav:r64m": lambda data: self._move(data, range(4, len(data), RF64_MARKER), 8),
            "wav:plst": lambda data: self._move(data, range(8, len(data), 12)),
            "wav:bext": lambda data: self._move(data, [BEXT_TIME], 8),
            "wav:cart": lambda data: self._move(data, _CART_TIMERS),
            "wav:smpl": self._loops,
            "wav:LIST": self._regions,
            "aiff:MARK": self._markers,
            "flac:5": self._cue_sheet,
            comments.COMMENTS: self._comments,
            **dict.fromkeys(XML, self._xml),
        }

        def mended(name: str, stale: bytes) -> bytes:
            menders[name](data := bytearray(stale))
            return bytes(data)

        return {name: partial(mended, name) for name in menders}

    def _move(
        self,
        data: bytearray,
        places: Iterable[int],
        width: int = 4,
        order: Literal["little", "big"] = "little",
        last: bool = False,
    ) -> None:
        """A number of all ones means none, and stays. With `last`, it names a stretch's last frame, not its end."""
        none = 256**width - 1
        for place in (place for place in places if place + width <= len(data)):
            if (count := int.from_bytes(data[place : place + width], order)) != none:
                moved = max(self.frames(count + last) - last, 0)
                data[place : place + width] = min(moved, none).to_bytes(width, order)

    def _loops(self, data: bytearray) -> None:
        if len(data) >= _SMPL_LOOPS:
            data[_SMPL_PERIOD] = (10**9 // self.new).to_bytes(4, "little")
            loops = range(_SMPL_LOOPS, len(data), 24)[: int.from_bytes(data[_SMPL_LOOP_COUNT], "little")]
            self._move(data, (loop + 8 for loop in loops))
            self._move(data, (loop + 12 for loop in loops), last=True)

    def _regions(self, data: bytearray) -> None:
        place = 4
        while data.startswith(b"adtl") and place + 8 <= len(data):
            if data[place : place + 4] == b"ltxt":
                self._move(data, [place + 12])
            size = int.from_bytes(data[place + 4 : place + 8], "little")
            place += 8 + size + size % 2

    def _markers(self, data: bytearray) -> None:
        """Each is an id, a frame, and a name whose length comes first and which is padded to an even size."""
        place = 2
        while place + 6 < len(data):
            self._move(data, [place + 2], 4, "big")
            place += 6 + (data[place + 6] + 2) // 2 * 2

    def _cue_sheet(self, data: bytearray) -> None:
        """Rescale a FLAC cue sheet. At another rate, it is no longer that of a CD."""
        if len(data) < _SHEET_TRACKS:
            return
        was_cd, places, track = data[_SHEET_IS_CD] & 0x80, [_SHEET_LEAD_IN], _SHEET_TRACKS
        data[_SHEET_IS_CD] &= 0x7F
        while track + _TRACK <= len(data):
            if was_cd and data[track + 8] == _CD_LEAD_OUT:
                data[track + 8] = _OTHER_LEAD_OUT
            end = track + _TRACK + _INDEX * data[track + _TRACK - 1]
            places += [track, *range(track + _TRACK, end, _INDEX)]
            track = end
        self._move(data, places, 8, "big")

    def _comments(self, data: bytearray) -> None:
        def moved(name: str, value: bytes) -> bytes:
            counts = COUNTING_COMMENT.fullmatch(name) and re.fullmatch(rb"\d{1,20}", value)
            return b"%d" % self.frames(int(value)) if counts else value

        texts = comments.comments_in(Tag(comments.COMMENTS, bytes(data)))
        data[:] = comments.comments_tag((name, moved(name, value)) for name, value in texts).data

    def _xml(self, data: bytearray) -> None:
        def halves(found: re.Match[bytes]) -> bytes:
            name, half, first, between, second = found.groups()
            order = 1 if half.startswith(b"HI") else -1
            high, low = (first, second)[::order]
            numbers = divmod(self.frames((int(high) << 32) + int(low)), 1 << 32)[::order]
            return b"<%s_%s>%d%s%d" % (name, half, numbers[0], between, numbers[1])

        text = _XML_HALVES.sub(halves, _XML_RATE.sub(rb"\g<1>%d" % self.new, bytes(data)))
        data[:] = _XML_COUNT.sub(lambda found: b"%s%d" % (found[1], self.frames(int(found[2]))), text)
