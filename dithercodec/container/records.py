"""The framing of a .dith file: a signature, then checksummed records. docs/format.md specifies it."""

import io
import struct
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from typing import BinaryIO, NamedTuple
from zlib import crc32

from dithercodec.container import header
from dithercodec.container.recipe import Recipe
from dithercodec.signals.errors import InputError
from dithercodec.signals.limits import Limits
from dithercodec.signals.signal import Tag

MAGIC = b"\x89DITH\r\n\x1a"
VERSION = 1
SUFFIX = ".dith"
_SIGNATURE = MAGIC + bytes([VERSION])
_FRAME = struct.Struct("<4sIII")  # kind, index, length, CRC of the payload; the frame's own CRC follows
_FRAME_SIZE = _FRAME.size + 4
_SEARCH_WINDOW = 1 << 16
_FROM_COLOUR = Tag("from colour", b"")
"""The header has no field for this, so it stands among the metadata."""


class _Record(NamedTuple):
    kind: bytes
    number: int
    length: int
    crc: int
    offset: int


class Payload(NamedTuple):
    """The coder's data for the chunk that begins at row or frame `start`."""

    start: int
    data: bytes


def is_dith(file: BinaryIO) -> bool:
    file.seek(0)
    return file.read(len(MAGIC)) == MAGIC


def pack(
    recipe: Recipe, source_format: str | None, metadata: tuple[Tag, ...], chunks: Iterable[bytes]
) -> Iterator[bytes]:
    """The bytes of a file, piece by piece."""
    if recipe.from_colour:
        metadata += (_FROM_COLOUR,)
    head = header.pack_header(header.Header(recipe, source_format, bool(metadata), bool(recipe.silence)))
    yield _SIGNATURE
    yield from _framed(b"HEAD", 0, head, crc32(_SIGNATURE))
    identity = crc32(head)
    if metadata:
        yield from _framed(b"META", 0, header.pack_metadata(metadata), identity)
    if recipe.silence:
        yield from _framed(b"MUTE", 0, header.pack_silence(recipe.silence), identity)
    for number, chunk in enumerate(chunks):
        yield from _framed(b"DATA", number, chunk, identity)


def _framed(kind: bytes, number: int, payload: bytes, identity: int) -> tuple[bytes, bytes]:
    frame = _FRAME.pack(kind, number, len(payload), crc32(payload))
    return frame + struct.pack("<I", crc32(frame, identity)), payload


