"""Video through FFmpeg's decoders. Importing this module needs the extra `video`.

Nothing says for sure how many frames a file has. So a first pass counts them, and each later one decodes them again.
"""

from __future__ import annotations

import io
import logging
import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain
from typing import BinaryIO, cast

import av
from av.stream import Stream

from dithercodec import Frame, InputError, Limits, Packet, Signal, Tag, warn
from dithercodec_builtin.formats.byte_ranges import Cursor
from dithercodec_builtin.formats.libraries import decoding_as
from dithercodec_builtin.formats.video import planes, pyav_tags
from dithercodec_builtin.formats.video.planes import frame_named
from dithercodec_builtin.formats.video.pyav_frames import RECIPE_KEY, Pixels
from dithercodec_builtin.formats.video.pyav_tracks import Beside, is_attached, packet_from

_WITH_ALPHA = {"vp8": "libvpx", "vp9": "libvpx-vp9"}
_QUIET = logging.NullHandler()
"""Without a handler, Python would print what FFmpeg's own threads log."""


def read(file: BinaryIO, demuxer: str, is_whole: bool, limits: Limits) -> Signal:
    counting = _Pass(Cursor(file), demuxer, limits, is_whole)
    first, pixels = counting.first, counting.pixels
    times: list[tuple[int | None, int]] = []
    is_opaque = pixels.is_opaque(first)
    counting.decodes = is_opaque or not counting.has_a_packet_to_a_frame
    for frame in counting.frames():
        planes.check(pixels.layouts, len(times) + 1, limits)
        times.append((frame.pts, frame.duration or 0))
        is_opaque = is_opaque and pixels.is_opaque(cast(av.VideoFrame, frame))
        counting.packets.clear()
    layouts = pixels.layouts[: -1 if is_opaque else None]

    def frames() -> Iterator[Frame]:
        every = _Pass(Cursor(file), demuxer, limits).with_packets()
        return (Frame(pixels.planes_in(frame)[: len(layouts)], packets) for frame, packets in every)

    tags = counting.tags(pyav_tags.timing(counting.stream, times))
    video = Signal.video(layouts, len(times), frames, tags, has_packets=bool(counting.beside.headers))
    return pyav_tags.with_recipes(video, counting.box)


def read_forward(pipe: BinaryIO, demuxer: str, limits: Limits, start: bytes) -> Signal | None:
    """None if the frames have recipes, which need all of them; or an alpha that may turn out to say nothing.

    If there is a `start`, the text tags are read from it as from a file.
    """
    only = _Pass(pipe, demuxer, limits)
    if RECIPE_KEY.format(0) in only.box.metadata or only.pixels.is_opaque(only.first):
        return None
    if start:
        with decoding_as("video"), av.logging.Capture(), av.open(io.BytesIO(start), "r", demuxer) as box:
            only.box.metadata.update(box.metadata)
    rate = only.stream.guessed_rate or planes.fraction_of(planes.USUAL_RATE)

    def frames() -> Iterator[Frame]:
        for number, (frame, packets) in enumerate(only.with_packets()):
            planes.check(only.pixels.layouts, number + 1, limits)
            yield Frame(only.pixels.planes_in(frame), packets, pyav_tags.own_time(frame, number, rate))

    return Signal.video(only.pixels.layouts, None, frames, only.tags({"video:rate": pyav_tags.ratio(rate)}))


