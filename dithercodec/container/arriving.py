"""A .dith video that is decoded while it is still coming down a pipe."""

from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import Any, BinaryIO, cast

from dithercodec.container.cargo import unpack_count
from dithercodec.container.recipe import Place
from dithercodec.container.records import Container, Payload, Record
from dithercodec.errors.exceptions import InputError
from dithercodec.signals.cargo import ALL_TIME, Cargo, Window
from dithercodec.signals.layout import known_bytes
from dithercodec.system.limits import Limits
from dithercodec.system.pipes import Pipe


class Arriving(Container):
    """Each plane, and the cargo, can be read once. They must keep in step, since what is passed over has to wait."""

    is_at_hand = False

    def __init__(self, pipe: Pipe, limits: Limits) -> None:
        self._pipe, self._records = pipe, {}
        first, sections = self._open(cast(BinaryIO, pipe), limits, salvage=False)
        self._coming = self._walk(first, sections)
        self._bodies: dict[Record, bytes] = {}
        for record in islice(self._coming, len(sections) * len(self.recipes)):
            limits.check("metadata_bytes", record.length)
            self._keep(record)
        self._read_sections(sections)
        self._waiting: list[deque[Any]] = [deque() for _ in range(len(self.recipes) + 1)]
        self._sorted = self._sorting()

    def payloads(self, numbers: range, part: int) -> Iterator[Payload]:
        return self._taken(self._waiting[part])

    def cargo(self, window: Window) -> Iterator[Cargo]:
        return self._taken(self._waiting[-1])

    def _taken(self, waiting: deque[Any]) -> Iterator[Any]:
        while len(waiting) or next(self._sorted, False):
            if waiting:
                yield waiting.popleft()

    def _sorting(self) -> Iterator[bool]:
        """Put the next chunk or cargo with what waits for its reader, and yield True."""
        places = self._order.merged([recipe.places for recipe in self.recipes], lambda place: place)
        size, count = self.recipe.chunk_frames, 0 if self._order.is_open else self.recipe.layout.frame_count
        for record in self._coming:
            self._keep(record)
            if record.kind in (b"SPAN", b"KEEP", b"STEP"):
                continue
            if record.kind == b"PACK":
                count = self._with_group(record.number, count)
                frames = min(size, count - record.number * size)
                self._waiting[-1].extend(self._cargo_of(record.number, frames, ALL_TIME))
            elif record.kind != b"LAST":
                part, _, place = next(places)
                chunk = self.chunk(self.recipes[part].number_at(place), part)
                own = range(place.frames.start, min(place.frames.stop, count))
                self._waiting[part].append(chunk._replace(place=Place(place.start, own)))
            elif (stated := unpack_count(self._payload(record))) != count:
                raise InputError(f"the end is not valid: it states {stated:,} frames")
            self._records, self._bodies = {}, {}
            yield True

    def _with_group(self, group: int, count: int) -> int:
        """The number of frames that are known, once that group has begun."""
        if not self._order.is_open:
            return count
        if count != group * self.recipe.chunk_frames:
            raise InputError("the span of a group is not valid: only the last may be short")
        count += self._span(group).frames
        self._limits.check("decoded_bytes", count * sum(known_bytes(recipe.layout) for recipe in self.recipes))
        return count

    def _keep(self, record: Record) -> None:
        self._records[record.kind, record.number], self._bodies[record] = record, super()._payload(record)

    def _payload(self, record: Record) -> bytes:
        return super()._payload(record) if record.kind == b"HEAD" else self._bodies[record]

    def _reaches(self, offset: int) -> bool:
        is_reached = self._pipe.reaches(offset)
        self.size = self._pipe.received
        return is_reached
