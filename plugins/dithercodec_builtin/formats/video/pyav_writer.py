"""FFV1 in Matroska, as archives want it: level 3, with checksums, each frame by itself. Needs the extra `video`."""

import re
from base64 import b64encode
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import pairwise
from typing import BinaryIO

import av

from dithercodec import ConfigError, Signal, Tag, tagging, warn
from dithercodec_builtin.formats.byte_ranges import read_at
from dithercodec_builtin.formats.video import planes
from dithercodec_builtin.formats.video.pyav_frames import (
    FULL_RANGE,
    LIMITED_RANGE,
    RECIPE_KEY,
    TRACK,
    frame_of,
    name_for,
)

_FFV1 = {"coder": "range_tab", "context": "1", "g": "1"}
_IN_SLICES = {"level": "3", "slicecrc": "1"}
"""FFmpeg cannot slice a tiny frame. With a quarter of the chroma's columns, it loses some at the edges of slices."""
_MATROSKA = {"fflags": "+bitexact", "write_crc32": "0"}
_FIELDS = {"p": (1, "prog"), "t": (2, "tff"), "b": (3, "bff")}
"""FFmpeg's field order, and the word of its filter."""
_FINEST_TIME = Fraction(1, 1000)
_SIDES = 14
"""The bytes that the display's width and height take. Room for them is held in the track's name."""
_NAME = b"\x53\x6e"


def write(file: BinaryIO, video: Signal) -> None:
    layout, texts, arrangement = video.layout, planes.texts_in(video), planes.arrangement_of(video)
    assert arrangement
    format = name_for(layout, *arrangement)
    if format not in {each.name for each in av.Codec("ffv1", "w").video_formats or ()}:
        raise ConfigError(f"FFV1 has no pixel format {format}. Write Y4M or TIFF instead")
    carried = {name for name in texts if name.startswith("video:") and texts[name] != "m"}
    rate = _fraction(texts.get("video:rate", planes.USUAL_RATE))
    with av.open(file, "w", "matroska", container_options=_MATROSKA) as box:
        box.metadata.update(_metadata(video))
        is_sliced = min(layout.height, layout.line[0]) >= 16 and arrangement[0] not in ("411", "410")
        siting = {"chroma_sample_location": texts.get("video:siting", "unknown")}
        stream = box.add_stream("ffv1", rate, _FFV1 | (_IN_SLICES if is_sliced else {"level": "1"}) | siting)
        assert isinstance(stream, av.VideoStream)
        stream.width, stream.height, stream.pix_fmt = layout.line[0], layout.height, format
        tick, times = _timing(texts, rate, layout.frame_count)
        stream.codec_context.time_base = tick
        title = (own := dict(_track_tags(video))).get("title", "")
        stream.metadata.update(own | ({"title": _with_room(title)} if "video:aspect" in texts else {}))
        mark = _described(stream, texts, layout.limited)
        if any(0 < (later - start) * tick < _FINEST_TIME for (start, _), (later, _) in pairwise(times)):
            warn("MKV counts whole milliseconds, and some frames are closer than that. Their times are rounded")
        for arrays, (start, duration) in zip(planes.frames_of(video), times, strict=True):
            frame = mark(frame_of(arrays, format))
            frame.pts, frame.time_base = start, tick
            for packet in stream.encode(frame):
                packet.duration = duration
                box.mux(packet)
        box.mux(stream.encode())
    aspect = texts.get("video:aspect")
    if aspect and not _state_aspect(file, title, _fraction(aspect) * layout.line[0] / layout.height):
        carried.remove("video:aspect")
    planes.warn_of_others(video, [*carried, TRACK, tagging.RECIPE, tagging.comments_tag(()).name], "MKV")


def _fraction(text: str) -> Fraction:
    return Fraction(text.replace(":", "/"))


def _metadata(video: Signal) -> Iterator[tuple[str, str]]:
    for number, part in enumerate(video.parts):
        for tag in part.metadata:
            yield from ((name, text.decode(errors="replace")) for name, text in tagging.comments_in(tag))
            if tag.name == tagging.RECIPE:
                yield RECIPE_KEY.format(number), b64encode(tag.data).decode()


def _track_tags(video: Signal) -> Iterator[tuple[str, str]]:
    comments = Tag(tagging.comments_tag(()).name, dict(video.metadata).get(TRACK, b""))
    return ((name.lower(), text.decode(errors="replace")) for name, text in tagging.comments_in(comments))


def _timing(texts: dict[str, str], rate: Fraction, count: int) -> tuple[Fraction, list[tuple[int, ...]]]:
    """A tick, and so many for the start and the duration of each frame."""
    if "video:times" in texts and "video:tick" in texts:
        lines = texts["video:times"].splitlines()
        return _fraction(texts["video:tick"]), [tuple(map(int, line.split())) for line in lines]
    return 1 / rate, [(number, 1) for number in range(count)]


def _described(
    stream: av.VideoStream, texts: dict[str, str], limited: bool
) -> Callable[[av.VideoFrame], av.VideoFrame]:
    """Tells the stream how it is to be shown. Returns what tells each frame, since FFV1 states the fields again."""
    codec = stream.codec_context
    if "video:range" in texts or not limited or len(stream.format.components) < 3:  # grey is taken to be full
        codec.color_range = LIMITED_RANGE if limited else FULL_RANGE
    if "video:colour" in texts:
        codec.color_primaries, codec.color_trc, codec.colorspace = map(int, texts["video:colour"].split())
    if "video:display" in texts:
        stream.set_display_matrix(list(map(int, texts["video:display"].split())))
    codec.field_order, word = _FIELDS.get(texts.get("video:interlacing", ""), (0, "prog"))
    graph = av.filter.Graph()
    source = graph.add_buffer(width=stream.width, height=stream.height, format=stream.format, time_base=codec.time_base)
    graph.link_nodes(source, graph.add("setfield", word), graph.add("buffersink")).configure()

    def marked(frame: av.VideoFrame) -> av.VideoFrame:
        graph.vpush(frame)
        return graph.vpull()

    return marked


def _with_room(title: str) -> str:
    """The title, padded to leave room for `_state_aspect`. Without a title, the name's whole element makes way."""
    return title + "#" * (_SIDES if title else _SIDES - len(_NAME) - 1)


def _state_aspect(file: BinaryIO, title: str, display: Fraction) -> bool:
    """PyAV cannot. So in the header, the track's name makes way for the display's sides, and their unit is set."""
    name = _NAME + b"(.{1,3})" + re.escape(_with_room(title).encode())
    up_to_the_unit = rb"(.*?\xe0)([\x80-\xf0])(\xb0[\x81-\x84].*?)\x54\xb2\x81\x04"
    found = re.search(name + up_to_the_unit, read_at(file, 0, 4096 + len(name)), re.DOTALL)
    if not found or max(display.numerator, display.denominator) >> 32:
        return False
    length, before, size, fields = found.groups()
    before = (_NAME + (int.from_bytes(length) - _SIDES).to_bytes(len(length)) + title.encode()) * bool(title) + before
    sides = b"\x54\xb0\x84" + display.numerator.to_bytes(4) + b"\x54\xba\x84" + display.denominator.to_bytes(4)
    file.seek(found.start())
    file.write(before + bytes([size[0] + len(sides)]) + fields + sides + b"\x54\xb2\x81\x03")
    return True
