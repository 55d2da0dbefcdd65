"""What FFmpeg knows of a video beside its samples, as tags. Importing this module needs the extra `video`."""

import io
import re
from base64 import b64decode
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import av
import numpy as np
from av.container import InputContainer

from dithercodec import Signal, Tag, tagging, warn
from dithercodec_builtin.formats.video import planes
from dithercodec_builtin.formats.video.pyav_frames import RECIPE_KEY, TRACK, Pixels

Times = Sequence[tuple[int | None, int]]
"""The start and the duration of each frame, in ticks."""
FIELD_ORDERS = {1: "p", 2: "t", 3: "b", 4: "t", 5: "b"}
_UNSTATED_COLOUR = "2 2 2"
_COMMENT = re.compile(
    "(?!encoder$|major_brand|minor_version|compatible_brands|dithercodec_)[ -<>-~]+", re.IGNORECASE | re.ASCII
)
"""The name of a tag that is about the video, rather than about its file."""
_OF_THE_CODING = re.compile(
    r"(?i)(encoder\w*|duration|bps|number_of_\w+|_statistics_\w+|handler_name|vendor_id|alpha_mode)(-\w+)?"
)
"""The names of a track's tags that do not outlive its packets."""
_CROP = rb"\xb0[\x81-\x84].{0,99}?\x54[\xaa\xbb\xcc\xdd][\x81-\x84]"
"""Finds a crop in Matroska: the width in pixels, and soon after it a margin."""
_SITINGS = {(1, 1): "topleft", (1, 2): "left", (2, 1): "top", (2, 2): "center"}
_SIDE_DATA = {
    "MASTERING_DISPLAY_METADATA": "the mastering display",
    "CONTENT_LIGHT_LEVEL": "light levels",
    "DYNAMIC_HDR_PLUS": "HDR10+ metadata",
    "DOVI_METADATA": "Dolby Vision metadata",
    "ICC_PROFILE": "the colour profile",
    "A53_CC": "closed captions",
    "STEREO3D": "the stereo layout",
    "SPHERICAL": "the spherical projection",
}


def of_video(
    box: InputContainer, stream: av.VideoStream, first: av.VideoFrame, pixels: Pixels, times: Times
) -> list[Tag]:
    """Warns of what has no tag."""
    side_data = {kind.name: bytes(first.side_data[kind]) for kind in first.side_data}
    header = _as_matroska(stream)
    if lost := list(_left_out(box, stream, side_data, header)):
        warn(f"only the video is read. Left out: {', '.join(lost)}")
    colour = f"{first.color_primaries} {first.color_trc} {first.colorspace}"
    texts = {
        "video:aspect": _ratio(stream.sample_aspect_ratio),
        "video:interlacing": FIELD_ORDERS.get(stream.codec_context.field_order),
        "video:subsampling": pixels.subsampling,
        "video:siting": _siting(header) if pixels.subsampling not in (None, "444") else None,
        "video:range": "limited" if first.color_range and pixels.layouts[0].limited else None,
        "video:colour": None if colour in (_UNSTATED_COLOUR, "2 2 0") else colour,
        "video:display": " ".join(map(str, np.frombuffer(side_data.get("DISPLAYMATRIX", b""), np.int32))),
    }
    comments = [(name, text.encode()) for name, text in box.metadata.items() if _COMMENT.fullmatch(name)]
    own = [(name, text.encode()) for name, text in stream.metadata.items() if _is_about_the_track(name, text)]
    tags = planes.tags_of(texts | _timing(stream, times)) + [tagging.comments_tag(comments)] * bool(comments)
    return tags + [Tag(TRACK, tagging.comments_tag(own).data)] * bool(own)


def _is_about_the_track(name: str, text: str) -> bool:
    return bool(_COMMENT.fullmatch(name)) and not _OF_THE_CODING.fullmatch(name) and (name, text) != ("language", "und")


def with_recipes(video: Signal, box: InputContainer) -> Signal:
    def with_its_own(number: int, part: Signal) -> Signal:
        try:
            recipe = b64decode(box.metadata[RECIPE_KEY.format(number)])
        except (KeyError, ValueError):
            return part
        return replace(part, metadata=(*part.metadata, Tag(tagging.RECIPE, recipe)))

    first, *others = (with_its_own(number, part) for number, part in enumerate(video.parts))
    return replace(first, others=tuple(others))


def _ratio(number: Fraction | None) -> str | None:
    return f"{number.numerator}:{number.denominator}" if number else None


def _timing(stream: av.VideoStream, times: Times) -> dict[str, str | None]:
    """A rate, and each frame's own time unless that rate gives it to within a tick."""
    tick, rates = stream.time_base, [rate for rate in (stream.guessed_rate, stream.average_rate) if rate]
    if not tick or any(start is None for start, _ in times):
        return {"video:rate": _ratio(stream.guessed_rate)}
    starts, durations = np.array(times, float).T
    for rate in rates:
        period = float(1 / (rate * tick))
        misses = np.append(starts - period * np.arange(len(starts)), durations[-1] and durations[-1] - period)
        if np.abs(misses).max() < min(1, period / 2) - 1e-6:
            return {"video:rate": _ratio(rate)}
    lines = "".join(f"{start} {duration}\n" for start, duration in times)
    return {
        "video:rate": _ratio(stream.average_rate or stream.guessed_rate),
        "video:tick": _ratio(tick),
        "video:times": lines,
    }


def _as_matroska(stream: av.VideoStream) -> bytes:
    """The header of such a file for the same stream. It states what PyAV does not show."""
    header = io.BytesIO()
    with suppress(av.FFmpegError, ValueError), av.open(header, "w", "matroska") as copy:
        copy.add_stream_from_template(stream, opaque=True)
        copy.start_encoding()
    return header.getvalue()


def _siting(header: bytes) -> str | None:
    found = re.search(rb"\x55\xb7\x81(.)\x55\xb8\x81(.)", header)
    return _SITINGS.get((ord(found[1]), ord(found[2]))) if found else None


def _left_out(box: InputContainer, video: av.VideoStream, side_data: dict[str, bytes], header: bytes) -> Iterator[str]:
    for stream in (each for each in box.streams if each.index != video.index):
        codec = f", {stream.codec_context.name}" if stream.codec_context else ""
        yield f"{'sound' if stream.type == 'audio' else stream.type} (track {stream.index}{codec})"
    if box.chapters():
        yield "chapters"
    if box.format.name.startswith("matroska") and re.search(_CROP, header.partition(b"\x63\xa2")[0], re.DOTALL):
        yield "the margins that a player is to crop"
    yield from (words for name, words in _SIDE_DATA.items() if name in side_data)
