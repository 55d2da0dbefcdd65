"""All that turns codes into samples: the header of a .dith file, and what a decoded file remembers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from dithercodec.dithering import dither_table
from dithercodec.dithering.exact_mask import ExactMask
from dithercodec.dithering.patterns import PATTERNS, in_frames
from dithercodec.dithering.tiles import Tile
from dithercodec.kernels.arrays import Array
from dithercodec.materials.any_shape import InAnyShape
from dithercodec.materials.arrangement import Arrangement
from dithercodec.materials.choice import material_of
from dithercodec.materials.material import Material
from dithercodec.registry.choice import Choice
from dithercodec.registry.contracts import Coder, PatternName, Reconstructor
from dithercodec.schemes.choice import scheme_of
from dithercodec.schemes.scheme import RelativeBound, Scheme, WayBack, no_dither
from dithercodec.schemes.verbatim import Verbatim
from dithercodec.signals.frames import ONE_FRAME
from dithercodec.signals.layout import Layout, Medium
from dithercodec.signals.levels import Levels


class Place(NamedTuple):
    """Where a chunk lies: its first line, and the `frames` of a stack that it has those lines of."""

    start: int
    frames: range = ONE_FRAME


@dataclass(frozen=True)
class Recipe:
    """The description of one part of a file. docs/specification/format.md says how each field is stored."""

    layout: Layout
    chunk_length: int
    """The lines of each frame that a chunk holds."""
    levels: Levels | None
    """None if the samples are stored exactly."""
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
    """The largest error, or None if no bound holds."""
    keep: tuple[float, ...] = ()
    from_colour: bool = False
    """Whether a colour picture was made grey first, so that the bound is relative to that grey."""
    changes: tuple[str, ...] = ()
    """A word for each other change that came before quantizing, such as "resized"."""
    fits_gamut: bool = False
    """Whether black and white were moved to those of the palette."""
    chunk_frames: int = 1
    """How many frames of a stack share their chunks."""
    still: bool = False
    """Whether every frame has the dither of the first."""
    takes_frames: bool | None = None
    """Whether the coder got a video's frames as an axis. None if the file does not say, so that the plugin is asked."""
    relative_bound: RelativeBound | None = None
    bound_in_steps: float | None = None
    """On a track: the largest error of a sample in its own steps, before it is rounded to its type."""
    any_shape: bool = False
    """Whether each chunk finds its own form for the coder, because the frames are too small or narrow for pictures."""
    new_models: bool = False
    """Whether the coder may use models that release 2 lacks, though nothing else in the header rules that out."""

    @cached_property
    def material(self) -> Material:
        return material_of(self.layout)

    @cached_property
    def scheme(self) -> Scheme:
        return scheme_of(self.levels, self.material)

    @cached_property
    def verbatim(self) -> Verbatim:
        """The scheme of alpha, and of chunks that are copied."""
        return Verbatim(self.material)

    @cached_property
    def exact_mask(self) -> ExactMask:
        """Where nothing is lost, nothing needs a mask."""
        if self.exact:
            return ExactMask(self.material)
        return ExactMask(self.material, self.keep_flat, self.keep, self.scheme.keeps_zeros)

    def arrangement(self, coder: Coder) -> Arrangement:
        """The form in which the coder gets a chunk."""
        return self.arrangement_for(coder.media, coder.takes_frames)

    def arrangement_for(self, media: tuple[Medium, ...], takes_frames: bool) -> Arrangement:
        """The same for a coder of which only this is known. What the file says of its frames comes first."""
        if self.any_shape:
            return InAnyShape(media)
        return self.material.arrangement(takes_frames if self.takes_frames is None else self.takes_frames)

    @property
    def joins_frames(self) -> bool:
        """Whether the frames of a chunk are whole and have the same levels, and are worked on as one tall picture."""
        is_whole = self.chunk_frames > 1 and self.chunk_length >= self.layout.height
        return self.any_shape and is_whole and self.scheme.of_frame(0) is self.scheme

    def way_back(self, reconstructor: Reconstructor) -> WayBack:
        return WayBack(reconstructor, self.exact_mask, self.bound is not None)

    @property
    def starts(self) -> range:
        """The first line of each chunk of one picture, or of a sound."""
        return range(0, self.layout.height, self.chunk_length)

    @property
    def chunk_count(self) -> int:
        return len(self.starts) * math.ceil(self.layout.frame_count / self.chunk_frames)

    @property
    def largest_chunk(self) -> int:
        """The samples in the first chunk, with alpha."""
        return self.shape_at(self.place_of(0))[0] * math.prod(self.layout.line) if self.layout.size else 0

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
        """The numbers of the chunks that hold `lines`. In a stack, the lines must be those of whole frames."""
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
    def needs_release_3(self) -> bool:
        """Whether release 2 would refuse the header. If not, the coder must write what that release can read."""
        return self.new_models or self.any_shape or bool(self.levels and (self.levels.curve or self.levels.track))

    @property
    def preparation(self) -> str:
        """What was done to the signal before quantizing, in words."""
        return ", ".join([*self.changes, *["made grey"] * self.from_colour])

    @property
    def reach(self) -> float:
        return dither_table.reach(self.table)

    def lines_at(self, place: Place) -> range:
        """The lines of a sound, or of each frame, that a chunk has."""
        return range(place.start, min(place.start + self.chunk_length, self.layout.height))

    def shape_at(self, place: Place) -> tuple[int, ...]:
        """The shape of a chunk's samples without alpha, with its frames one below the other."""
        layout = self.layout
        return (len(place.frames) * len(self.lines_at(place)), *layout.line[:-1], layout.dithered_channels)

    def track_at(self, place: Place) -> bytes:
        """What the encoder's chunk stores of its steps."""
        return self.scheme.track_of(self.lines_at(place))

    def dither_at(self, place: Place, shape: tuple[int, ...], kept: Array | None, steps: Array | None = None) -> Array:
        """The dither for the samples of that `shape` at `place`. Samples that are `kept` have none."""
        shape, count = self.scheme.code_shape(shape), len(place.frames)
        if self.table == dither_table.NO_DITHER:
            return no_dither(shape)
        pattern = self.pattern if isinstance(self.pattern, Tile) else PATTERNS[self.pattern]
        of_one = (shape[0] // count, *shape[1:])
        frames = [0] * count if self.still else place.frames
        numbers = in_frames(pattern.numbers, self.seed, frames, place.start, of_one).reshape(shape)
        return self.scheme.with_steps(steps).dither(numbers, self.table, kept, place.frames)
