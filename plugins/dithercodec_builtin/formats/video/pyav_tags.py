"""What FFmpeg knows of a video beside its samples, as tags. Importing this module needs the extra `video`."""

import re
from base64 import b64decode
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

import av
import numpy as np
from av.container import InputContainer

from dithercodec import Signal, Tag, tagging, warn
from dithercodec_builtin.formats.video import planes
from dithercodec_builtin.formats.video.pyav_frames import RECIPE_KEY, TRACK, Pixels
from dithercodec_builtin.formats.video.pyav_tracks import header_of

Times = Sequence[tuple[int | None, int]]
"""The start and the duration of each frame, in ticks."""
FIELD_ORDERS = {1: "p", 2: "t", 3: "b", 4: "t", 5: "b"}
_UNSTATED_COLOUR = "2 2 2"
_COMMENT = re.compile(
    "(?!encoder$|major_brand|minor_version|compatible_brands|dithercodec_)[ -<>-~]+", re.IGNORECASE | re.ASCII
)
"""The name of a tag that is about the video, rather than about its file."""
_OF_THE_CODING = re.compile(r"(?i)(encoder\w*|duration|bps|number_of_\w+|_statistics_\w+|vendor_id|alpha_mode)(-\w+)?")
"""The names of a track's tags that do not outlive its packets."""
_UNSTATED = (("language", "und"), ("handler_name", "VideoHandler"), ("HANDLER_NAME", "VideoHandler"))
_CROP = rb"\xb0[\x81-\x84].{0,99}?\x54[\xaa\xbb\xcc\xdd][\x81-\x84]"
"""Finds a crop in Matroska: the width in pixels, and soon after it a margin."""
_SITINGS = {(1, 1): "topleft", (1, 2): "left", (2, 1): "top", (2, 2): "center"}
_SIDE_DATA = {
    "DYNAMIC_HDR_PLUS": "HDR10+ metadata",
    "DOVI_METADATA": "Dolby Vision metadata",
    "ICC_PROFILE": "the colour profile",
    "A53_CC": "closed captions",
    "STEREO3D": "the stereo layout",
    "SPHERICAL": "the spherical projection",
}


def of_video(
    box: InputContainer,
    stream: av.VideoStream,
    first: av.VideoFrame,
    pixels: Pixels,
    timing: dict[str, str | None],
    lost: list[str],
) -> list[Tag]:
    """Warns of what has no tag, and of the tracks that are `lost`."""
    side_data = {kind.name: bytes(first.side_data[kind]) for kind in first.side_data}
    header = header_of(stream, "matroska")  # it states what PyAV does not show
    if lost := [*lost, *_left_out(box, side_data, header)]:
        warn(f"not all of it can be carried. Left out: {', '.join(lost)}")
    colour = f"{first.color_primaries} {first.color_trc} {first.colorspace}"
    texts = {
        "video:aspect": ratio(stream.sample_aspect_ratio),
        "video:interlacing": _interlacing(stream, first),
        "video:subsampling": pixels.subsampling,
        "video:siting": _siting(header) if pixels.subsampling not in (None, "444") else None,
        "video:range": "limited" if first.color_range and pixels.layouts[0].limited else None,
        "video:colour": None if colour in (_UNSTATED_COLOUR, "2 2 0") else colour,
        "video:display": " ".join(map(str, np.frombuffer(side_data.get("DISPLAYMATRIX", b""), np.int32))),
        "video:mastering": _mastering(side_data.get("MASTERING_DISPLAY_METADATA", b"")),
        "video:light": " ".join(map(str, np.frombuffer(side_data.get("CONTENT_LIGHT_LEVEL", b""), np.uint32))),
    }
    comments = [(name, text.encode()) for name, text in box.metadata.items() if _COMMENT.fullmatch(name)]
    clocks = [each.metadata for each in box.streams.data if "timecode" in each.metadata]
    of_the_clock = {name: clock[name] for clock in clocks[:1] for name in ("timecode", "reel_name") if name in clock}
    own = [
        (name, text.encode())
        for name, text in (of_the_clock | stream.metadata).items()
        if _is_about_the_track(name, text)
    ]
    tags = planes.tags_of(texts | timing) + [tagging.comments_tag(comments)] * bool(comments)
    return tags + [Tag(TRACK, tagging.comments_tag(own).data)] * bool(own)


