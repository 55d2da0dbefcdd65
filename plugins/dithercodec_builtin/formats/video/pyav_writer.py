"""FFV1 in Matroska or QuickTime, as archives want it: level 3, with checksums, each frame by itself.

Importing this module needs the extra `video`.
"""

import math
from base64 import b64encode
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from typing import BinaryIO, cast

import av
from av.container import OutputContainer
from av.stream import Disposition, Stream

from dithercodec import ConfigError, Layout, Signal, Tag, tagging, warn
from dithercodec_builtin.formats.video import planes
from dithercodec_builtin.formats.video.matroska_video import HEADER_BYTES, StatingAspect, template
from dithercodec_builtin.formats.video.planes import fraction_of
from dithercodec_builtin.formats.video.pyav_frames import (
    FULL_RANGE,
    LIMITED_RANGE,
    RECIPE_KEY,
    TRACK,
    frame_of,
    name_for,
)
from dithercodec_builtin.formats.video.pyav_muxing import Others, as_written
from dithercodec_builtin.formats.video.pyav_tracks import opened
from dithercodec_builtin.formats.video.tracks import Muxer

_IN_SLICES = {"level": "3", "slicecrc": "1"}
"""FFmpeg cannot slice a tiny frame. With a quarter of the chroma's columns, it loses some at the edges of slices."""
_FOR_ALL = {"fflags": "+bitexact", "max_interleave_delta": "1000000"}
"""By default, ten seconds of frames would wait in memory for the next subtitle."""
_OPTIONS = {
    "matroska": {"write_crc32": "0"},
    "mov": {"movflags": "use_metadata_tags", "movie_timescale": "600000", "strict": "unofficial"},
}
_FIELDS = {"p": (1, "prog"), "t": (2, "tff"), "b": (3, "bff")}
"""FFmpeg's field order, and the word of its filter."""
_MILLISECOND, _FINEST_TICK = Fraction(1, 1000), 90_000


def write(file: BinaryIO, video: Signal, muxer: Muxer, label: str) -> None:
    layout, texts = video.layout, planes.texts_in(video)
    own = as_written(dict(_track_tags(video)))
    display = fraction_of(texts.get("video:aspect", "1:1")) * layout.line[0] / layout.height
    needs_aspect = muxer == "matroska" and "video:aspect" in texts
    stating = StatingAspect(file, own.get("title", ""), display) if needs_aspect and _fits(display) else None
    number, disposition = map(int, texts.get("video:place", "0 0").split())
    encoder = _encoder(video, texts)
    with _writing(cast(BinaryIO, stating or file), muxer) as box:
        box.metadata.update(_metadata(video))
        others = Others(box, muxer, video)
        others.add_tracks(range(number))
        stream = _stream(box, encoder, layout, texts)
        stream.disposition = Disposition(disposition)
        stream.metadata.update(own | ({"title": stating.padded} if stating else {}))
        others.add_tracks(range(number, 1 << 31))
        others.add_the_rest()
        _mux(video, texts, encoder, stream, others)
    left_out = {name for name, text in texts.items() if not name.startswith("video:") or text == "m"} | {"video:loops"}
    left_out |= {"video:aspect"} if needs_aspect and not (stating and stating.is_stated) else set()
    if muxer == "mov":
        left_out |= {"video:siting"}
    if muxer == "mov" and len(video.parts) > 2 and not layout.limited:
        warn("MOV cannot say that these frames have the full range, so players show them too harshly. Write MKV")
    carried = [*texts.keys() - left_out, *others.carried, TRACK, tagging.RECIPE, tagging.comments_tag(()).name]
    planes.warn_of_others(video, carried, label)


@contextmanager
def _writing(file: BinaryIO, muxer: Muxer) -> Iterator[OutputContainer]:
    """After a failure, such as a full disk, closing fails too. That must not hide the cause."""
    box = av.open(file, "w", muxer, container_options=_FOR_ALL | _OPTIONS[muxer], buffer_size=HEADER_BYTES)
    try:
        yield box
        box.close()
    finally:
        with suppress(av.FFmpegError, OSError):
            box.close()


def _fits(display: Fraction) -> bool:
    return not max(display.as_integer_ratio()) >> 32


def _encoder(video: Signal, texts: dict[str, str]) -> av.VideoCodecContext:
    layout, arrangement = video.layout, planes.arrangement_of(video)
    assert arrangement
    format, encoder = name_for(layout, *arrangement), av.CodecContext.create("ffv1", "w")
    if format not in {each.name for each in encoder.codec.video_formats or ()}:
        raise ConfigError(f"FFV1 has no pixel format {format}. Write Y4M or TIFF instead")
    is_sliced = min(layout.height, layout.line[0]) >= 16 and arrangement[0] not in ("411", "410")
    encoder.options = {"g": "1"} | (_IN_SLICES if is_sliced else {"level": "1"})
    _describe(encoder, layout, format, texts)
    encoder.open()
    return encoder


