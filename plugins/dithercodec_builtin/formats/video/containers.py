"""The kinds of file that PyAV reads and writes."""

import re
import struct
from dataclasses import dataclass, replace
from importlib.util import find_spec
from typing import BinaryIO, ClassVar, Literal

import numpy as np

from dithercodec import Error, Format, Limits, Signal, warn
from dithercodec_builtin.formats import boxes
from dithercodec_builtin.formats.byte_ranges import begins_with, read_at, size_of
from dithercodec_builtin.formats.libraries import not_installed
from dithercodec_builtin.formats.pictures import png_chunks
from dithercodec_builtin.formats.video import ebml, planes

_START = 1 << 18
"""So many bytes are searched for what a file says before its frames."""
_DV_SEQUENCE = 150 * 80


class _Container(Format):
    media = ("image",)
    holds_video = True
    needs_module = "av"
    demuxer: ClassVar[str]

    def is_whole(self, file: BinaryIO) -> bool:
        """Whether the file is complete. A format defines this if FFmpeg does not notice that it is cut short."""
        return True

    def read(self, file: BinaryIO, limits: Limits) -> Signal:
        _require_pyav("reading", self)
        from dithercodec_builtin.formats.video import pyav_reader

        return pyav_reader.read(file, self.demuxer, self.is_whole(file), limits)

    def _read_forward(self, file: BinaryIO, limits: Limits, start: bytes = b"") -> Signal | None:
        _require_pyav("reading", self)
        from dithercodec_builtin.formats.video import pyav_reader

        return pyav_reader.read_forward(file, self.demuxer, limits, start)


def _require_pyav(job: str, format: Format) -> None:
    if not find_spec("av"):
        need = f"{job} {type(format).__name__.upper()} needs PyAV"
        raise Error(f"{not_installed(need, 'video')}. Y4M needs no extra")


class _OfFfv1(Format):
    """A file that is written with FFV1 for its video, which is lossless, and with all other tracks as they are."""

    media = ("image",)
    holds_video = True
    carries_metadata = True
    streams = True
    muxer: ClassVar[Literal["matroska", "mov"]]

    def objection(self, signal: Signal) -> str | None:
        if not planes.arrangement_of(signal):
            return f"holds the planes of one video, not {'; '.join(str(part.layout) for part in signal.parts)}"
        return None

    def write(self, file: BinaryIO, signal: Signal) -> None:
        _require_pyav("writing", self)
        from dithercodec_builtin.formats.video import pyav_writer

        pyav_writer.write(file, signal, self.muxer, type(self).__name__.upper())


@dataclass(frozen=True)
class Mkv(_OfFfv1, _Container):
    """Matroska and WebM. It is written as lossless FFV1, with the other tracks as they are. Needs the extra 'video'."""

    suffixes = (".mkv",)
    writes_forward = True
    demuxer = muxer = "matroska"

    @classmethod
    def recognises(cls, file: BinaryIO) -> bool:
        return begins_with(file, rb"\x1aE\xdf\xa3")

    def read_forward(self, file: BinaryIO, limits: Limits) -> Signal | None:
        says_more_later = ebml.says_more_later(file.read(_START))
        file.seek(0)
        return None if says_more_later else self._read_forward(file, limits)


@dataclass(frozen=True)
class Mov(_OfFfv1):
    """QuickTime, written as MKV is, with its own timecode and subtitles. `mp4` reads it. Needs the extra 'video'."""

    suffixes = (".mov",)
    muxer = "mov"


@dataclass(frozen=True)
class Mp4(_Container):
    """MP4 and QuickTime, only read. Needs the extra 'video'."""

    suffixes = (".mp4", ".mov", ".m4v")
    demuxer = "mov"

    @classmethod
    def recognises(cls, file: BinaryIO) -> bool:
        """Sound and still pictures come in the same boxes, under other brands."""
        start = rb"....(ftyp(?!avi[fs]|hei[cxms]|hev[cx]|m[is]f1|crx )|moov|mdat)|\0\0\0\x08(wide|free)"
        return begins_with(file, start) and not boxes.is_only_sound(file)

    def read(self, file: BinaryIO, limits: Limits) -> Signal:
        video = super().read(file, limits)
        for aperture in re.findall(rb"(?s)\0\0\0\x28clap(.{16})", boxes.header_box(file, b"moov")):
            wide, per_wide, high, per_high = struct.unpack(">4I", aperture)
            if wide < per_wide * video.layout.line[0] or high < per_high * video.layout.height:
                warn("only the whole frames are read. Left out: the clean aperture, to which a player crops them")
        return video