def _interlacing(stream: av.VideoStream, first: av.VideoFrame) -> str | None:
    """DV states its fields only in its frames. Below HD, the bottom one always comes first."""
    is_dv = stream.codec_context.name == "dvvideo" and first.interlaced_frame and first.height <= 576
    return FIELD_ORDERS.get(stream.codec_context.field_order, "b" if is_dv else None)


def _is_about_the_track(name: str, text: str) -> bool:
    return bool(_COMMENT.fullmatch(name)) and not _OF_THE_CODING.fullmatch(name) and (name, text) not in _UNSTATED


def with_recipes(video: Signal, box: InputContainer) -> Signal:
    def with_its_own(number: int, part: Signal) -> Signal:
        try:
            recipe = b64decode(box.metadata[RECIPE_KEY.format(number)])
        except (KeyError, ValueError):
            return part
        return replace(part, metadata=(*part.metadata, Tag(tagging.RECIPE, recipe)))

    first, *others = (with_its_own(number, part) for number, part in enumerate(video.parts))
    return replace(first, others=tuple(others))


def ratio(number: Fraction | None) -> str | None:
    return f"{number.numerator}:{number.denominator}" if number else None


def own_time(frame: av.VideoFrame, number: int, rate: Fraction) -> tuple[Fraction, Fraction] | None:
    """The start and the duration of the frame with that `number`, unless the rate gives it to within a tick."""
    if frame.pts is None or not (tick := frame.time_base):
        return None
    start, duration = frame.pts * tick, frame.duration * tick or 1 / rate
    return None if max(abs(start - number / rate), abs(duration - 1 / rate)) < tick else (start, duration)


def timing(stream: av.VideoStream, times: Times) -> dict[str, str | None]:
    """A rate, and each frame's own time unless that rate gives it to within a tick."""
    tick, rates = stream.time_base, [rate for rate in (stream.guessed_rate, stream.average_rate) if rate]
    if not tick or any(start is None for start, _ in times):
        return {"video:rate": ratio(stream.guessed_rate)}
    starts, durations = np.array(times, float).T
    for rate in rates:
        period = float(1 / (rate * tick))
        misses = np.append(starts - period * np.arange(len(starts)), durations[-1] and durations[-1] - period)
        if np.abs(misses).max() < min(1, period / 2) - 1e-6:
            return {"video:rate": ratio(rate)}
    lines = "".join(f"{start} {duration}\n" for start, duration in times)
    return {
        "video:rate": ratio(stream.average_rate or stream.guessed_rate),
        "video:tick": ratio(tick),
        "video:times": lines,
    }


def _siting(header: bytes) -> str | None:
    found = re.search(rb"\x55\xb7\x81(.)\x55\xb8\x81(.)", header)
    return _SITINGS.get((ord(found[1]), ord(found[2]))) if found else None


def _mastering(side_data: bytes) -> str | None:
    """FFmpeg has ten ratios: x and y of red, green, blue and white, and the least and the most light."""
    if not side_data:
        return None
    *places, least, most = (
        top / (bottom or 1) for top, bottom in np.frombuffer(side_data, np.int32, 20).reshape(-1, 2)
    )
    return " ".join(f"{number:.6f}" for number in (*places, most, least))


def _left_out(box: InputContainer, side_data: dict[str, bytes], header: bytes) -> Iterator[str]:
    if box.format.name.startswith("matroska") and re.search(_CROP, header.partition(b"\x63\xa2")[0], re.DOTALL):
        yield "the margins that a player is to crop"
    yield from (words for name, words in _SIDE_DATA.items() if name in side_data)
