"""The framing of a .dith file: a signature, then checksummed records. docs/specification/format.md specifies it."""

import heapq
import io
import re
import struct
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, chain, product
from operator import attrgetter
from typing import BinaryIO, NamedTuple, TypeVar
from zlib import crc32

from dithercodec.container import header, version_1
from dithercodec.container.fields import Header
from dithercodec.container.masks import pack_mask, unpack_mask
from dithercodec.container.metadata import pack_metadata, unpack_metadata
from dithercodec.container.recipe import Place, Recipe
from dithercodec.errors.exceptions import InputError
from dithercodec.kernels.arrays import Array
from dithercodec.signals.signal import Tag
from dithercodec.system.limits import Limits

T = TypeVar("T")

MAGIC = b"\x89DITH\r\n\x1a"
VERSION = 2
SUFFIX = ".dith"
_SIGNATURE = MAGIC + bytes([VERSION])
_FRAME = struct.Struct("<4sIII")  # kind, index, length, CRC of the payload; the frame's own CRC follows
_FRAME_SIZE = _FRAME.size + 4
_SEARCH_WINDOW = 1 << 16
_FROM_COLOUR = Tag("from colour", b"")
"""The header of version 1 has no field for this, so it stands among the metadata."""
_CODES = (b"DATA", b"REST", b"COPY")
"""The kinds of record that hold a chunk: all dithered, all but what the `KEEP` before it marks, or all exact."""
_LATER_KINDS = re.compile(b"|".join([*_CODES, b"STEP", b"KEEP", b"META", b"MUTE"]))


class _Record(NamedTuple):
    kind: bytes
    number: int
    length: int
    crc: int
    offset: int

    @property
    def end(self) -> int:
        return self.offset + self.length


class Payload(NamedTuple):
    """The chunk at a `place`. Without the coder's `data`, it is the chunk's outline.

    `mask` marks its kept samples, if it has any. If it is `copied`, the data holds the samples themselves.
    `track` has its steps, if they follow a track.
    """

    place: Place
    data: bytes
    mask: bytes = b""
    copied: bool = False
    track: bytes = b""

    @property
    def is_plain(self) -> bool:
        """Whether its outline says nothing that the header does not."""
        return not (self.mask or self.copied or self.track)

    @property
    def size(self) -> int:
        """The bytes that its records take in a file."""
        return sum(_FRAME_SIZE + len(part) for part in (self.track, self.mask, self.data) if part)

    def kept(self, recipe: Recipe) -> Array | None:
        """The chunk's exact mask, unpacked by the recipe of its file."""
        return unpack_mask(self.mask, recipe.shape_at(self.place), len(recipe.exact_mask.values))


class Part(NamedTuple):
    """What there is to write of one picture, stack or sound."""

    recipe: Recipe
    metadata: tuple[Tag, ...]
    chunks: Iterable[Payload]


def is_dith(file: BinaryIO) -> bool:
    file.seek(0)
    return file.read(len(MAGIC)) == MAGIC


def pack(parts: Sequence[Part], source_format: str | None) -> Iterator[bytes]:
    """The bytes of a file, piece by piece."""
    recipes, tagged = tuple(part.recipe for part in parts), any(part.metadata for part in parts)
    head = header.pack_header(Header(recipes, source_format, (b"META",) * tagged))
    yield _SIGNATURE
    yield from _framed(b"HEAD", 0, head, crc32(_SIGNATURE))
    identity = crc32(head)
    for number, part in enumerate(parts if tagged else ()):
        yield from _framed(b"META", number, pack_metadata(part.metadata), identity)
    for number, chunk in _numbered(recipes, [part.chunks for part in parts], attrgetter("place")):
        if chunk.track:
            yield from _framed(b"STEP", number, chunk.track, identity)
        if chunk.mask:
            yield from _framed(b"KEEP", number, chunk.mask, identity)
        kind = b"COPY" if chunk.copied else b"REST" if chunk.mask else b"DATA"
        yield from _framed(kind, number, chunk.data, identity)