@dataclass(frozen=True)
class Avi(_Container):
    """AVI, only read. Needs the extra 'video'."""

    suffixes = (".avi",)
    demuxer = "avi"

    @classmethod
    def recognises(cls, file: BinaryIO) -> bool:
        return begins_with(file, rb"RIFF....AVI ")

    def is_whole(self, file: BinaryIO) -> bool:
        """A long file is several RIFF chunks. One that was written to a pipe states no size."""
        end = 0
        while (head := read_at(file, end, 8))[:4] == b"RIFF" and head[4:] not in (bytes(4), b"\xff" * 4):
            end += 8 + int.from_bytes(head[4:], "little")
        return end <= size_of(file)


@dataclass(frozen=True)
class Mxf(_Container):
    """MXF, only read. Needs the extra 'video'."""

    suffixes = (".mxf",)
    demuxer = "mxf"

    @classmethod
    def recognises(cls, file: BinaryIO) -> bool:
        return begins_with(file, rb"\x06\x0e\x2b\x34\x02\x05\x01\x01\x0d\x01\x02\x01\x01\x02")

    def is_whole(self, file: BinaryIO) -> bool:
        """Its first partition says where the last one lies. A length of over 127 is preceded by its own."""
        length = int.from_bytes(read_at(file, 16, 1))
        return int.from_bytes(read_at(file, 17 + max(length - 128, 0) + 24, 8)) < size_of(file)


@dataclass(frozen=True)
class Dv(_Container):
    """DV as it comes from a tape, only read. Needs the extra 'video'."""

    suffixes = (".dv", ".dif")
    demuxer = "dv"

    @classmethod
    def recognises(cls, file: BinaryIO) -> bool:
        return begins_with(file, rb"\x1f\x07\0[\x3f\xbf]")

    def is_whole(self, file: BinaryIO) -> bool:
        """A frame is a multiple of 10 sequences at 60 Hz, and of 12 at 50 Hz."""
        return not size_of(file) % (_DV_SEQUENCE * (12 if read_at(file, 3, 1) >= b"\x80" else 10))

    def read_forward(self, file: BinaryIO, limits: Limits) -> Signal | None:
        """FFmpeg looks for the timecode only where it can seek."""
        start = file.read(_START)
        file.seek(0)
        return self._read_forward(file, limits, start)


class Animation(_Container):
    """A file of one frame is a picture."""

    def plays(self, file: BinaryIO) -> int:
        """How often it is to be played; 0 is for ever."""
        raise NotImplementedError

    def read(self, file: BinaryIO, limits: Limits) -> Signal:
        video, plays = super().read(file, limits), self.plays(file)
        if video.layout.frame_count == 1:
            return Signal.image(np.concatenate(next(video.frames()).planes, axis=-1))
        return replace(video, metadata=(*video.metadata, *planes.tags_of({"video:loops": str(plays)})))


@dataclass(frozen=True)
class Apng(Animation):
    """Animated PNG, only read. Needs the extra 'video'."""

    suffixes = (".apng",)
    demuxer = "apng"

    @classmethod
    def recognises(cls, file: BinaryIO) -> bool:
        return file.read(len(png_chunks.SIGNATURE)) == png_chunks.SIGNATURE and png_chunks.is_animated(file)

    def is_whole(self, file: BinaryIO) -> bool:
        return any(name == b"IEND" for name in png_chunks.names_in(file))

    def plays(self, file: BinaryIO) -> int:
        stated = re.search(rb"(?s)\0\0\0\x08acTL....(....)", read_at(file, 0, _START))
        return int.from_bytes(stated[1]) if stated else 0
