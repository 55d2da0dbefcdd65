"""The kinds of sound file that PyAV reads."""

from dataclasses import dataclass
from typing import BinaryIO, ClassVar

from dithercodec import Error, Format, Limits, Signal
from dithercodec_builtin.formats import boxes
from dithercodec_builtin.formats.byte_ranges import begins_with
from dithercodec_builtin.formats.libraries import not_installed


def read_packed(file: BinaryIO, demuxer: str, kind: str, limits: Limits) -> Signal:
    try:
        from dithercodec_builtin.formats.sound import pyav
    except ImportError as cause:
        raise Error(not_installed(f"reading {kind} needs PyAV", "video")) from cause
    return pyav.read(file, demuxer, limits)


class _Packed(Format):
    media = ("audio",)
    needs_module = "av"
    is_fallback = True
    demuxer: ClassVar[str]

    def read(self, file: BinaryIO, limits: Limits) -> Signal:
        return read_packed(file, self.demuxer, type(self).__name__.upper(), limits)


@dataclass(frozen=True)
class M4a(_Packed):
    """ALAC and AAC with their tags and covers, only read. Needs the extra 'video'."""

    suffixes = (".m4a",)
    demuxer = "mov"

    @classmethod
    def recognises(cls, file: BinaryIO) -> bool:
        return boxes.is_only_sound(file)


@dataclass(frozen=True)
class WavPack(_Packed):
    """WavPack with its tags and covers, only read. Needs the extra 'video'."""

    suffixes = (".wv",)
    demuxer = "wv"

    @classmethod
    def recognises(cls, file: BinaryIO) -> bool:
        return begins_with(file, b"wvpk")
