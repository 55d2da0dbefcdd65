"""The framing of a .dith file: a signature, then checksummed records. docs/specification/format.md specifies it."""

import io
import re
import struct
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import islice, product
from operator import attrgetter
from typing import BinaryIO, NamedTuple
from zlib import crc32

from dithercodec.container import header, version_1
from dithercodec.container.cargo import Span, pack_cargo, unpack_count, unpack_packets, unpack_span
from dithercodec.container.fields import Header
from dithercodec.container.masks import pack_mask, unpack_mask
from dithercodec.container.metadata import pack_metadata, unpack_metadata
from dithercodec.container.order import ChunkOrder
from dithercodec.container.recipe import Place, Recipe
from dithercodec.errors.exceptions import InputError
from dithercodec.errors.notices import warn
from dithercodec.kernels.arrays import Array
from dithercodec.signals.cargo import ALL_TIME, NO_TIME, Cargo, Packet, Window
from dithercodec.signals.layout import known_bytes, stack_of
from dithercodec.signals.signal import Tag
from dithercodec.system.limits import Limits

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
_LATER_KINDS = re.compile(b"|".join([*_CODES, b"STEP", b"KEEP", b"META", b"MUTE", b"SPAN", b"PACK", b"LAST"]))


class Record(NamedTuple):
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


def pack(parts: Sequence[Part], source_format: str | None, cargo: Iterator[Cargo] | None = None) -> Iterator[bytes]:
    """The bytes of a file, piece by piece. A video may have `cargo`, for each of its frames."""
    recipes, tagged = tuple(part.recipe for part in parts), any(part.metadata for part in parts)
    head = header.pack_header(Header(recipes, source_format, (b"META",) * tagged, cargo is not None))
    yield _SIGNATURE
    yield from _framed(b"HEAD", 0, head, crc32(_SIGNATURE))
    identity = crc32(head)
    for number, part in enumerate(parts if tagged else ()):
        yield from _framed(b"META", number, pack_metadata(part.metadata), identity)
    order, count = ChunkOrder(recipes), 0
    for part_number, number, chunk in order.merged([part.chunks for part in parts], attrgetter("place")):
        if cargo is not None and (group := order.group_begun(part_number, chunk.place)) is not None:
            span, packets = pack_cargo(list(islice(cargo, len(chunk.place.frames))))
            yield from _framed(b"SPAN", group, span, identity)
            yield from _framed(b"PACK", group, packets, identity)
            count = chunk.place.frames.stop
        if chunk.track:
            yield from _framed(b"STEP", number, chunk.track, identity)
        if chunk.mask:
            yield from _framed(b"KEEP", number, chunk.mask, identity)
        kind = b"COPY" if chunk.copied else b"REST" if chunk.mask else b"DATA"
        yield from _framed(kind, number, chunk.data, identity)
    if order.is_open:
        yield from _framed(b"LAST", 0, count.to_bytes(4, "little"), identity)


def _framed(kind: bytes, number: int, payload: bytes, identity: int) -> tuple[bytes, bytes]:
    frame = _FRAME.pack(kind, number, len(payload), crc32(payload))
    return frame + struct.pack("<I", crc32(frame, identity)), payload


