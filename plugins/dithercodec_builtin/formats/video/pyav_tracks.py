"""The tracks beside a video, from FFmpeg's demuxers into tags and packets. Needs the extra `video`."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

import av
from av.container import InputContainer
from av.stream import Disposition, Stream

from dithercodec import InputError, Packet, Tag, tagging
from dithercodec_builtin.formats.video import ebml, tracks
from dithercodec_builtin.formats.video.tracks import Attachment, Muxer, Track

NANO = 10**9
TRACK_PATH = ebml.SEGMENT, ebml.TRACKS, ebml.TRACK
_EMPTY = {"matroska": {"live": "1"}, "mov": {"movflags": "empty_moov"}, "mp4": {"movflags": "empty_moov"}}
_WORDS = {"audio": "sound", "subtitle": "subtitles"}
_COVER_TYPES = {"png": "image/png", "mjpeg": "image/jpeg", "bmp": "image/bmp"}
_LATEST = 1 << 31
"""In seconds."""


class Beside:
    """What an open file has beside its `video`. `lost` names what cannot be carried."""

    def __init__(self, box: InputContainer, video: Stream) -> None:
        self._box, self._video = box, video
        self.lost: list[str] = []
        self.headers: dict[int, tuple[Muxer, bytes]] = {}
        """Those of the tracks that are carried, by their numbers."""
        muxers: tuple[Muxer, ...] = ("mov", "mp4", "matroska") if "mov" in box.format.name else ("matroska", "mov")
        for stream in box.streams:
            if stream.index == video.index or is_attached(stream) or _is_remade(stream, box):
                continue
            if found := next(((each, header) for each in muxers if (header := _faithful(stream, each))), None):
                self.headers[stream.index] = found
            else:
                self.lost.append(in_words(stream))

    def tags(self, starts: dict[int, Fraction], covers: dict[int, bytes]) -> Iterator[Tag]:
        """`starts` are those of each track's first packet, and `covers` the packets of attached pictures."""
        streams = self._box.streams
        for number, (muxer, header) in self.headers.items():
            delay = round(NANO * max(-starts.get(number, Fraction()), Fraction()))
            track = Track(number, muxer, header, int(streams[number].disposition), delay)
            yield tracks.tag_of(tracks.STREAM + in_words(streams[number]), track)
        if self.headers:
            yield Tag("video:place", f"{self._video.index} {int(self._video.disposition)}".encode())
            yield tracks.tag_of(tracks.TEXTS, {number: dict(streams[number].metadata) for number in self.headers})
        for stream in filter(is_attached, streams):
            kind = stream.metadata.get("mimetype") or _COVER_TYPES.get(_codec_of(stream), "application/octet-stream")
            name = stream.metadata.get("filename") or f"cover.{kind.rpartition('/')[2]}"
            data = covers.get(stream.index) or getattr(stream, "data", b"")
            yield tracks.tag_of(tracks.ATTACHMENT + name, Attachment(kind, data))
        if chapters := self._box.chapters():
            ticks = (NANO * (each["time_base"] or 0) for each in chapters)
            yield tagging.chapters_tag(
                (round(each["start"] * tick), round(each["end"] * tick), each["metadata"])
                for each, tick in zip(chapters, ticks, strict=True)
            )


def is_attached(stream: Stream) -> bool:
    return stream.type == "attachment" or bool(stream.disposition & Disposition.attached_pic)


def _is_remade(stream: Stream, box: InputContainer) -> bool:
    """Whether it is QuickTime's track for the timecode or for the chapters, which a muxer makes from their tags."""
    return stream.type == "data" and ("timecode" in stream.metadata or 0 < len(box.chapters()) == stream.frames)


def in_words(stream: Stream) -> str:
    codec = f", {name}" if (name := _codec_of(stream)) else ""
    return f"{_WORDS.get(stream.type, stream.type)} (track {stream.index}{codec})"


def _codec_of(stream: Stream) -> str:
    return stream.codec_context.codec.canonical_name if stream.codec_context else ""


def header_of(stream: Stream, muxer: Muxer) -> bytes:
    """A file with that track and no packets; or nothing, if the muxer has no place for it."""
    file = io.BytesIO()
    with suppress(av.FFmpegError, ValueError), av.logging.Capture():
        with av.open(file, "w", muxer, container_options={"fflags": "+bitexact", **_EMPTY[muxer]}) as box:
            box.add_stream_from_template(stream, opaque=True)
            box.start_encoding()
        header = file.getvalue()
        return ebml.file_with(ebml.inside(header, *TRACK_PATH)) if muxer == "matroska" else header
    return b""


def opened(header: bytes, muxer: Muxer) -> InputContainer:
    with av.logging.Capture():
        return av.open(io.BytesIO(header), "r", "matroska" if muxer == "matroska" else "mov")


def _faithful(stream: Stream, muxer: Muxer) -> bytes:
    """The track's header, provided that it tells the same codec when it is read."""
    with suppress(av.FFmpegError), opened(header := header_of(stream, muxer), muxer) as box:
        return header if _codec_of(stream) and [*map(_codec_of, box.streams)] == [_codec_of(stream)] else b""
    return b""


def packet_from(found: av.Packet[Stream], usual_start: Fraction) -> Packet:
    """A packet that states no time gets the `usual_start`."""
    tick, stamp = Fraction(found.time_base or 0), found.dts if found.pts is None else found.pts
    start, duration = usual_start if stamp is None else stamp * tick, (found.duration or 0) * tick
    lead = start - found.dts * tick if found.dts is not None else Fraction()
    if max(abs(start), abs(duration), abs(lead)) > _LATEST:
        raise InputError(f"damaged: a packet of its {in_words(found.stream)} lies years from the start")
    side_data = tuple((each.data_type, bytes(each)) for each in found.iter_sidedata())
    is_text = found.stream.type == "subtitle"
    return Packet(found.stream.index, bytes(found), start, duration, lead, found.is_keyframe, is_text, side_data)
