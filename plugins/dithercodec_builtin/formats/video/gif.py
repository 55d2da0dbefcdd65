"""GIF. It is written here, and read through PyAV."""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

from dithercodec import Signal
from dithercodec_builtin.formats.byte_ranges import begins_with, read_at
from dithercodec_builtin.formats.video import planes
from dithercodec_builtin.formats.video.containers import Animation

_REPEATS = b"\xff\x0bNETSCAPE2.0\3\1"


@dataclass(frozen=True)
class Gif(Animation):
    """GIF, animated or not, of up to 256 colours to a frame. Reading it needs the extra 'video'."""

    suffixes = (".gif",)
    carries_metadata = True
    holds_any_picture = True
    writes_forward = True
    streams = True
    reduces_to = 255
    """One is left for the pixels that are transparent, or stay as they are."""
    demuxer = "gif"

    @classmethod
    def recognises(cls, file: BinaryIO) -> bool:
        return begins_with(file, rb"GIF8[79]a")

    def is_whole(self, file: BinaryIO) -> bool:
        return any(block.startswith(b";") for block in _blocks(file))

    def plays(self, file: BinaryIO) -> int:
        """The file counts the repeats, if it has any."""
        stated = next((block[1:] for block in _blocks(file) if block[1:].startswith(_REPEATS)), None)
        repeats = stated and int.from_bytes(stated[len(_REPEATS) :][:2], "little")
        return 1 if stated is None else repeats + 1 if repeats else 0

    def objection(self, signal: Signal) -> str | None:
        from dithercodec_builtin.formats.video.gif_writer import LARGEST

        layout, arrangement = signal.layout, planes.arrangement_of(signal)
        is_plain = layout.has_white and layout.depth <= 8 and not (layout.bands or layout.limited)
        if not is_plain or (arrangement[0] if arrangement else signal.others or layout.plane):
            return f"holds 256 colours, as reduce gives them by default, with --grey or with --bits 3,3,2; not {layout}"
        return f"has sides of at most {LARGEST:,} pixels" if max(layout.height, layout.line[0]) > LARGEST else None

    def write(self, file: BinaryIO, signal: Signal) -> None:
        from dithercodec_builtin.formats.video import gif_writer

        gif_writer.write(file, signal)


def _blocks(file: BinaryIO) -> Iterator[bytes]:
    """How each begins. Pictures (,) and extensions (!) end in runs of bytes that each begin with their length."""

    def skip_colours(flags: bytes) -> None:
        file.seek(6 << (flags[0] & 7) if flags >= b"\x80" else 0, io.SEEK_CUR)

    skip_colours(read_at(file, 10, 3)[:1])
    while True:
        yield (start := read_at(file, place := file.tell(), 20))
        if start[:1] not in (b",", b"!"):
            return
        file.seek(place + 1)
        if start[:1] == b",":
            skip_colours(file.read(9)[8:])
        file.seek(1, io.SEEK_CUR)
        while length := int.from_bytes(file.read(1)):
            file.seek(length, io.SEEK_CUR)
