"""The tracks beside a video, from tags and packets into FFmpeg's muxers. Needs the extra `video`."""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress
from fractions import Fraction
from typing import get_args

import av
from av.container import OutputContainer
from av.packet import PacketSideData, PktSideDataT
from av.stream import Disposition, Stream

from dithercodec import InputError, Packet, Signal, tagging, warn
from dithercodec_builtin.formats.video import ebml, tracks
from dithercodec_builtin.formats.video.pcm_chunks import PcmChunks
from dithercodec_builtin.formats.video.pyav_tracks import NANO, TRACK_PATH, header_of, opened
from dithercodec_builtin.formats.video.tracks import Attachment, Muxer, Texts, Track

_SIDE_DATA = get_args(PktSideDataT)
_SUBTITLES = 0x11
"""Matroska's number for that kind of track."""


class Others:
    """Puts a video's other tracks into `box`, as far as its muxer holds them. `carried` names their tags."""

    def __init__(self, box: OutputContainer, muxer: Muxer, video: Signal) -> None:
        self._box, self._muxer, self._video = box, muxer, video
        self._tracks, self._texts = list(tracks.found_in(video, tracks.STREAM, Track)), tracks.texts_in(video)
        self._streams: dict[int, Stream] = {}
        self._timed_text: set[int] = set()
        self._chunks: dict[int, PcmChunks] = {}
        self._last: dict[int, Fraction] = {}
        self.carried: list[str] = []

    def add_tracks(self, numbers: range) -> None:
        for name, track in self._tracks:
            with suppress(av.FFmpegError, ValueError, IndexError):
                if track.number in numbers:
                    self._add(name, track)

    def add_the_rest(self) -> None:
        """Chapters and attachments."""
        for tag in self._video.metadata:
            if chapters := tagging.chapters_in(tag):
                tick = Fraction(1, NANO)
                self._box.set_chapters(
                    [
                        {"id": number, "start": start, "end": end, "time_base": tick, "metadata": texts}
                        for number, (start, end, texts) in enumerate(chapters, 1)
                    ]
                )
                self.carried.append(tag.name)
        for name, (media_type, data) in tracks.found_in(self._video, tracks.ATTACHMENT, Attachment):
            if self._muxer == "matroska" and data:
                self._box.add_attachment(name.removeprefix(tracks.ATTACHMENT), media_type, data)
                self.carried.append(name)

    def mux(self, packets: Iterable[Packet]) -> None:
        for packet in packets:
            chunks = self._chunks.get(packet.track)
            self._write(chunks.ready_after(packet) if chunks else [packet])

    def finish(self) -> None:
        for chunks in self._chunks.values():
            self._write(chunks.remaining())

    def _write(self, packets: Iterable[Packet]) -> None:
        for packet in packets:
            data = packet.data
            if packet.track in self._timed_text and (self._muxer == "matroska" or not _plain_text(data)):
                data = _plain_text(data)  # an empty one ends the one before, and QuickTime's muxer writes those itself
            if data and (stream := self._streams.get(packet.track)) is not None:
                self.in_order(_for_ffmpeg(packet, data, stream))

    def in_order(self, packet: av.Packet[Stream]) -> None:
        """Mux a packet. One that lies before the last of its track, as after a glitch on a tape, is put after it."""
        stream, tick = packet.stream, packet.time_base
        assert packet.dts is not None
        assert packet.pts is not None
        assert stream.time_base
        earliest = self._last.get(stream.index, -math.inf) + (stream.time_base if self._muxer == "mov" else 0)
        if packet.dts * tick < earliest:
            warn(f"the times of track {stream.index} run backwards, so some of its packets are moved later")
            packet.dts = math.ceil(earliest / tick)
        packet.pts, self._last[stream.index] = max(packet.pts, packet.dts), packet.dts * tick
        try:
            self._box.mux(packet)
        except av.ArgumentError as cause:
            raise InputError(f"a packet of track {stream.index} has times that this format cannot hold") from cause

    def _add(self, name: str, track: Track) -> None:
        with opened(track.header, track.muxer) as source:
            is_timed_text = source.streams[0].codec_context.name == "mov_text"
            header = track.header if track.muxer == self._muxer else header_of(source.streams[0], self._muxer)
        if self._muxer == "matroska" and is_timed_text:
            warn(f"MKV has no mov_text, so the {name.removeprefix(tracks.STREAM)} become SubRip, without their styles")
            header = ebml.file_with(ebml.new_track(_SUBTITLES, b"S_TEXT/UTF8"))
        elif self._muxer == "matroska" and header and track.delay:
            header = _with_delay(header, track.delay)
        with opened(header, self._muxer) as template:
            stream = self._box.add_stream_from_template(template.streams[0], opaque=True)
        stream.disposition = Disposition(track.disposition)
        stream.metadata.update(as_written(self._texts.get(track.number, {})))
        self._streams[track.number] = stream
        if is_timed_text:
            self._timed_text.add(track.number)
        if self._muxer == "mov" and isinstance(stream, av.AudioStream) and str(stream.name).startswith("pcm_"):
            self._chunks[track.number] = PcmChunks(stream.rate)
        self.carried.append(name)


def as_written(texts: Texts) -> Texts:
    """A track's texts. FFmpeg reads QuickTime's title as its name."""
    return {"title" if name == "name" and "title" not in texts else name: text for name, text in texts.items()}


def _with_delay(header: bytes, delay: int) -> bytes:
    """Matroska has no times before 0. A track that begins earlier states by how much."""
    fields = ebml.inside(header, *TRACK_PATH)
    is_stated = ebml.inside(fields, ebml.CODEC_DELAY)
    return header if is_stated else ebml.file_with(fields, ebml.element(ebml.CODEC_DELAY, delay))


def _plain_text(sample: bytes) -> bytes:
    """That of QuickTime's timed text, which states its length first."""
    return sample[2 : 2 + int.from_bytes(sample[:2])]


def _for_ffmpeg(packet: Packet, data: bytes, stream: Stream) -> av.Packet[Stream]:
    made, tick = av.Packet(data), stream.time_base
    assert tick
    made.stream, made.time_base, made.is_keyframe = stream, tick, packet.is_key
    made.pts, made.dts = round(packet.start / tick), round((packet.start - packet.lead) / tick)
    made.duration = round(packet.duration / tick)
    for name, contents in packet.side_data:
        if name in _SIDE_DATA and contents:
            side_data = PacketSideData(_SIDE_DATA.index(name), len(contents))  # type: ignore[call-arg]
            side_data.update(contents)
            made.set_sidedata(side_data)
    return made
