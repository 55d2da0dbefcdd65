"""Wave64 and CAF, whose chunks have sizes of 64 bits: libsndfile for the samples, and the other chunks by hand."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import BinaryIO

from dithercodec import Format, InputError, Limits, Signal, Tag, tagging
from dithercodec_builtin.formats import iff
from dithercodec_builtin.formats.byte_ranges import begins_with, read_at, size_of
from dithercodec_builtin.formats.sound import sound_tags
from dithercodec_builtin.formats.sound.packed import read_packed
from dithercodec_builtin.formats.sound.speakers import mask_tags
from dithercodec_builtin.formats.texts import text_in

ChunkAt = Callable[[int], iff.Chunk]
"""Gives the chunk that follows a place in the file."""
_EXTENSIBLE = b"\xfe\xff"
_CAF_MASKS = {101 << 16 | 2: 0x3, 100 << 16 | 1: 0x4, 108 << 16 | 4: 0x33, 117 << 16 | 5: 0x607, 121 << 16 | 6: 0x60F}
"""The channel mask of each CAF layout whose channels are in the order of WAV."""
_BY_BITMAP, _CAF_CODEC = 1 << 16, 28


@dataclass(frozen=True)
class W64(Format):
    """Wave64, a WAV for long recordings; only read."""

    media = ("audio",)
    suffixes = (".w64",)
    is_fallback = True

    @classmethod
    def recognises(cls, file: BinaryIO) -> bool:
        return begins_with(file, rb"riff\x2e\x91\xcf\x11")

    def read(self, file: BinaryIO, limits: Limits) -> Signal:
        def chunk_at(place: int) -> iff.Chunk:
            """Each begins at a multiple of 8 with a GUID, whose first bytes are its name. Its size counts both."""
            head = read_at(file, start := place + -place % 8, 24)
            return iff.Chunk(head[:4].decode("latin-1"), start + 24, max(int.from_bytes(head[16:], "little") - 24, 0))

        sound, chunks = _opened(file, 40, chunk_at, ("fmt ", "bext"), ("data", "fact", "junk"), limits)
        form, channels = chunks.get("fmt ", b""), sound.layout.channels
        tags = mask_tags(int.from_bytes(form[20:24], "little"), channels) if form.startswith(_EXTENSIBLE) else []
        return replace(sound, metadata=(*tags, *([Tag("wav:bext", chunks["bext"])] if "bext" in chunks else ())))


@dataclass(frozen=True)
class Caf(Format):
    """Apple's Core Audio Format, only read. ALAC and AAC in it need the extra 'video'."""

    media = ("audio",)
    suffixes = (".caf",)
    is_fallback = True

    @classmethod
    def recognises(cls, file: BinaryIO) -> bool:
        return begins_with(file, rb"caff\0\x01")

    def read(self, file: BinaryIO, limits: Limits) -> Signal:
        if (codec := read_at(file, _CAF_CODEC, 4)) in (b"alac", b"aac "):  # libsndfile reads only some of these
            return read_packed(file, "caf", f"{codec.decode().strip().upper()} in CAF", limits)

        def chunk_at(place: int) -> iff.Chunk:
            """A size of -1 runs to the end of the file."""
            size = int.from_bytes((head := read_at(file, place, 12))[4:], signed=True)
            return iff.Chunk(head[:4].decode("latin-1"), place + 12, size if size >= 0 else size_of(file) - place - 12)

        sound, chunks = _opened(
            file, 8, chunk_at, ("chan", "info"), ("desc", "data", "kuki", "pakt", "free", "peak"), limits
        )
        words = [text_in(word) for word in chunks.get("info", b"")[4:].split(b"\0")]
        texts = sound_tags.from_texts(zip(words[::2], words[1::2], strict=False))
        return replace(sound, metadata=(*_speakers(chunks.get("chan"), sound.layout.channels), *texts))


def _speakers(layout: bytes | None, channels: int) -> list[Tag]:
    if layout is None:
        return []
    kind = int.from_bytes(layout[:4])
    mask = int.from_bytes(layout[4:8]) if kind == _BY_BITMAP else _CAF_MASKS.get(kind)
    if mask is None and channels > 2:
        tagging.warn_left_out(["the channel layout"], "the output")
    return [] if mask is None else mask_tags(mask, channels)


def _opened(
    file: BinaryIO,
    start: int,
    chunk_at: ChunkAt,
    wanted: tuple[str, ...],
    of_the_sound: tuple[str, ...],
    limits: Limits,
) -> tuple[Signal, dict[str, bytes]]:
    """The sound, and the content of the `wanted` chunks. Those that are not `of_the_sound` either are warned of."""
    from dithercodec_builtin.formats.sound import sndfile

    chunks = list(_walk(file, start, chunk_at))
    limits.check("metadata_bytes", sum(chunk.size for chunk in chunks if chunk.id in wanted))
    others = (f"the chunk {chunk.id}" for chunk in chunks if chunk.id not in (*wanted, *of_the_sound))
    tagging.warn_left_out(others, "the output")
    contents = {chunk.id: read_at(file, chunk.offset, chunk.size) for chunk in chunks if chunk.id in wanted}
    return sndfile.read(file, sndfile.frames_in(file), [], limits), contents


def _walk(file: BinaryIO, place: int, chunk_at: ChunkAt) -> Iterator[iff.Chunk]:
    """libsndfile would take a file that is cut short for a shorter sound."""
    for _ in range(iff.MOST_CHUNKS):
        if (chunk := chunk_at(place)).offset > size_of(file):
            return
        place = chunk.offset + chunk.size
        if (missing := place - size_of(file)) > 0:
            raise InputError(f"truncated: its {chunk.id!r} chunk lacks {missing:,} of {chunk.size:,} bytes")
        yield chunk
    raise InputError(f"more than {iff.MOST_CHUNKS:,} chunks")
