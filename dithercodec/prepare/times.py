"""Times as people write them, such as 105.5s or 12m30s, and the frames of a sound or a video that they name."""

import math
import re
from bisect import bisect_left
from fractions import Fraction

from dithercodec.errors.exceptions import ConfigError
from dithercodec.signals.signal import Signal

_SECONDS = {"h": Fraction(3600), "m": Fraction(60), "s": Fraction(1), "ms": Fraction(1, 1000)}
_NUMBER = r"[0-9]{1,12}(?:\.[0-9]{1,12})?|\.[0-9]{1,12}"
_TIME = re.compile("-?(?=[0-9.])" + "".join(f"(?:(?P<{unit}>{_NUMBER}){unit})?" for unit in _SECONDS))
_RATIO = re.compile(rb"([1-9]\d{0,17}):([1-9]\d{0,17})")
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
    layout, tags = signal.layout, dict(signal.metadata)

    def since_start(duration: Fraction) -> Fraction:
        return max(duration - seconds, Fraction()) if time.startswith("-") else seconds

    if layout.rate:
        return math.floor(since_start(Fraction(layout.length, layout.rate)) * layout.rate + Fraction(1, 2))
    stamps = [(int(start), int(length)) for start, length in _START_AND_DURATION.findall(tags.get("video:times", b""))]
    if stamps and (tick := _ratio(tags.get("video:tick", b""))):
        starts = [(start - stamps[0][0]) * tick for start, _ in stamps]
        return bisect_left(starts, since_start(starts[-1] + stamps[-1][1] * tick))
    if rate := _ratio(tags.get("video:rate", b"")):
        return math.ceil(since_start(layout.frame_count / rate) * rate)
    raise ConfigError(f"only {time} is a time, and this file has no frame rate. Count its frames or rows, as in 10:12")


def _ratio(text: bytes) -> Fraction | None:
    terms = _RATIO.fullmatch(text)
    return Fraction(int(terms[1]), int(terms[2])) if terms else None
