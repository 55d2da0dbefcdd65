"""The questions that the pipeline asks of a scheme, with the answers that most schemes share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from typing import ClassVar, NamedTuple, Self

import numpy as np

from dithercodec.dithering.dither_table import Table
from dithercodec.dithering.exact_mask import ExactMask
from dithercodec.dithering.tiles import Tile
from dithercodec.errors.exceptions import ConfigError
from dithercodec.kernels.arrays import Array
from dithercodec.materials.arrangement import Decode, Encode
from dithercodec.materials.literals import Codable
from dithercodec.materials.material import Job, Material
from dithercodec.registry import discovery
from dithercodec.registry.choice import Choice
from dithercodec.registry.contracts import Brief, Feedback, PatternName, Quantizer, Reconstructor
from dithercodec.signals.layout import Layout
from dithercodec.signals.levels import Levels
from dithercodec.signals.signal import Signal, Tag
from dithercodec.signals.steps import Steps

Rule = Callable[[Array, Array, Array | None], Array]
"""Turns a chunk's samples without alpha, its dither and its exact mask into its codes."""


class Use(NamedTuple):
    """The rest of the pipeline, as far as a scheme has to work with it."""

    job: Job
    brief: Brief
    quantizer: Quantizer
    reconstructor: Reconstructor
    dither: Choice
    table: Table
    pattern: PatternName | Tile
    linear: bool
    fits_gamut: bool
    feeds_back: bool
    metadata: tuple[Tag, ...]


class RelativeBound(NamedTuple):
    """No sample is off by more than `share` of its size, or than `floor` if that is larger."""

    share: float
    floor: float


class WayBack(NamedTuple):
    """What turns codes into samples, besides the scheme."""

    reconstructor: Reconstructor
    exact_mask: ExactMask
    is_bounded: bool

    def subtracted(self, dither: Array) -> Array:
        """As much of the dither as the reconstructor takes out: all of it, or none."""
        return dither if self.reconstructor.subtracts else no_dither(dither.shape)