def _numbered(
    recipes: Sequence[Recipe], by_part: Iterable[Iterable[T]], place_of: Callable[[T], Place]
) -> Iterator[tuple[int, T]]:
    """The chunks of all parts, in the file's order. Planes take turns, so that the start of a video is whole."""

    def of_part(recipe: Recipe, first: int, chunks: Iterable[T]) -> Iterator[tuple[int, T]]:
        return ((first + recipe.number_at(place_of(chunk)), chunk) for chunk in chunks)

    parts = map(of_part, recipes, _first_numbers(recipes), by_part)
    if recipes[0].material.parts_take_turns:
        return iter(heapq.merge(*parts, key=lambda pair: place_of(pair[1]).frames.start))
    return chain.from_iterable(parts)


def _first_numbers(recipes: Iterable[Recipe]) -> list[int]:
    """Chunks are counted on from part to part. The last number is how many there are."""
    return list(accumulate((recipe.chunk_count for recipe in recipes), initial=0))


def _framed(kind: bytes, number: int, payload: bytes, identity: int) -> tuple[bytes, bytes]:
    frame = _FRAME.pack(kind, number, len(payload), crc32(payload))
    return frame + struct.pack("<I", crc32(frame, identity)), payload


class Container:
    """An open .dith file. Opening checks the header and every record's frame; reading a chunk checks its payload.

    With `salvage`, damage after the header is noted in `losses` instead of raised.
    With `chunks=False`, the file is a recipe, which has outlines of some chunks and the data of none.
    """

    def __init__(self, file: BinaryIO, limits: Limits, *, salvage: bool = False, chunks: bool = True) -> None:
        self._file, self._limits, self.salvage = file, limits, salvage
        self.size = file.seek(0, io.SEEK_END)
        self.losses: list[str] = []
        self.version = self._read_version()
        self._identity = crc32(MAGIC + bytes([self.version]))
        first = self._expect(len(_SIGNATURE), (b"HEAD",), 0)
        limits.check("header_bytes", first.length)
        self.recipes, self.format, sections = header.unpack_header(self._payload(first), self.version, limits)
        self._identity, self.header_size = first.crc, first.end
        *self._firsts, self.chunk_count = _first_numbers(self.recipes)

        found = self._search(first) if salvage or not chunks else self._walk(first, sections)
        self._records = {(record.kind, record.number): record for record in found}
        self.metadata = [self._tags(part) if b"META" in sections else () for part in range(len(self.recipes))]
        """The tags of each part."""
        if _FROM_COLOUR in self.metadata[0]:
            self.metadata[0] = tuple(tag for tag in self.metadata[0] if tag != _FROM_COLOUR)
            self.recipes = (replace(self.recipe, from_colour=True), *self.recipes[1:])
        self._silences: version_1.Silences | None = None
        if b"MUTE" in sections and (payload := self._section(b"MUTE")) is not None:
            self._silences = version_1.Silences(payload, self.recipe.layout)

    @property
    def recipe(self) -> Recipe:
        """The recipe of the first part."""
        return self.recipes[0]

    def outline(self, number: int, part: int = 0) -> Payload:
        place, mask = self.recipes[part].place_of(number), b""
        number += self._firsts[part]
        if self._silences:
            mask = pack_mask(self._silences.mask(place.start, self.recipe.shape_at(place)))
        elif (b"REST", number) in self._records:
            mask = self._read((b"KEEP",), number)
        copied = (b"COPY", number) in self._records and self.recipes[part].material.may_be_copied
        track = self._read((b"STEP",), number) if self.recipes[part].scheme.has_track else b""
        return Payload(place, b"", mask, copied, track)

    def chunk(self, number: int, part: int = 0) -> Payload:
        return self.outline(number, part)._replace(data=self._read(_CODES, self._firsts[part] + number))

    def outlines(self, part: int = 0) -> Iterator[Payload]:
        """The outline of each chunk that has exact samples or a track."""
        every = self._each(self.outline, range(self.recipes[part].chunk_count), part)
        return (outline for outline in every if not outline.is_plain)

    def payloads(self, numbers: range, part: int) -> Iterator[Payload]:
        return self._each(self.chunk, numbers, part)

    def is_intact(self) -> bool:
        """Whether every record matches its checksum. Finding out takes far less time than decoding."""
        try:
            for record in self._records.values():
                self._payload(record)
        except InputError:
            return False
        return True

    def _each(self, read: Callable[[int, int], Payload], numbers: range, part: int) -> Iterator[Payload]:
        """What `read` gives for each chunk. With `salvage`, damaged chunks are passed over."""
        for number in numbers:
            try:
                yield read(number, part)
            except InputError:
                if not self.salvage:
                    raise

    def _tags(self, part: int) -> tuple[Tag, ...]:
        payload = self._section(b"META", part)
        return () if payload is None else unpack_metadata(payload, self._limits)

    def _name(self, kind: bytes, number: int) -> str:
        names = {b"HEAD": "the header", b"META": "the metadata", b"MUTE": "the list of silences"}
        return names.get(kind) or f"chunk {number + 1} of {self.chunk_count}"

    def _read_version(self) -> int:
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
        if not signature[-1]:
            raise InputError("the format version is damaged")
        return signature[-1]

    def _frame(self, offset: int) -> _Record | None:
        self._file.seek(offset)
        frame = self._file.read(_FRAME_SIZE)
        if frame[_FRAME.size :] != struct.pack("<I", crc32(frame[: _FRAME.size], self._identity)):
            return None
        kind, number, length, crc = _FRAME.unpack_from(frame)
        return _Record(kind, number, length, crc, offset + _FRAME_SIZE)

    def _expect(self, offset: int, kinds: tuple[bytes, ...], number: int) -> _Record:
        record, name = self._frame(offset), self._name(kinds[0], number)
        if offset + _FRAME_SIZE + (record.length if record else 0) > self.size:
            raise self._damage(kinds[0], f"truncated: the file ends at byte {self.size:,}, before the end of {name}")
        if record is None or record.kind not in kinds or record.number != number:
            raise self._damage(kinds[0], f"{name} is damaged at byte {offset:,}")
        return record

    def _walk(self, record: _Record, sections: tuple[bytes, ...]) -> Iterator[_Record]:
        for kind, part in product(sections, range(len(self.recipes))):
            yield (record := self._expect(record.end, (kind,), part))
        for number, _ in _numbered(self.recipes, [recipe.places for recipe in self.recipes], lambda place: place):
            if self.recipe.scheme.has_track:  # only sound has one, and that comes in one part
                yield (record := self._expect(record.end, (b"STEP",), number))
            yield (record := self._expect(record.end, (b"DATA", b"KEEP", b"COPY"), number))
            if record.kind == b"KEEP":
                yield (record := self._expect(record.end, (b"REST",), number))
        if extra := self.size - record.end:
            raise self._damage(b"DATA", f"{extra:,} stray bytes follow the last chunk")

    def _search(self, record: _Record) -> Iterator[_Record]:
        """Every record whose frame is intact, wherever it now lies."""
        offset = record.end
        while offset + _FRAME_SIZE <= self.size:
            found = self._frame(offset)
            if found and found.end <= self.size:
                yield found
            # Not straight past the payload: if bytes fell out of it, the next frame has moved up.
            self._file.seek(offset + 1)
            hit = _LATER_KINDS.search(self._file.read(_SEARCH_WINDOW))
            offset += 1 + (hit.start() if hit else _SEARCH_WINDOW - 4)

    def _section(self, kind: bytes, part: int = 0) -> bytes | None:
        if record := self._records.get((kind, part)):
            self._limits.check("metadata_bytes", record.length)
        try:
            return self._read((kind,), part)
        except InputError:
            if not self.salvage:
                raise
            self.losses.append(self._name(kind, 0))
            return None

    def _read(self, kinds: tuple[bytes, ...], number: int) -> bytes:
        for kind in kinds:
            if record := self._records.get((kind, number)):
                return self._payload(record)
        raise InputError(f"{self._name(kinds[0], number)} is missing")

    def _payload(self, record: _Record) -> bytes:
        self._file.seek(record.offset)
        payload = self._file.read(record.length)
        if crc32(payload) != record.crc:
            name = self._name(record.kind, record.number)
            raise self._damage(record.kind, f"{name} is damaged: its checksum does not match")
        return payload

    @staticmethod
    def _damage(kind: bytes, cause: str) -> InputError:
        return InputError(cause if kind == b"HEAD" else f"{cause}. `decode --salvage` recovers what is intact")