class Container:
    """An open .dith file. Opening checks the header and every record's frame; reading a chunk checks its payload.

    With `salvage`, damage after the header is noted in `losses` instead of raised.
    With `chunks=False`, the file is a recipe, which has outlines of some chunks and the data of none.
    """

    is_at_hand = True
    """Whether any chunk can be read at any time."""

    def __init__(self, file: BinaryIO, limits: Limits, *, salvage: bool = False, chunks: bool = True) -> None:
        self.size = file.seek(0, io.SEEK_END)
        first, sections = self._open(file, limits, salvage)
        found = self._search(first) if salvage or not chunks else self._walk(first, sections)
        self._records = {(record.kind, record.number): record for record in found}
        self._read_sections(sections)
        if self._order.is_open:
            self._close(self._frame_count())

    def _open(self, file: BinaryIO, limits: Limits, salvage: bool) -> tuple[Record, tuple[bytes, ...]]:
        """Read the header. Returns its record, and the kinds of those that lie before the chunks."""
        self._file, self._limits, self.salvage = file, limits, salvage
        self.losses: list[str] = []
        self.version = self._read_version()
        self._identity = crc32(MAGIC + bytes([self.version]))
        first = self._expect(len(_SIGNATURE), (b"HEAD",), 0)
        limits.check("header_bytes", first.length)
        stated = header.unpack_header(self._payload(first), self.version, limits)
        self.recipes, self.format, self.has_cargo = stated.recipes, stated.format, stated.has_cargo
        self._identity, self.header_size = first.crc, first.end
        self._order = ChunkOrder(self.recipes)
        return first, stated.sections

    def _read_sections(self, sections: tuple[bytes, ...]) -> None:
        self.metadata = [self._tags(part) if b"META" in sections else () for part in range(len(self.recipes))]
        """The tags of each part."""
        if _FROM_COLOUR in self.metadata[0]:
            self.metadata[0] = tuple(tag for tag in self.metadata[0] if tag != _FROM_COLOUR)
            self.recipes = (replace(self.recipe, from_colour=True), *self.recipes[1:])
        self._silences: version_1.Silences | None = None
        if b"MUTE" in sections and (payload := self._section(b"MUTE")) is not None:
            self._silences = version_1.Silences(payload, self.recipe.layout)

    def _frame_count(self) -> int:
        """That of a video whose header does not know it. Without its end, the last intact `SPAN` has to tell."""
        if (last := self._section(b"LAST")) is not None:
            return unpack_count(last)
        for group in sorted((number for kind, number in self._records if kind == b"SPAN"), reverse=True):
            with suppress(InputError):
                return self._frames_up_to(group)
        raise InputError("truncated or damaged: no frame is intact")

    def _frames_up_to(self, last_group: int) -> int:
        return last_group * self.recipe.chunk_frames + self._span(last_group).frames

    def _close(self, count: int) -> None:
        """Give each plane its number of frames."""
        groups = [number for kind, number in self._records if kind == b"SPAN"]
        if not self.salvage and (not groups or count != self._frames_up_to(max(groups))):
            raise InputError(f"the end is not valid: it states {count:,} frames")
        self.recipes = tuple(replace(recipe, layout=stack_of(recipe.layout, count)) for recipe in self.recipes)
        self._limits.check("decoded_bytes", sum(known_bytes(recipe.layout) for recipe in self.recipes))

    @property
    def chunk_count(self) -> int:
        return sum(recipe.chunk_count for recipe in self.recipes)

    @property
    def recipe(self) -> Recipe:
        """The recipe of the first part."""
        return self.recipes[0]

    def outline(self, number: int, part: int = 0) -> Payload:
        place, mask = self.recipes[part].place_of(number), b""
        number = self._order.number_of(part, number)
        if self._silences:
            mask = pack_mask(self._silences.mask(place.start, self.recipe.shape_at(place)))
        elif (b"REST", number) in self._records:
            mask = self._read((b"KEEP",), number)
        copied = (b"COPY", number) in self._records and self.recipes[part].material.may_be_copied
        track = self._read((b"STEP",), number) if self.recipes[part].scheme.has_track else b""
        return Payload(place, b"", mask, copied, track)

    def chunk(self, number: int, part: int = 0) -> Payload:
        return self.outline(number, part)._replace(data=self._read(_CODES, self._order.number_of(part, number)))

    def outlines(self, part: int = 0) -> Iterator[Payload]:
        """The outline of each chunk that has exact samples or a track."""
        every = self._each(self.outline, range(self.recipes[part].chunk_count), part)
        return (outline for outline in every if not outline.is_plain)

    def payloads(self, numbers: range, part: int) -> Iterator[Payload]:
        return self._each(self.chunk, numbers, part)

    def cargo(self, window: Window) -> Iterator[Cargo]:
        """That of each frame. Only the packets of groups that reach into `window` are read."""
        count, size = self.recipe.layout.frame_count, self.recipe.chunk_frames
        for group, first in enumerate(range(0, count, size)):
            yield from self._cargo_of(group, min(size, count - first), window)

    def _cargo_of(self, group: int, frames: int, window: Window) -> Iterator[Cargo]:
        span = Span(frames, *ALL_TIME, [None] * frames)
        packets: Sequence[Sequence[Packet]] = [()] * frames
        with self._salvaging(f"the times of frames {group * self.recipe.chunk_frames} and on"):
            span = self._span(group, frames)
        if span.earliest <= window[1] and span.latest >= window[0] and window != NO_TIME:
            with self._salvaging(f"the other tracks {span.in_words(group * self.recipe.chunk_frames)}"):
                packets = unpack_packets(self._read((b"PACK",), group), frames)
        return map(Cargo, packets, span.times)

    def _span(self, group: int, frames: int | None = None) -> Span:
        return unpack_span(self._read((b"SPAN",), group), frames, self.recipe.chunk_frames)

    @contextmanager
    def _salvaging(self, what: str) -> Iterator[None]:
        try:
            yield
        except InputError:
            if not self.salvage:
                raise
            warn(f"lost to damage: {what}")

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
        names |= dict.fromkeys((b"SPAN", b"PACK"), f"the list of packets of group {number + 1}")
        of_all = "" if kind == b"HEAD" or self.recipe.layout.is_open else f" of {self.chunk_count}"
        return "the end" if kind == b"LAST" else names.get(kind) or f"chunk {number + 1}{of_all}"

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

    def _frame(self, offset: int) -> Record | None:
        self._file.seek(offset)
        frame = self._file.read(_FRAME_SIZE)
        if frame[_FRAME.size :] != struct.pack("<I", crc32(frame[: _FRAME.size], self._identity)):
            return None
        kind, number, length, crc = _FRAME.unpack_from(frame)
        return Record(kind, number, length, crc, offset + _FRAME_SIZE)

    def _expect(self, offset: int, kinds: tuple[bytes, ...], number: int) -> Record:
        record, name = self._frame(offset), self._name(kinds[0], number)
        if not self._reaches(offset + _FRAME_SIZE + (record.length if record else 0)):
            raise self._damage(kinds[0], f"truncated: the file ends at byte {self.size:,}, before the end of {name}")
        if record is None or record.kind not in kinds or record.number != (record.kind != b"LAST") * number:
            raise self._damage(kinds[0], f"{name} is damaged at byte {offset:,}")
        return record

    def _reaches(self, offset: int) -> bool:
        return offset <= self.size

    def _walk(self, record: Record, sections: tuple[bytes, ...]) -> Iterator[Record]:
        for kind, part in product(sections, range(len(self.recipes))):
            yield (record := self._expect(record.end, (kind,), part))
        for part, number, place in self._order.merged([recipe.places for recipe in self.recipes], lambda place: place):
            if self.has_cargo and (group := self._order.group_begun(part, place)) is not None:
                yield (record := self._expect(record.end, (b"SPAN", *[b"LAST"] * self._order.is_open), group))
                if record.kind == b"LAST":
                    break
                yield (record := self._expect(record.end, (b"PACK",), group))
            if self.recipe.scheme.has_track:  # only sound has one, and that comes in one part
                yield (record := self._expect(record.end, (b"STEP",), number))
            yield (record := self._expect(record.end, (b"DATA", b"KEEP", b"COPY"), number))
            if record.kind == b"KEEP":
                yield (record := self._expect(record.end, (b"REST",), number))
        if self._reaches(record.end + 1):
            raise self._damage(b"DATA", f"{self.size - record.end:,} stray bytes follow the last chunk")

    def _search(self, record: Record) -> Iterator[Record]:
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

    def _payload(self, record: Record) -> bytes:
        self._file.seek(record.offset)
        payload = self._file.read(record.length)
        if crc32(payload) != record.crc:
            name = self._name(record.kind, record.number)
            raise self._damage(record.kind, f"{name} is damaged: its checksum does not match")
        return payload

    @staticmethod
    def _damage(kind: bytes, cause: str) -> InputError:
        return InputError(cause if kind == b"HEAD" else f"{cause}. `decode --salvage` recovers what is intact")