class Container:
    """An open .dith file. Opening checks the header and every record's frame; `chunk` checks a payload.

    With `salvage`, damage after the header is noted in `losses` instead of raised.
    With `chunks=False`, the file is a recipe, which stops before its first chunk.
    """

    def __init__(self, file: BinaryIO, limits: Limits, *, salvage: bool = False, chunks: bool = True) -> None:
        self._file, self._limits, self._salvage = file, limits, salvage
        self.size = file.seek(0, io.SEEK_END)
        self.losses: list[str] = []
        self._check_signature()
        self._identity = crc32(_SIGNATURE)
        first = self._expect(len(_SIGNATURE), b"HEAD", 0, "the header")
        limits.check("header_bytes", first.length)
        head = header.unpack_header(self._payload(first, "the header"), limits)
        self._identity, self.header_size = first.crc, first.offset + first.length
        self.recipe, self.format = head.recipe, head.format
        self._count = len(self.recipe.starts) if chunks else 0

        announced = {b"META": head.has_metadata, b"MUTE": head.has_silence}
        sections = [kind for kind, follows in announced.items() if follows]
        found = self._search(first) if salvage else self._walk(first, sections)
        self._records = {(record.kind, record.number): record for record in found}
        self.metadata: tuple[Tag, ...] = ()
        if head.has_metadata and (payload := self._section(b"META")) is not None:
            tags = header.unpack_metadata(payload)
            self.metadata = tuple(tag for tag in tags if tag != _FROM_COLOUR)
            self.recipe = replace(self.recipe, from_colour=_FROM_COLOUR in tags)
        if head.has_silence and (payload := self._section(b"MUTE")) is not None:
            self.recipe = replace(self.recipe, silence=header.unpack_silence(payload, self.recipe.layout))

    def chunk(self, number: int) -> bytes:
        return self._read(b"DATA", number)

    def payloads(self) -> Iterator[Payload]:
        """Of each chunk; with `salvage`, of each that is intact."""
        for number, start in enumerate(self.recipe.starts):
            try:
                yield Payload(start, self.chunk(number))
            except InputError:
                if not self._salvage:
                    raise

    def _name(self, kind: bytes, number: int) -> str:
        if kind == b"DATA":
            return f"chunk {number + 1} of {self._count}"
        return "the metadata" if kind == b"META" else "the list of silences"

    def _check_signature(self) -> None:
        self._file.seek(0)
        signature = self._file.read(len(_SIGNATURE))
        if len(signature) < len(_SIGNATURE) and MAGIC.startswith(signature):
            raise InputError("truncated: the header is missing" if signature else "the file is empty")
        if not signature.startswith(MAGIC):
            raise InputError("not a .dith file, or its signature is damaged")
        if signature[-1] > VERSION:
            raise InputError(
                f"format version {signature[-1]} is newer than the {VERSION} that this dithercodec reads. "
                "Upgrade dithercodec"
            )
        if signature[-1] < VERSION:
            raise InputError("the format version is damaged")

    def _frame(self, offset: int) -> _Record | None:
        self._file.seek(offset)
        frame = self._file.read(_FRAME_SIZE)
        if frame[_FRAME.size :] != struct.pack("<I", crc32(frame[: _FRAME.size], self._identity)):
            return None
        kind, number, length, crc = _FRAME.unpack_from(frame)
        return _Record(kind, number, length, crc, offset + _FRAME_SIZE)

    def _expect(self, offset: int, kind: bytes, number: int, name: str) -> _Record:
        record = self._frame(offset)
        if offset + _FRAME_SIZE + (record.length if record else 0) > self.size:
            raise self._damage(kind, f"truncated: the file ends at byte {self.size:,}, before the end of {name}")
        if record is None or (record.kind, record.number) != (kind, number):
            raise self._damage(kind, f"{name} is damaged at byte {offset:,}")
        return record

    def _walk(self, record: _Record, sections: list[bytes]) -> Iterator[_Record]:
        expected = chain(((kind, 0) for kind in sections), ((b"DATA", number) for number in range(self._count)))
        for kind, number in expected:
            record = self._expect(record.offset + record.length, kind, number, self._name(kind, number))
            yield record
        if extra := self.size - record.offset - record.length:
            raise self._damage(b"DATA", f"{extra:,} stray bytes follow the last chunk")

    def _search(self, record: _Record) -> Iterator[_Record]:
        """Every record whose frame is intact, wherever it now lies."""
        offset = record.offset + record.length
        while offset + _FRAME_SIZE <= self.size:
            found = self._frame(offset)
            if found and found.offset + found.length <= self.size:
                yield found
            # Not straight past the payload: if bytes fell out of it, the next frame has moved up.
            self._file.seek(offset + 1)
            window = self._file.read(_SEARCH_WINDOW)
            hits = [hit for kind in (b"DATA", b"MUTE") if (hit := window.find(kind)) >= 0]
            offset += 1 + min(hits, default=_SEARCH_WINDOW - 4)

    def _section(self, kind: bytes) -> bytes | None:
        if record := self._records.get((kind, 0)):
            self._limits.check("metadata_bytes", record.length)
        try:
            return self._read(kind, 0)
        except InputError:
            if not self._salvage:
                raise
            self.losses.append(self._name(kind, 0))
            return None

    def _read(self, kind: bytes, number: int) -> bytes:
        name = self._name(kind, number)
        if (kind, number) not in self._records:
            raise InputError(f"{name} is missing")
        return self._payload(self._records[kind, number], name)

    def _payload(self, record: _Record, name: str) -> bytes:
        self._file.seek(record.offset)
        payload = self._file.read(record.length)
        if crc32(payload) != record.crc:
            raise self._damage(record.kind, f"{name} is damaged: its checksum does not match")
        return payload

    @staticmethod
    def _damage(kind: bytes, cause: str) -> InputError:
        return InputError(cause if kind == b"HEAD" else f"{cause}. `decode --salvage` recovers what is intact")
