"""The kinds of file that PyAV reads and writes."""

import io
import re
import struct
from dataclasses import dataclass
from importlib.util import find_spec
from typing import BinaryIO, ClassVar

from dithercodec import Error, Format, Limits, Signal, warn
from dithercodec_builtin.formats import boxes
from dithercodec_builtin.formats.byte_ranges import begins_with, read_at
from dithercodec_builtin.formats.libraries import not_installed
from dithercodec_builtin.formats.pictures import png_chunks
from dithercodec_builtin.formats.video import planes


class _Container(Format):
    media = ("image",)
    holds_video = True
    needs_module = "av"
    demuxer: ClassVar[str]
    is_animation: ClassVar[bool] = False
    """If so, a file of one frame is a picture."""

    def is_whole(self, file: BinaryIO) -> bool:
        """Whether the file is complete. A format defines this if FFmpeg does not notice that it is cut short."""
        return True

    def read(self, file: BinaryIO, limits: Limits) -> Signal:
        self._require_pyav("reading")
        from dithercodec_builtin.formats.video import pyav_reader

        video = pyav_reader.read(file, self.demuxer, self.is_whole(file), limits)
        return pyav_reader.as_picture(video) if self.is_animation and video.layout.frame_count == 1 else video

    def _require_pyav(self, job: str) -> None:
        if not find_spec(self.needs_module):
            need = f"{job} {type(self).__name__.upper()} needs PyAV"
            raise Error(f"{not_installed(need, 'video')}. Y4M needs no extra")


@dataclass(frozen=True)
class Mkv(_Container):
    """Matroska and WebM. It is written as FFV1, which is lossless, and with timestamps. Needs the extra 'video'."""

    suffixes = (".mkv",)
    carries_metadata = True
    demuxer = "matroska"

    @classmethod
    def recognises(cls, file: BinaryIO) -> bool:
        return begins_with(file, rb"\x1aE\xdf\xa3")

    def objection(self, signal: Signal) -> str | None:
        if not planes.arrangement_of(signal):
            return f"holds the planes of one video, not {'; '.join(str(part.layout) for part in signal.parts)}"
        return None

    def write(self, file: BinaryIO, signal: Signal) -> None:
        self._require_pyav("writing")
        from dithercodec_builtin.formats.video import pyav_writer

        pyav_writer.write(file, signal)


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
class Gif(_Container):
    """GIF, animated or not; only read. Needs the extra 'video'."""

    suffixes = (".gif",)
    demuxer = "gif"
    is_animation = True

    @classmethod
    def recognises(cls, file: BinaryIO) -> bool:
        return begins_with(file, rb"GIF8[79]a")

    def is_whole(self, file: BinaryIO) -> bool:
        """Pictures (,) and extensions (!) end in runs of bytes that each begin with their length. A ; is the last."""

        def skip_colours(flags: bytes) -> None:
            file.seek(6 << (flags[0] & 7) if flags >= b"\x80" else 0, io.SEEK_CUR)

        skip_colours(read_at(file, 10, 3)[:1])
        while (kind := file.read(1)) in (b",", b"!"):
            if kind == b",":
                skip_colours(file.read(9)[8:])
            file.seek(1, io.SEEK_CUR)
            while length := int.from_bytes(file.read(1)):
                file.seek(length, io.SEEK_CUR)
        return kind == b";"


@dataclass(frozen=True)
class Apng(_Container):
    """Animated PNG, only read. Needs the extra 'video'."""

    suffixes = (".apng",)
    demuxer = "apng"
    is_animation = True

    @classmethod
    def recognises(cls, file: BinaryIO) -> bool:
        return file.read(len(png_chunks.SIGNATURE)) == png_chunks.SIGNATURE and png_chunks.is_animated(file)

    def is_whole(self, file: BinaryIO) -> bool:
        return any(name == b"IEND" for name in png_chunks.names_in(file))
