"""All that turns codes into samples: the header of a .dith file, and what a decoded file remembers."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import msgspec
import numpy as np

from dithercodec.colour.palette import Palette
from dithercodec.dithering import dither_table, verbatim
from dithercodec.dithering.exact_mask import LITERAL, ExactMask, filled
from dithercodec.dithering.patterns import PATTERNS, in_frame
from dithercodec.dithering.tiles import Tile
from dithercodec.dithering.vectors import Vectors
from dithercodec.kernels.arrays import Array
from dithercodec.registry import discovery
from dithercodec.registry.contracts import PatternName, Plugin
from dithercodec.registry.parameters import changed_values
from dithercodec.signals.frames import ONE_FRAME
from dithercodec.signals.lattice import Lattice, period_of
from dithercodec.signals.layout import Layout, frame_of
from dithercodec.signals.levels import Levels

P = TypeVar("P", bound=Plugin)


class Choice(NamedTuple):
    """A plugin as a file names it: never code or an import path."""

    name: str
    values: Mapping[str, Any]

    @classmethod
    def of(cls, plugin: Plugin) -> "Choice":
        values = {}
        for key, value in changed_values(plugin).items():
            with suppress(TypeError):  # an object in a notebook may hold a function, which no file can
                values[key] = msgspec.to_builtins(value)
        return cls(discovery.name_of(plugin), values)

    def abridged(self) -> "Choice":
        """For a plugin that is never made again, a long list need only be counted."""
        long = {key: value for key, value in self.values.items() if isinstance(value, list | tuple) and len(value) > 8}
        return Choice(self.name, {**self.values, **{key: f"[{len(value)} values]" for key, value in long.items()}})

    def create(self, contract: type[P]) -> P:
        return discovery.instantiate(discovery.load(contract, self.name), self.values)

    def __str__(self) -> str:
        values = ", ".join(f"{key} {value}" for key, value in self.values.items())
        return f"{self.name} ({values})" if values else self.name


class Place(NamedTuple):
    """Of a chunk: its first row, or its first frame of sound; and the `frames` of a stack that it has those rows of."""

    start: int
    frames: range = ONE_FRAME


@dataclass(frozen=True)
class Recipe:
    """`levels` is None where the samples are kept exactly. `bound` is None where no error bound holds.

    `from_colour` says that a colour picture was made grey first, so that the bound is relative to that grey.
    `changes` has a word for each other step that came before quantizing, such as "resized".
    `fits_gamut` says that black and white were moved to those of the palette.
    `chunk_frames` is how many frames of a stack share their chunks. If the dither is `still`, all have the first's.
    `splits_floats` is false for format version 1, whose codes for exact floating point were its bit patterns.
    """

    layout: Layout
    chunk_length: int
    levels: Levels | None
    table: dither_table.Table
    pattern: PatternName | Tile
    seed: int
    dither: Choice
    quantizer: Choice
    coder: Choice
    reconstructor: Choice
    linear: bool
    keep_flat: bool
    bound: float | None
    keep: tuple[float, ...] = ()
    from_colour: bool = False
    changes: tuple[str, ...] = ()
    fits_gamut: bool = False
    splits_floats: bool = True
    chunk_frames: int = 1
    still: bool = False

    def of_frame(self, frame: int) -> "Recipe":
        """With the layout and the levels of one picture, as plugins see them. The dither is not that of the frame."""
        if self.levels and self.levels.frame_steps:
            return replace(self._of_any_frame, levels=self.levels.of_frame(frame))
        return self._of_any_frame if self.layout.frame_axes else self

    @cached_property
    def _of_any_frame(self) -> "Recipe":
        return replace(self, layout=frame_of(self.layout))

    @cached_property
    def exact_mask(self) -> ExactMask:
        """Where nothing is lost, nothing needs keeping."""
        return ExactMask(self.layout) if self.exact else ExactMask(self.layout, self.keep_flat, self.keep)

    @property
    def lattice(self) -> Lattice | None:
        return self.levels.lattice if self.levels else None

    @property
    def palette(self) -> Palette | None:
        return self.levels.palette if self.levels else None

    @property
    def lines_to_a_vector(self) -> int:
        """Chunks and windows begin at multiples of this, so that they cut no vector of a lattice."""
        return period_of(self.lattice, self.layout.channels) if self.lattice and self.layout.medium == "audio" else 1

    @property
    def starts(self) -> range:
        """The first row or frame of each chunk of a picture or a sound."""
        return range(0, self.layout.height, self.chunk_length)

    @property
    def chunk_count(self) -> int:
        return len(self.starts) * math.ceil(self.layout.frame_count / self.chunk_frames)

    @property
    def places(self) -> Iterator[Place]:
        return map(self.place_of, range(self.chunk_count))

    def place_of(self, number: int) -> Place:
        group, band = divmod(number, len(self.starts))
        first = group * self.chunk_frames
        return Place(band * self.chunk_length, range(first, min(first + self.chunk_frames, self.layout.frame_count)))

    def number_at(self, place: Place) -> int:
        return place.frames.start // self.chunk_frames * len(self.starts) + place.start // self.chunk_length

    def numbers_with(self, lines: range) -> range:
        """Those of the chunks that hold `lines`, which are whole frames if there are several."""
        if not lines:
            return range(0)
        (first, top), (last, bottom) = (divmod(line, self.layout.height) for line in (lines[0], lines[-1]))
        ends = Place(top, range(first, first + 1)), Place(bottom, range(last, last + 1))
        return range(self.number_at(ends[0]), self.number_at(ends[1]) + 1)

    @property
    def exact(self) -> bool:
        """Whether quantizing changes no sample."""
        return self.bound == 0

    @property
    def lossless(self) -> bool:
        """Whether the samples are those of the source."""
        return self.exact and not self.preparation

    @property
    def preparation(self) -> str:
        """In words, what was done before quantizing."""
        return ", ".join([*self.changes, *["made grey"] * self.from_colour])

    @property
    def reach(self) -> float:
        return dither_table.reach(self.table)

    def shape_at(self, place: Place) -> tuple[int, ...]:
        """Of a chunk without alpha, its frames one below the other. On a palette, a pixel has one code."""
        layout, channels = self.layout, 1 if self.palette else self.layout.dithered_channels
        return (len(place.frames) * min(self.chunk_length, layout.height - place.start), *layout.line[:-1], channels)

    def exact_channels(self, frame: int) -> list[int]:
        """Those that have no step in a frame, though others have."""
        steps = self.levels.frame_steps[frame] if self.levels and self.levels.frame_steps else ()
        return [channel for channel, step in enumerate(steps) if not step]

    def dither_at(self, place: Place, kept: Array | None = None) -> Array:
        """The dither of a chunk, in steps and shaped like its codes. Samples that are `kept` have none."""
        shape = self.shape_at(place)
        if self.levels is None:
            shape = (*shape[:-1], shape[-1] * verbatim.codes_per_sample(self.layout))
        if self.table == dither_table.NO_DITHER:
            return np.zeros(shape, np.float32)
        pattern = self.pattern if isinstance(self.pattern, Tile) else PATTERNS[self.pattern]
        of_one = (rows := shape[0] // len(place.frames), *shape[1:])
        by_frame = (
            in_frame(pattern.numbers, self.seed, f * (not self.still), place.start, of_one) for f in place.frames
        )
        count = len(place.frames)
        numbers = np.fromiter(by_frame, (np.uint16, of_one), count).reshape(shape) if count > 1 else next(by_frame)
        if self.palette:
            return dither_table.to_uniform(numbers)
        if self.lattice:
            return Vectors(self.lattice, shape, kept).dither(numbers, dither_table.sizes_by_radius(self.table))
        dither = filled(dither_table.to_offsets(self.table)(numbers), kept, np.zeros(LITERAL))
        for index, frame in enumerate(place.frames):
            for channel in self.exact_channels(frame):
                dither[index * rows : (index + 1) * rows, :, channel] = 0
        return dither