def _stream(box: OutputContainer, encoder: av.VideoCodecContext, layout: Layout, texts: dict[str, str]) -> Stream:
    """PyAV refuses FFV1 in QuickTime, where FFmpeg allows it. So there it is another codec's, under FFV1's name."""
    is_mov = box.format.name == "mov"
    with opened(template(b"V_MJPEG" if is_mov else b"V_FFV1", texts), "matroska") as source:
        stream = box.add_stream_from_template(source.streams.video[0], opaque=False)
    codec = stream.codec_context
    _describe(codec, layout, str(encoder.pix_fmt), texts)
    stream.time_base, codec.extradata = encoder.time_base, encoder.extradata
    if is_mov:
        codec.codec_tag = "FFV1"
    if is_mov and "video:aspect" in texts:
        codec.sample_aspect_ratio = fraction_of(texts["video:aspect"])
    if "video:display" in texts:
        stream.set_display_matrix(list(map(int, texts["video:display"].split())))
    return stream


def _tick(texts: dict[str, str], rate: Fraction) -> Fraction:
    """One that counts the frames' times exactly. Those that they state themselves are whole milliseconds."""
    if "video:times" in texts and "video:tick" in texts:
        return fraction_of(texts["video:tick"])
    both = math.lcm(rate.numerator, _MILLISECOND.denominator)
    return Fraction(1, both if both <= _FINEST_TICK else max(rate.numerator, _FINEST_TICK))


def _mux(video: Signal, texts: dict[str, str], encoder: av.VideoCodecContext, stream: Stream, others: Others) -> None:
    """FFV1 holds no frame back."""
    box, mark, before = cast(OutputContainer, stream.container), _marker(encoder, texts), None
    box.start_encoding()
    tick, format = encoder.time_base, str(encoder.pix_fmt)
    assert tick
    assert stream.time_base
    for frame, (start, duration) in planes.with_times(video.frames(), texts):
        if before is not None and 0 < start - before < stream.time_base == _MILLISECOND:
            warn("MKV counts whole milliseconds, and some frames are closer than that. Their times are rounded")
        picture, before = mark(frame_of(frame.planes, format)), start
        picture.pts, picture.time_base = round(start / tick), tick
        others.mux(frame.packets)
        (packet,) = encoder.encode(picture)
        packet.stream, packet.duration = stream, round(duration / tick)
        others.in_order(packet)
    others.finish()


def _metadata(video: Signal) -> Iterator[tuple[str, str]]:
    for number, part in enumerate(video.parts):
        for tag in part.metadata:
            yield from _texts_in(tag)
            if tag.name == tagging.RECIPE:
                yield RECIPE_KEY.format(number), b64encode(tag.data).decode()


def _track_tags(video: Signal) -> Iterator[tuple[str, str]]:
    return _texts_in(Tag(tagging.comments_tag(()).name, dict(video.metadata).get(TRACK, b"")))


def _texts_in(tag: Tag) -> Iterator[tuple[str, str]]:
    return ((name.lower(), text.decode(errors="replace")) for name, text in tagging.comments_in(tag))


def _describe(codec: av.VideoCodecContext, layout: Layout, format: str, texts: dict[str, str]) -> None:
    """Tell it what the frames are, and how they are to be shown."""
    rate = fraction_of(texts.get("video:rate", planes.USUAL_RATE))
    codec.width, codec.height, codec.pix_fmt = layout.line[0], layout.height, format
    codec.framerate, codec.time_base, codec.field_order = rate, _tick(texts, rate), _fields(texts)[0]
    if "video:range" in texts or not layout.limited or format.startswith("gray"):  # grey is taken to be full
        codec.color_range = LIMITED_RANGE if layout.limited else FULL_RANGE
    if "video:colour" in texts:
        codec.color_primaries, codec.color_trc, codec.colorspace = map(int, texts["video:colour"].split())


def _fields(texts: dict[str, str]) -> tuple[int, str]:
    return _FIELDS.get(texts.get("video:interlacing", ""), (0, "prog"))


def _marker(encoder: av.VideoCodecContext, texts: dict[str, str]) -> Callable[[av.VideoFrame], av.VideoFrame]:
    """What tells each frame its fields, since FFV1 states them again."""
    graph, tick = av.filter.Graph(), encoder.time_base
    source = graph.add_buffer(width=encoder.width, height=encoder.height, format=encoder.format, time_base=tick)
    graph.link_nodes(source, graph.add("setfield", _fields(texts)[1]), graph.add("buffersink")).configure()

    def marked(frame: av.VideoFrame) -> av.VideoFrame:
        graph.vpush(frame)
        return graph.vpull()

    return marked
