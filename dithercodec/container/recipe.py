"""All that turns codes into samples: the header of a .dith file, and what a decoded file remembers."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import msgspec
import numpy as np

from dithercodec.dithering import dither_table, verbatim
from dithercodec.dithering.keeping import Keeping, filled
from dithercodec.dithering.patterns import PATTERNS
from dithercodec.dithering.tiles import Tile
from dithercodec.registry import discovery
from dithercodec.registry.contracts import PatternName, Plugin
from dithercodec.registry.parameters import changed_values
from dithercodec.signals.lattice import Lattice, period_of
from dithercodec.signals.layout import Array, Layout
from dithercodec.signals.levels import Levels
from dithercodec.signals.palette import Palette
from dithercodec.signals.vectors import Vectors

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


@dataclass(frozen=True)
class Recipe:
    """`levels` is None where the samples are kept exactly. `bound` is None where no error bound holds.

    `from_colour` says that a colour picture was made grey first, so that the bound is relative to that grey.
    `changes` has a word for each other step that came before quantizing, such as "resized".
    `fits_gamut` says that black and white were moved to those of the palette.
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

    @property
    def keeping(self) -> Keeping:
        """Where nothing is lost, nothing needs keeping."""
        return Keeping(self.layout) if self.exact else Keeping(self.layout, self.keep_flat, self.keep)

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
        """The first row or frame of each chunk."""
        return range(0, self.layout.length, self.chunk_length)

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

    def shape_at(self, start: int) -> tuple[int, ...]:
        """Of the chunk that begins at `start`, without alpha. On a palette, a pixel has one code."""
        layout, channels = self.layout, 1 if self.palette else self.layout.dithered_channels
        return (min(self.chunk_length, layout.length - start), *layout.line[:-1], channels)

    def dither_at(self, start: int, kept: Array | None = None) -> Array:
        """The dither of that chunk, in steps and shaped like its codes. Samples that are `kept` have none."""
        shape = self.shape_at(start)
        if self.levels is None:
            shape = (*shape[:-1], shape[-1] * verbatim.codes_per_sample(self.layout))
        if self.table == dither_table.NO_DITHER:
            return np.zeros(shape, np.float32)
        pattern = self.pattern if isinstance(self.pattern, Tile) else PATTERNS[self.pattern]
        numbers = pattern.numbers(self.seed, start, shape)
        if self.palette:
            return dither_table.to_uniform(numbers)
        if self.lattice:
            return Vectors(self.lattice, shape, kept).dither(numbers, dither_table.sizes_by_radius(self.table))
        return filled(dither_table.to_offsets(self.table)(numbers), kept, np.zeros(self.keeping.values.shape))
