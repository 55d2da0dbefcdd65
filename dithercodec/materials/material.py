"""The questions that the pipeline asks of a material, with the answers that most materials share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from dithercodec.kernels.arrays import Array
from dithercodec.materials.any_shape import MOST_FRAMES
from dithercodec.materials.arrangement import Arrangement
from dithercodec.materials.literals import Codable
from dithercodec.signals.frames import as_one_picture
from dithercodec.signals.layout import Layout, frame_of
from dithercodec.signals.noise import Noise
from dithercodec.signals.signal import MEASURED, Signal, Tag
from dithercodec.signals.steps import Steps

Job = Literal["encode", "reduce"]
STRIP = 32
"""Coders work on this many rows at once, so a chunk of a multiple wastes no lanes."""


class ChunkShape(NamedTuple):
    """A chunk has the same `lines` of several `frames`. A line is a row of a picture, or one instant of a sound."""

    frames: int
    lines: int


class AddedNoise(NamedTuple):
    """What a plan will do to a signal, for the material to judge."""

    step: float
    power: Callable[[], float]
    """Computes the power of the error, in squared steps."""
    is_default: bool
    """Whether the user left the step open."""
    picks: Array
    """Some of the signal's samples."""
    is_constant: bool
    own: Noise | None
    """The noise that the signal has already."""