class Scheme(ABC):
    """A kind of levels, for a material. `scheme_of` chooses it, and no other code needs to know which it is.

    Methods that are given samples or codes work on one frame, so they are called on `of_frame(number)`. If the
    step follows a track, they also need that of each sample, from `with_steps`.
    """

    dithers: ClassVar[bool] = True
    """False if every sample is stored exactly."""
    leaves_gaps: ClassVar[bool] = False
    """Whether `pack` and `unpack` give the coder a dither of NaN for codes that they have no use for."""
    keeps_zeros: ClassVar[bool] = False
    """Whether zero has a code of its own, so that it needs no mask to stay exact."""
    has_track: ClassVar[bool] = False
    """Whether each chunk stores the steps that it has."""

    def __init__(self, material: Material, levels: Levels | None = None) -> None:
        self.material, self.levels = material, levels
        self.layout = material.frame
        """The layout of one frame."""

    @property
    def steps(self) -> Steps | None:
        """The steps, if the levels are evenly spaced."""
        return None

    def of_frame(self, frame: int) -> Self:
        return self

    @abstractmethod
    def in_words(self) -> Iterator[str]:
        """What `info` says about the levels."""

    # What it cannot do

    @property
    def needs_rgb(self) -> bool:
        """Whether a grey picture has to be made RGB first."""
        return False

    def accepted(self, quantizer: Quantizer, brief: Brief, room: int) -> Levels | None:
        """The levels that a quantizer gave, checked, and as they fit into `room` bytes of a header."""
        if brief.palette:
            raise ConfigError(f"the quantizer {Choice.of(quantizer)} has levels of its own, so it cannot use a palette")
        return self.levels

    def check(self, use: Use) -> None:  # noqa: B027
        """Refuse a pipeline that these levels cannot work with."""

    def check_reconstructor(self, reconstructor: Reconstructor) -> None:  # noqa: B027
        """Refuse a reconstructor that the user chose for decoding."""

    def flaw(self, chunk_length: int, keeps_samples: bool, linear: bool) -> str | None:
        """Why a header with these levels and these options is not valid, if it is not."""
        is_rgb = self.layout.has_white and self.layout.dithered_channels == 3
        return "its levels are for a picture in colour" if self.needs_rgb and not is_rgb else None

    # The shape of the codes, and the dither

    def code_shape(self, samples: tuple[int, ...]) -> tuple[int, ...]:
        """The shape of the codes, and of the dither, for samples of that shape."""
        return samples

    @property
    def lines_to_a_vector(self) -> int:
        """Chunks begin at multiples of this, so that they do not part samples that are rounded together."""
        return 1

    @abstractmethod
    def dither(self, numbers: Array, table: Table, kept: Array | None, frames: range) -> Array:
        """The dither of a chunk, from the uniform 16-bit numbers of its pattern."""

    # The track of a chunk

    def track_of(self, lines: range) -> bytes:
        """What a chunk of those lines stores of its steps, before its codes."""
        return b""

    def steps_in(self, track: bytes, lines: range) -> Array | None:
        """The step of each sample of a chunk that stores `track`."""
        return None

    def with_steps(self, steps: Array | None) -> Self:
        """The scheme for samples that have those steps."""
        return self

    # From samples to codes

    @abstractmethod
    def nearest(self, samples: Array, dither: Array, kept: Array | None = None) -> Array:
        """Q(x + v): the code of the level that is nearest to each dithered sample."""

    def rule(self, use: Use, feedback: Feedback | None) -> Rule:
        """The encoder's rule, for one pass over a sound or a picture. `feedback` is the quantizer's own."""
        return self.nearest

    def codes_under_mask(self, codes: Array, kept: Array, values: Array, is_plugged: bool) -> Array:
        """The codes to store where samples are kept exact, and the decoder will not use them."""
        return codes

    def codable(self, frame: int, brief: Brief, bound: float | None) -> Codable:
        """The samples of a frame that codes can stand for within `bound`."""
        return Codable(-math.inf, math.inf)

    def literals(self, samples: Array) -> Iterator[Array]:
        """Masks of further samples that no code can stand for, in any material."""
        return iter(())

    @abstractmethod
    def holds(self, signal: Signal) -> bool:
        """Whether every sample lies on a level already."""

    def without_dither(self) -> Levels | None:
        """The levels to store for a signal that lies on them already."""
        return self.levels

    @abstractmethod
    def bound(self, use: Use) -> float | None:
        """The largest error of an output sample, or None if no bound holds."""

    def relative_bound(self, use: Use) -> RelativeBound | None:
        """The bound that holds besides, if the error shrinks with the sample."""
        return None

    def bound_in_steps(self, use: Use) -> float | None:
        """The bound that holds besides, if there is a track: so many of a sample's own steps."""
        return None

    def error_near(self, value: float, brief: Brief, bound: float | None) -> float:
        """How far from `value` a sample can lie, and yet decode to it."""
        return bound or 0

    # What a chunk stores

    def pack(self, codes: Array, dither: Array, kept: Array | None, encode: Encode) -> bytes:
        return encode(codes, dither)

    def unpack(self, data: bytes, dither: Array, kept: Array | None, decode: Decode) -> Array:
        return decode(data, dither)

    def for_coder(self, data: bytes, shape: tuple[int, ...]) -> tuple[bytes, tuple[int, ...]]:
        """The data that `unpack` would hand to `decode` for samples of that shape, and the shape of its codes."""
        return data, self.code_shape(shape)

    def symbols(self, codes: Array, kept: Array | None) -> list[tuple[Array, float]]:
        """Each kind of number that `pack` stores, with how many of that kind there are to a code."""
        return [(codes, 1)]

    # From codes to samples

    @abstractmethod
    def samples(self, positions: Array) -> Array:
        """The samples at `positions`, which are codes that may have fractions; rounded and clipped to their type."""

    def positions(self, codes: Array, dither: Array, kept: Array | None, back: WayBack) -> Array:
        """The reconstructor's estimate of where the source lay."""
        return codes

    def subtracted_samples(self, codes: Array, dither: Array, kept: Array | None, back: WayBack) -> Array:
        """The samples for a reconstructor that only subtracts. A scheme may know a quicker way than by `positions`."""
        return self.samples(self.positions(codes, dither, kept, back))

    def margin(self, reconstructor: Reconstructor) -> int:
        """The lines beside a chunk that `positions` has to see."""
        return 0

    @property
    def output_levels(self) -> Levels | None:
        """The levels that decoded samples are sure to lie on, whatever the reconstructor."""
        return None

    # A second generation

    def with_tracks(self, tracks: Iterable[tuple[bytes, range]]) -> Levels | None:
        """The levels of a whole signal, given the track and the lines of each of its chunks."""
        return self.levels

    def after_edit(self, fresh: Callable[[], Levels | None]) -> Levels | None:
        """The levels for a signal that has been edited. `fresh` asks the quantizer for new ones."""
        return self.levels

    def repeating(self, rule: Rule, back: WayBack) -> Rule:
        """The rule by which a decoded sample gets its former code again, and an edited one its code by `rule`."""
        return rule

    def settled(self, codes: Array, dither: Array, kept: Array | None, back: WayBack) -> Array:
        """Of all codes that give the same output as these, the ones that a second generation finds."""
        return codes

    # The output of reduce

    def reduced_layout(self, source: Layout, is_bounded: bool) -> Layout:
        """The smallest type that holds the levels. With `is_bounded`, rounding to it must add no error."""
        return self.material.reduced_layout(self.steps, source, is_bounded)

    @property
    def stated_levels(self) -> Levels | None:
        """The levels that a reduced signal carries, from which a format can make a palette."""
        return self.levels if self.material.states_levels else None

    def rescaled(self, reduced: Layout) -> Levels | None:
        """The same levels in the sample values of a layout with another depth."""
        return self.levels

    @property
    def codes_in_range(self) -> range | None:
        """The codes whose levels the samples' type can hold, or None if nothing ever clips."""
        return None


def no_dither(shape: tuple[int, ...]) -> Array:
    return np.zeros(shape, np.float32)


def refuse_unless_plainly_encoded(use: Use, quantizer_does: str, further: dict[str, bool]) -> None:
    """For the schemes that do not work with `reduce`, linear light or feedback, and have `further` objections."""
    objections = {
        "an ordinary file cannot hold in fewer bits. Use encode": use.job == "reduce",
        "cannot be mixed in linear light": use.linear,
        "leaves no room for feedback": use.feeds_back,
        **further,
    }
    for objection in filter(objections.get, objections):
        raise ConfigError(f"the quantizer {discovery.name_of(use.quantizer)!r} {quantizer_does}, which {objection}")


def refuse_without_colours(material: Material) -> None:
    """For the schemes whose levels are colours, or differ between red, green and blue."""
    if not material.has_colours:
        raise ConfigError(
            f"levels for each colour are for greys and colours that run from black to white, not for {material.layout}"
        )
