"""What each command does to one file. Tasks are plain data, so that they can travel to another machine."""

import shutil
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import chain
from pathlib import Path
from typing import BinaryIO, ClassVar, cast

from dithercodec.codec.decoder import decoded
from dithercodec.container.records import Container
from dithercodec.container.summary import signal_in_words
from dithercodec.errors.exceptions import ConfigError, naming
from dithercodec.errors.notices import collecting, warn
from dithercodec.prepare.essential_tags import stripped
from dithercodec.reader import arriving_dith, arriving_video, open_signal
from dithercodec.registry import discovery, formats
from dithercodec.registry.contracts import Format, Reconstructor
from dithercodec.signals.cargo import ALL_TIME
from dithercodec.signals.layout import MEDIA, Medium
from dithercodec.signals.signal import Signal, cargo_of, guarded
from dithercodec.system import files
from dithercodec.system.limits import Limits
from dithercodec.system.pipes import Pipe
from dithercodec.writer import format_for, write_to

LONG = 1 << 21
"""In samples: 24 seconds of a CD."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Task(ABC):
    """What a command does to one file.

    The journal relies on its repr, which holds all that can change the output, and nothing else.
    """

    strip_metadata: bool = False
    limits: Limits = field(repr=False)
    threads: int | None = field(default=None, repr=False)

    reads_dith: ClassVar[bool] = False
    joins_tracks: ClassVar[bool] = False
    """Whether a batch gives `run_together` all the files of a folder at once, rather than one at a time."""

    @cached_property
    def suited_media(self) -> tuple[Medium, ...]:
        """What the settings are for. If they contradict each other, every file is tried, and fails with the reason."""
        return tuple(medium for medium in MEDIA if all(medium in each for each in self._needs())) or MEDIA

    def _needs(self) -> Iterator[Collection[Medium]]:
        yield MEDIA

    @property
    def takes_video(self) -> bool:
        return True

    @property
    def also_reads(self) -> list[str]:
        """Files beside the sources, which no output may replace either."""
        return []

    @abstractmethod
    def suffixes(self, source: files.Place) -> tuple[str, ...]:
        """The suffixes that suit the output for `source`, the usual one first; none if there is no output."""

    @abstractmethod
    def run(self, source: files.Place, target: files.Place, existing: files.Existing) -> str:
        """Do the job, and return a line about it."""

    def run_together(self, sources: Sequence[Path], targets: Sequence[Path], existing: files.Existing) -> list[str]:
        return [self.run(source, target, existing) for source, target in zip(sources, targets, strict=True)]

    def seam_warnings(self, source: Path, following: Path) -> tuple[str, ...]:
        """What to say of a file, given the next one in its folder."""
        return ()

    def _open(self, file: BinaryIO, source: files.Place) -> Signal:
        return self._kept(open_signal(file, files.name_of(source), self.limits, self.threads))

    @contextmanager
    def _opened(self, source: files.Place, streams: bool) -> Iterator[tuple[BinaryIO, Signal]]:
        """The source's file and its signal. If the job `streams`, a video in a pipe is taken as it comes."""
        with files.arriving(source) as opened:
            name = files.name_of(source)
            if streams and isinstance(opened, Pipe) and (video := arriving_video(opened, name, self.limits)):
                opened.let_go()
                yield cast(BinaryIO, opened), self._kept(video)
                return
            with files.on_disk(opened) as file:
                yield file, self._open(file, source)

    def _kept(self, signal: Signal) -> Signal:
        return stripped(signal) if self.strip_metadata else signal


