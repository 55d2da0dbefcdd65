"""Times as people write them, such as 105.5s or 12m30s, and the frames of a sound or a video that they name."""

import math
import re
from bisect import bisect_left
from fractions import Fraction

from dithercodec.errors.exceptions import ConfigError
from dithercodec.metadata.frame_tags import ratio_in
from dithercodec.signals.cargo import NO_TIME, Time
from dithercodec.signals.signal import Signal, cargo_of

_SECONDS = {"h": Fraction(3600), "m": Fraction(60), "s": Fraction(1), "ms": Fraction(1, 1000)}
_NUMBER = r"[0-9]{1,12}(?:\.[0-9]{1,12})?|\.[0-9]{1,12}"
_TIME = re.compile("-?(?=[0-9.])" + "".join(f"(?:(?P<{unit}>{_NUMBER}){unit})?" for unit in _SECONDS))
_START_AND_DURATION = re.compile(rb"^(-?\d{1,18}) (\d{1,18})$", re.MULTILINE)


def is_time(text: object) -> bool:
    return isinstance(text, str) and bool(_TIME.fullmatch(text))


def frame_at(time: str, signal: Signal) -> int:
    """The nearest frame of a sound, or the first frame of a video that starts then or later.

    A time counts from the first frame, or back from the end if it has a minus sign.
    """
    units = _TIME.fullmatch(time)
    assert units, "the caller has asked is_time"
    seconds = sum((Fraction(number) * _SECONDS[unit] for unit, number in units.groupdict("0").items()), Fraction())
    layout = signal.layout

    def since_start(duration: Fraction) -> Fraction:
        return max(duration - seconds, Fraction()) if time.startswith("-") else seconds

    if layout.rate:
        return math.floor(since_start(Fraction(layout.length, layout.rate)) * layout.rate + Fraction(1, 2))
    if has_own_times(signal) and (times := times_of(signal)):
        starts = [start - times[0][0] for start, _ in times]
        return bisect_left(starts, since_start(starts[-1] + times[-1][1]))
    if rate := ratio_in(signal.metadata, "video:rate"):
        return math.ceil(since_start(layout.frame_count / rate) * rate)
    raise ConfigError(f"only {time} is a time, and this file has no frame rate. Count its frames or rows, as in 10:12")


def times_of(video: Signal) -> list[Time]:
    """Those of each frame; none if the video says nothing of time."""
    if stamps := _stamps(video):
        return stamps
    if not (rate := ratio_in(video.metadata, "video:rate")):
        return []
    carried = _carried_times(video) or [None] * video.layout.frame_count
    return [time or (number / rate, 1 / rate) for number, time in enumerate(carried)]


def has_own_times(video: Signal) -> bool:
    """Whether some frame lies elsewhere than the rate says."""
    return bool(_stamps(video)) or any(_carried_times(video))


def _stamps(video: Signal) -> list[Time]:
    lines = _START_AND_DURATION.findall(dict(video.metadata).get("video:times", b""))
    if len(lines) != video.layout.frame_count or not (tick := ratio_in(video.metadata, "video:tick")):
        return []
    return [(int(start) * tick, int(length) * tick) for start, length in lines]


def _carried_times(video: Signal) -> list[Time | None]:
    read = cargo_of(video)
    return [cargo.time for cargo in read(NO_TIME)] if read else []