class Material(ABC):
    """A kind of signal, with its layout. `material_of` chooses it, and no other code needs to know which it is."""

    usual_format: ClassVar[str]
    """A format that holds any one signal of this material exactly."""
    smallest_flat_area: ClassVar[int]
    """The side, in samples, below which a flat area is not worth the cost of its outline. It is a power of two."""
    has_literals: ClassVar[bool] = False
    """Whether a sample that no code can stand for is stored as it is. If not, such a sample is an error."""
    may_be_copied: ClassVar[bool] = False
    """Whether a chunk may hold its samples exactly, where that is smaller than dithering them."""
    may_be_drawn: ClassVar[bool] = False
    """Whether it may be text, a plot or a screenshot, which are coded in larger chunks."""
    parts_take_turns: ClassVar[bool] = False
    """Whether the chunks of a file's parts alternate, rather than one part following another."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.frame = frame_of(layout)
        """The layout of one picture of a stack, which is what plugins see."""

    # Defaults

    @classmethod
    @abstractmethod
    def defaults(cls, job: Job) -> dict[str, Any]:
        """The settings that apply where the user gives none, as they would be written in YAML."""

    @abstractmethod
    def default_bits(self, job: Job) -> int:
        """The depth for a quantizer that was given no step."""

    def default_error(self, job: Job) -> float | None:
        """The largest error for a quantizer that was given no step, if that suits the material better than a depth."""
        return None

    def check_options(self, keys: Sequence[str]) -> None:  # noqa: B027
        """Refuse those of the given options about colour, tone and size that make no sense here."""

    def check_reduce(self, asked: Mapping[str, Any]) -> None:  # noqa: B027
        """Refuse to `reduce` with a step that was `asked` for in this way, if that makes no sense here."""

    @property
    def has_colours(self) -> bool:
        """Whether a pixel is a grey or a colour, rather than some numbers."""
        return False

    @property
    def moves(self) -> bool:
        """Whether it is several pictures that are shown one after another."""
        return False

    # The survey of the whole signal

    def stands_for_all(self, signal: Signal) -> Signal:
        """What to survey for a quantizer that streams. It is the signal's start, if the rest may come from a pipe."""
        return signal

    def needs_picks(self, job: Job) -> bool:
        """Whether the survey is to collect some samples, from which the signal's distribution can be judged."""
        return True

    def extremes(self, so_far: list[float], block: Array, no_data: float | None) -> list[float]:
        """The candidates for the lowest and the highest sample, once one more block has been seen."""
        if not self.layout.floating and tuple(so_far) == self.layout.range:
            return so_far
        return [min([*so_far, float(block.min())]), max([*so_far, float(block.max())])]

    def usual_range(self, extremes: list[float], picks: Array) -> tuple[float, float]:
        """The lowest and the highest sample that the levels have to reach."""
        low, high = min(extremes, default=0.0), max(extremes, default=0.0)
        if not self.layout.floating:  # a double would round the ends of 64 bits to beyond their type
            low, high = np.clip([low, high], *self.layout.range).tolist()
        return low, high

    def holds_readings(self, metadata: tuple[Tag, ...]) -> bool:
        """Whether the samples are an instrument's readings, so that their noise should set the default step."""
        return MEASURED in dict(metadata)

    def noise_of(self, signal: Signal) -> Noise | None:
        """A way to measure the signal's own noise, if there is one for this material."""
        return None

    def for_quantizer(self, signal: Signal, low: float, high: float) -> Signal:
        """The signal as a quantizer sees it: as one tall picture, all of whose samples lie from `low` to `high`."""
        return as_one_picture(signal)

    # Chunks

    def chunk_samples(self, usual: int, is_drawn: bool, may_be_exact: bool) -> int:
        """The samples to a chunk, where the coder would like the `usual` number."""
        return usual

    def chunk_shape(self, samples: int, parts: Sequence[Layout]) -> ChunkShape:
        """The shape of a coder's chunks of about so many samples. `parts` are all those of the file."""
        return ChunkShape(1, self.chunk_lines(samples))

    def chunk_lines(self, samples: int) -> int:
        """Chunks are of about equal length, so that the last is not too short for a coder to learn from."""
        lines = evened(self.layout.height, self.layout.lines_in(samples))
        return STRIP * math.ceil(lines / STRIP) if lines > self._fewest_lines_to_round else lines

    @property
    def _fewest_lines_to_round(self) -> int:
        return 4 * STRIP

    def is_large_photo(self, chunk_lines: int) -> bool:
        """Whether it is one picture, whose chunks of so many lines are large enough to pay for a coder's tables."""
        return False

    def arrangement(self, takes_frames: bool) -> Arrangement:
        """The form in which a coder gets a chunk."""
        return Arrangement()

    @property
    def has_awkward_shape(self) -> bool:
        """Whether its frames are too small or too narrow for a coder to take them as pictures."""
        return False

    @property
    def most_chunk_frames(self) -> int:
        return MOST_FRAMES if self.has_awkward_shape else self.layout.frame_count

    def is_worth_copying(self, frames: list[Array], size: int, is_drawn: bool) -> bool:
        """Whether a chunk that takes `size` bytes with its dither might be smaller exact, so that both are tried."""
        return False

    # What is kept exact

    @property
    @abstractmethod
    def flat_values(self) -> tuple[float, ...]:
        """The values whose areas can stay exact, such as silence, black and white. Masks number them from 1."""

    @property
    def flat_count(self) -> int:
        """How many of the `flat_values` are looked for."""
        return len(self.flat_values)

    def keeps_no_data(self, job: Job) -> bool:
        """Whether the value that stands for a missing sample stays exact. On fewer levels, it has no place."""
        return job == "encode"

    def hardly_moves(self, frames: list[Array]) -> bool:
        """Whether these frames of a chunk are so alike that a still dither may take far fewer bytes."""
        return False

    def is_never_dithered(self, job: Job, is_remade: bool) -> bool:
        """Whether the whole part stays exact, whatever the settings. If `is_remade`, they have changed its frames."""
        return False

    def literals(self, samples: Array, kept: Array | None, codable: Callable[[], Codable]) -> Iterable[Array]:
        """Masks of the samples of one frame that are to be stored as they are."""
        return ()

    # The error

    def bound(self, error: float, peak: float) -> float:
        """The largest error of an output sample, if it is `error` before the sample is rounded to its type."""
        # Errors lie in [-error, error) and are rounded half up, so an exact half does not count.
        return math.ceil(error / self.layout.unit - 0.5) * self.layout.unit

    def largest_bounded(self, error: float, bound: float | None) -> float:
        """The size up to which a sample keeps `bound`, if its `error` is then rounded to the sample's type."""
        return math.inf

    def warn_of(self, noise: AddedNoise) -> None:  # noqa: B027
        """Warn if the noise is more than the user is likely to expect."""

    # The output of reduce

    def reduced_layout(self, steps: Steps | None, source: Layout, is_bounded: bool) -> Layout:
        """The smallest type that holds even levels of these `steps`; `steps` is None for levels of any other kind."""
        return self.layout

    def scale_to(self, reduced: Layout) -> float:
        """The factor from this material's sample values to those of its reduced layout."""
        return reduced.full_scale / self.layout.full_scale

    def origin_in(self, reduced: Layout, origin: float) -> float:
        """The origin of even levels, in the sample values of the reduced layout."""
        return self.scale_to(reduced) * origin

    @property
    def states_levels(self) -> bool:
        """Whether a reduced signal of this layout carries its levels. Pictures of up to 8 bits do."""
        return False

    def clips_to_levels(self, steps: Steps | None) -> bool:
        """Whether an overload goes to the last level. If not, it goes to full scale, which is the smaller error."""
        return False

    # Damaged files

    def filler(self, lines: int) -> Array:
        """The samples that stand in for lost lines."""
        return np.zeros((lines, *self.layout.line), self.layout.dtype)

    @abstractmethod
    def loss_in_words(self, first: int, last: int) -> str:
        """Which lines are lost, and what stands in for them."""


def evened(total: int, most: int) -> int:
    """The size of the fewest pieces, of about equal size and at most `most` each, into which `total` can be cut."""
    return max(1, math.ceil(total / max(1, math.ceil(total / most))))