@dataclass(frozen=True, kw_only=True, eq=False)
class ToOrdinaryFile(Task):
    format: Format | None = None

    def _needs(self) -> Iterator[Collection[Medium]]:
        yield self.format.media if self.format else MEDIA

    def _format_for(self, signal: Signal, target: files.Place) -> Format:
        if self.format and files.suffix_of(target) not in ("", *self.format.suffixes):
            name = files.name_of(target)
            raise ConfigError(f"the format {discovery.name_of(self.format)} does not match the name {name}").at(name)
        return self.format or format_for(target, signal)

    def _named_format(self, target: files.Place) -> type[Format] | None:
        """The format, if it can be told without the signal."""
        return type(self.format) if self.format else formats.first_that("write", files.suffix_of(target))

    def _streams_to(self, target: files.Place) -> bool:
        """Whether a video can be written as it arrives. The usual formats for one all take that."""
        named = self._named_format(target)
        return named.streams if named else not files.suffix_of(target)


@dataclass(frozen=True, kw_only=True, eq=False)
class Decode(ToOrdinaryFile):
    reconstruct: Reconstructor | None = None
    recipe: bool = True
    salvage: bool = False
    only: slice | None = None

    reads_dith = True

    def _needs(self) -> Iterator[Collection[Medium]]:
        yield from super()._needs()
        yield self.reconstruct.media if self.reconstruct else MEDIA

    def suffixes(self, source: files.Place) -> tuple[str, ...]:
        with files.reading(source) as file, collecting():  # what there is to warn of is said when it runs
            return (self.format or format_for(None, self._signal(self._container(file), source))).suffixes

    def run(self, source: files.Place, target: files.Place, existing: files.Existing) -> str:
        with self._arriving(source, target) as container:
            signal = self._signal(container, source)
            format = self._format_for(signal, target)
            if self.recipe and not container.is_at_hand:
                warn("the recipe is left out, since it needs the whole file before the first frame. Give --no-recipe")

            def at_once() -> bool:
                """A damaged file sends nothing."""
                return format.writes_forward and is_long(signal) and (not container.is_at_hand or container.is_intact())

            with files.writing(target, existing, at_once) as file:
                write_to(file, signal, format, target)
        return in_words(signal)

    @contextmanager
    def _arriving(self, source: files.Place, target: files.Place) -> Iterator[Container]:
        """A video in a pipe is decoded as it comes, unless the job has to look about in it."""
        streams = self.only is None and not self.salvage and self._streams_to(target)
        with files.arriving(source) as opened:
            if streams and isinstance(opened, Pipe) and (container := arriving_dith(opened, self.limits)):
                opened.let_go()
                yield container
                return
            with files.on_disk(opened) as file:
                yield self._container(file)

    def _container(self, file: BinaryIO) -> Container:
        return Container(file, self.limits, salvage=self.salvage)

    def _signal(self, container: Container, source: files.Place) -> Signal:
        recipe = self.recipe and container.is_at_hand
        signal = decoded(container, reconstruct=self.reconstruct, recipe=recipe, threads=self.threads, only=self.only)
        return self._kept(guarded(signal, partial(naming, files.name_of(source))))


class Verify(Task):
    reads_dith = True

    def suffixes(self, source: files.Place) -> tuple[str, ...]:
        return ()

    def run(self, source: files.Place, target: files.Place, existing: files.Existing) -> str:
        with files.reading(source) as file, collecting():  # the simplest reconstructor will do, whatever it warns of
            signal = decoded(Container(file, self.limits), reconstruct="plain", threads=self.threads)
            cargo = cargo_of(signal)
            for _ in chain(*(part.blocks() for part in signal.parts), cargo(ALL_TIME) if cargo else ()):
                pass
        return f"ok, {in_words(signal)}"


class Copy(Task):
    """For the covers and notes of an album."""

    def suffixes(self, source: files.Place) -> tuple[str, ...]:
        return (files.suffix_of(source),)

    def run(self, source: files.Place, target: files.Place, existing: files.Existing) -> str:
        with files.reading(source) as input_file, files.writing(target, existing) as file:
            shutil.copyfileobj(input_file, file)
        return "copied unchanged"


def is_long(signal: Signal) -> bool:
    """Whether it is worth sending into a pipe as it is made. A short one is soon complete anyway."""
    return signal.layout.size > LONG


def in_words(signal: Signal) -> str:
    return signal_in_words([part.layout for part in signal.parts])