class _Pass:
    """One pass over a file, of which the `first` frame is decoded at once.

    Damage and a short file are refused here, since FFmpeg would patch over them. Of some, it tells only in its log.
    """

    def __init__(self, file: BinaryIO | Cursor, demuxer: str, limits: Limits, is_whole: bool = True) -> None:
        av.logging.set_level(av.logging.get_level() or av.logging.ERROR)
        av.logging.set_skip_repeated(False)
        logging.getLogger("libav").addHandler(_QUIET)
        self._capture, self._count, self._is_whole = av.logging.Capture(), 0, is_whole
        with self._capture as self._log, decoding_as("video"):
            try:
                self.box = av.open(cast(BinaryIO, file), "r", demuxer, metadata_errors="replace")
            except av.FFmpegError as cause:
                raise self._damaged(next(self._errors(), cause.strerror)) from cause
            stream = next((each for each in self.box.streams.video if not is_attached(each)), None)
            if stream is None or stream.codec_context is None:
                raise InputError("it has no video track that FFmpeg can decode")
            limits.check("pixels", stream.width * stream.height)
            self.stream, self.beside = stream, Beside(self.box, stream)
        self._packets_so_far = 0
        self.decodes = True
        """If this is unset, the packets stand for their frames from then on."""
        self.packets: list[Packet] = []
        """Those of other tracks that have been passed, and not yet taken."""
        self._starts: dict[int, Fraction] = {}
        self._ends: dict[int, Fraction] = {}
        self._covers: dict[int, bytes] = {}
        self._rest = self._captured(self._decoded())
        self.first = cast(av.VideoFrame, next(self._rest))
        self.pixels = Pixels.of(self.first)

    @property
    def has_a_packet_to_a_frame(self) -> bool:
        """Whether that is so for the codec, and its decoder holds no frame back."""
        codec = self.stream.codec_context.codec
        return self._packets_so_far == 1 and (codec.intra_only or codec.name == "ffv1")

    def frames(self) -> Iterator[av.VideoFrame | av.Packet[Stream]]:
        return chain([self.first], self._rest)

    def with_packets(self) -> Iterator[tuple[av.VideoFrame, list[Packet]]]:
        """Each frame, and the packets that have come by the time that the next is decoded."""
        held = self.first
        for frame in chain(self._rest, [None]):
            packets, self.packets = self.packets, []
            yield held, packets
            held = cast(av.VideoFrame, frame)

    def tags(self, timing: dict[str, str | None]) -> list[Tag]:
        with self._capture, decoding_as("video"):
            own = pyav_tags.of_video(self.box, self.stream, self.first, self.pixels, timing, self.beside.lost)
            return [*own, *self.beside.tags(self._starts, self._covers)]

    def _captured(
        self, frames: Iterator[av.VideoFrame | av.Packet[Stream]]
    ) -> Iterator[av.VideoFrame | av.Packet[Stream]]:
        """The log is captured only while a frame is made, since other files are read and written in between."""
        while True:
            with self._capture, decoding_as("video"):
                if (frame := next(frames, None)) is None:
                    return
            yield frame

    def _decoded(self) -> Iterator[av.VideoFrame | av.Packet[Stream]]:
        decoder, form = _decoder_for(self.stream), None
        # A frame that leans on others draws complaints after a cut, though it is whole. One that stands alone does not.
        decoder.options = {"err_detect": "crccheck" + "+explode" * decoder.codec.intra_only}
        try:
            for packet in self._of_the_video():
                self._packets_so_far += 1
                for frame in decoder.decode(packet) if self.decodes else _standing_for_a_frame(packet):
                    if isinstance(frame, av.VideoFrame):
                        self._check(frame, form := form or _form(frame))
                    yield frame
                    self._count += 1
        except av.FFmpegError as cause:
            raise self._damaged(next(self._errors(), cause.strerror)) from cause
        self._check_the_end()

    def _of_the_video(self) -> Iterator[av.Packet[Stream]]:
        for packet in self.box.demux():
            number = packet.stream.index
            if packet.is_corrupt:
                raise self._damaged("some of its bytes are missing")
            if number == self.stream.index:
                yield packet
            elif number in self.beside.headers and packet.size:
                self.packets.append(kept := packet_from(packet, self._ends.get(number, Fraction())))
                self._starts.setdefault(number, kept.start)
                self._ends[number] = kept.start + kept.duration
            elif is_attached(packet.stream) and packet.size:
                self._covers[number] = bytes(packet)

    def _check(self, frame: av.VideoFrame, form: str) -> None:
        if frame.is_corrupt or any(self._errors("ffv1")):
            raise self._damaged(next(self._errors("ffv1"), "it cannot be decoded whole"))
        if _form(frame) != form:
            raise InputError(f"it changes from {form} to {_form(frame)} at {frame_named(self._count)}")

    def _check_the_end(self) -> None:
        box, stream, size = self.box, self.stream, self.box.size or 0
        is_whole = self._is_whole and (size <= 0 or all(each.pos + each.size <= size for each in stream.index_entries))
        if any(self._errors(box.format.name)):
            stated = stream.frames or round((box.duration or 0) / av.time_base * (stream.guessed_rate or 0))
            is_whole = is_whole and self._count >= (stated or math.inf)
        if not (is_whole and self._count):
            raise self._damaged(next(self._errors(box.format.name), "the file ends too soon"))
        if remark := next(self._errors(), None):
            warn(f"part of the file is not valid: {remark}")

    def _errors(self, author: str = "") -> Iterator[str]:
        lines = ((name, text) for level, name, text in self._log if level <= av.logging.ERROR)
        return (text.strip() for name, text in lines if name.startswith(author))

    def _damaged(self, cause: str | None) -> InputError:
        return InputError(f"truncated or damaged at {frame_named(self._count)}: {cause}")


def _standing_for_a_frame(packet: av.Packet[Stream]) -> Iterable[av.Packet[Stream]]:
    return [packet] if packet.size and not packet.is_discard else []


def _form(frame: av.VideoFrame) -> str:
    return f"{frame.width} x {frame.height} {frame.format.name}"


def _decoder_for(stream: av.VideoStream) -> av.VideoCodecContext:
    """WebM keeps alpha beside the packets, where FFmpeg's own decoders do not look."""
    has_alpha = any(name.lower() == "alpha_mode" and text == "1" for name, text in stream.metadata.items())
    if not has_alpha or (name := _WITH_ALPHA.get(stream.codec_context.name)) is None:
        return stream.codec_context
    if name not in av.codecs_available:
        raise InputError(
            f"its alpha needs the decoder {name}, which this build of PyAV lacks. Install PyAV's own wheel"
        )
    return cast(av.VideoCodecContext, av.CodecContext.create(name, "r"))
