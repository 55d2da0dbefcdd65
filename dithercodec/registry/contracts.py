"""The seven kinds of plugin. Each is a frozen dataclass whose annotated fields are its parameters."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, BinaryIO, ClassVar, Literal, Self

from dithercodec.colour.palette import Palette
from dithercodec.errors.exceptions import DitherWarning, Error, PluginError, under
from dithercodec.kernels.arrays import Array
from dithercodec.registry.parameters import convert, given_values, parameters
from dithercodec.signals.layout import Layout, Medium
from dithercodec.signals.levels import Levels
from dithercodec.signals.signal import Signal
from dithercodec.system.limits import Limits


class Plugin:
    """What all kinds share. A subclass with a `__post_init__` of its own calls this one first."""

    kind: ClassVar[str]
    media: ClassVar[tuple[Medium, ...]] = ("image", "audio")
    """What the plugin works on. The pipeline refuses anything else."""
    alternatives: ClassVar[tuple[tuple[str, ...], ...]] = ()
    """Groups of parameter keys that exclude one another. An override of one group clears the others."""

    def __post_init__(self) -> None:
        for key, parameter in parameters(type(self)).items():
            value = getattr(self, parameter.field)
            if value is not parameter.default:
                with under(key):
                    object.__setattr__(self, parameter.field, convert(key, value, parameter.annotation))


class Dither(Plugin, ABC):
    """A distribution of offsets, given by its quantile function. The framework owns the randomness."""

    kind = "dither"

    @abstractmethod
    def quantile(self, u: Array) -> Array:
        """The offsets, in quantizer steps, at the probabilities `u` in (0, 1). It must never fall."""

    def facts(self) -> Mapping[str, float]:
        """Figures for `theory` to print beside its own, such as `alpha`."""
        return {}


PatternName = Literal["white", "blue", "bayer", "high-pass"]
"""The patterns that the format itself defines. No plugin can take their names."""


class Pattern(Plugin, ABC):
    """Arranges the dither by a tile that repeats. That is stored in the file, so decoding does not need the plugin."""

    kind = "pattern"
    media = ("image",)

    @abstractmethod
    def thresholds(self) -> Array:
        """Shaped (rows, columns), or (frames,) for sound, and with a last axis if the channels are to differ.

        Only their order counts: as the signal rises, the sample at the lowest is the first to reach the next level.
        """


@dataclass(frozen=True)
class Brief:
    """What the pipeline tells a quantizer about the job at hand."""

    bits: int
    """The depth to use if the user asked for none."""
    spread: float
    """The largest error, in steps, that the dither and the reconstructor in use can leave."""
    subtracted: bool
    """Whether the decoder will subtract the dither."""
    low: float
    """The lowest sample of the signal. NaN, a no-data value and huge outliers do not count: they are kept exactly."""
    high: float
    """The highest sample of the signal."""
    palette: Palette | None = None
    """The inks that the user asked for. A quantizer that can work on them returns `Levels(palette=brief.palette)`."""
    noise: Callable[[], Array] | None = field(default=None, repr=False, compare=False)
    """For a picture: measures the deviation of its noise, in each frame and channel. That is 0 where there is none."""
    measured: bool = False
    """Whether the samples are readings that are to be encoded, so that their noise should set a default step."""
    max_error: float | None = None
    """The error to allow if the user asked for no step, where that suits the signal better than `bits`: in video."""
    photon_noise: Callable[[], tuple[float, float, float]] | None = field(default=None, repr=False, compare=False)
    """For a picture: fits a camera's gain, offset and read noise, or raises NotApplicableError with the reason."""


Feedback = Callable[[Array, Array], Array]
"""Turns a chunk's positions (float64) and dither into its int32 codes. Called in order, so it may keep state.

On a palette, each pixel has one position, one dither and one code. The position is a record: the codes of up to four
`inks`, darkest first, and the `weights` with which their light mixes to its colour. The rest have weight 0.
"""


BOUND_KEYS = ("max-error", "rel-error")
STEP_KEYS = ("bits", *BOUND_KEYS, "per-sigma")
"""The ways in which a user can ask for a step. Each is a flag too."""


class Quantizer(Plugin, ABC):
    """Chooses the levels. They are stored in the file, so decoding does not need the plugin."""

    kind = "quantizer"
    defaults: ClassVar[Mapping[str, str]] = {}
    """The `dither` or `reconstruct` to use with this quantizer where the user names none."""

    @abstractmethod
    def levels(self, signal: Signal, brief: Brief) -> Levels | None:
        """The levels for `signal`, or None to keep its samples exactly. A stack comes as one tall picture."""

    def feedback(self, layout: Layout, brief: Brief) -> Feedback | None:
        """A fresh rounding rule for one sound or picture, or None for the nearest level, which bounds the error."""
        return None

    def asked_for(self) -> Mapping[str, Any]:
        """How the user asked for the step: by `bits`, `max-error`, `rel-error` or `per-sigma`. It may be empty.

        The pipeline takes either error as a promise, and adds no rounding of its own to it. Override this method
        if your parameters have other names, or other meanings.
        """
        return {key: value for key, value in given_values(self).items() if key in STEP_KEYS}

    @property
    def streams(self) -> bool:
        """Whether its levels depend on no sample. If so, a video is coded as it arrives, and read only once."""
        return False

    def for_brief(self, brief: Brief) -> Self:
        """This quantizer with any defaults filled in that depend on the signal. The file records the result."""
        return self


def promised_bounds(plugin: Plugin | None) -> list[str]:
    """The largest errors that it was asked to keep to, by their keys, if it is a quantizer."""
    return [key for key in BOUND_KEYS if key in plugin.asked_for()] if isinstance(plugin, Quantizer) else []


def promises_bound(plugin: Plugin | None) -> bool:
    return bool(promised_bounds(plugin))


class Coder(Plugin, ABC):
    """Stores the codes of one chunk without loss. Called from several threads at once.

    Codes are int32. The dither is float32, in steps, and always a whole multiple of 2**-16. Both are
    contiguous, never empty, and shaped (rows, width, channels) or (frames, channels).
    """

    kind = "coder"
    chunk_samples: ClassVar[int] = 1 << 19
    """The size of chunk that suits this coder, unless the pipeline sets `chunk`."""
    most_channels: ClassVar[int] = 4
    """The most channels that it takes in a picture. Bands, and frames that are alike, come as such channels."""
    takes_frames: ClassVar[bool] = False
    """Whether a chunk of video is to come shaped (frames, rows, width, channels), rather than as such a picture."""
    skips_gaps: ClassVar[bool] = False
    """Whether the dither is to be NaN where a code is of no use, so that it may come back as any other."""

    @abstractmethod
    def encode(self, codes: Array, dither: Array) -> bytes:
        """The bytes for `codes`."""

    @abstractmethod
    def decode(self, data: bytes, dither: Array) -> Array:
        """The codes, shaped like `dither`. Raises InputError if `data` cannot be decoded."""

    def with_new_models(self) -> Self:
        """The coder for data that release 2 need not be able to read. `decode` must read what both write."""
        return self

    def without_libraries(self) -> Self:
        """The coder for a portable file, whose data must need no outside library. `decode` must read that too."""
        return self


class Reconstructor(Plugin, ABC):
    """Estimates the source of one chunk from its codes and its dither."""

    kind = "reconstructor"
    subtracts: ClassVar[bool] = True
    """Whether the estimate lies around `codes - dither`, rather than on the levels."""
    only_subtracts: ClassVar[bool] = False
    """Whether the estimate is just `codes - dither`, which the pipeline may then take in one pass with its rounding."""

    @abstractmethod
    def reconstruct(self, codes: Array, dither: Array, levels: Levels, layout: Layout) -> Array:
        """The estimate as positions: codes with a fraction. The source is within 1/2 of `codes - dither`.

        On a lattice, `codes` are its points in steps, which have fractions, and the source is within their cells.
        """

    @abstractmethod
    def spread(self, reach: float) -> float:
        """The largest error in steps, given that the dither never exceeds `reach`."""

    def lines_around(self, layout: Layout) -> int:
        """The rows or frames that an estimate has to see on each side, so that chunks leave no seams.

        `reconstruct` then gets overlapping windows, which begin at multiples of this. Their margins are dropped.
        """
        return 0


def only_subtracts(reconstructor: Reconstructor) -> bool:
    """A subclass with a `reconstruct` of its own does not inherit that claim."""
    author = next(each for each in type(reconstructor).__mro__ if "reconstruct" in vars(each))
    return bool(vars(author).get("only_subtracts"))


def estimates(reconstructor: Reconstructor) -> bool:
    """Whether it looks for the source within half a step, rather than only taking the dither out."""
    return reconstructor.subtracts and reconstructor.spread(0) > 0.5


class Metric(Plugin, ABC):
    """Scores a signal, alone or against its reference."""

    kind = "metric"
    unit: ClassVar[str] = ""
    needs_reference: ClassVar[bool] = True
    better: ClassVar[Literal["lower", "higher"]] = "lower"
    pointwise: ClassVar[bool] = False
    """Whether the order of the samples makes no difference. If so, a stack comes whole, as a picture of one column
    without its missing samples. If not, each frame and band is scored by itself, and the scores are averaged."""
    across_frames: ClassVar[bool] = False
    """Whether it compares frames. If so, a stack comes whole, with 0 where a sample is missing."""

    @abstractmethod
    def measure(self, signal: Signal, reference: Signal) -> float:
        """The score; raises NotApplicableError, with the reason, where there is none.

        The two have the same shape and rate, are not empty, and may differ in depth. A metric that
        needs no reference gets the signal itself in its place.
        """


class Format(Plugin):
    """A kind of ordinary file. It defines `read`, `write` or both, and is called from several threads at once.

    Each is given a binary file that can seek, and that stands at its start.
    """

    kind = "format"
    suffixes: ClassVar[tuple[str, ...]] = ()
    """The suffixes of its files, in lower case and with their dots. The usual one comes first."""
    carries_metadata: ClassVar[bool] = False
    """Whether `write` stores tags, and warns of those that it leaves out. If not, the framework warns of them all."""
    carries_orientation: ClassVar[bool] = False
    """Whether the file can say that a picture is to be turned. If not, the framework turns it before `write`."""
    holds_any_picture: ClassVar[bool] = False
    """Whether `write` is to be offered stacks, bands, `others`, and types that have no white."""
    holds_video: ClassVar[bool] = False
    """Whether it holds video, and nothing else. Any other format is offered the planes of a video as stacks."""
    writes_forward: ClassVar[bool] = False
    """Whether `write` can do with a file that is not `seekable()`. If so, a pipe need not wait for the whole."""
    streams: ClassVar[bool] = False
    """Whether `write` goes through a video's `frames()` just once, and need not know how many there are."""
    reduces_to: ClassVar[int] = 0
    """How many colours it holds, if it has a palette. `reduce` then picks so many, unless it is given other levels."""
    needs_module: ClassVar[str] = ""
    """An optional one, without which it reads nothing. Its files in a folder are then passed over, with a warning."""
    is_fallback: ClassVar[bool] = False
    """Whether it gets only the files that no other format takes."""

    @classmethod
    def recognises(cls, file: BinaryIO) -> bool:
        """Whether the file begins as this format does. A format that leaves this out is told by its suffix alone."""
        return True

    def read(self, file: BinaryIO, limits: Limits) -> Signal:
        """The signal, from `Signal.of`; raises InputError for a bad file. `file` stays open while pieces are read."""
        raise NotImplementedError

    def read_forward(self, file: BinaryIO, limits: Limits) -> Signal | None:
        """A video from a pipe, which cannot seek: `Signal.video` without a count.

        If it returns None, the pipe is copied to a temporary file, which `read` gets.
        """
        return None

    def objection(self, signal: Signal) -> str | None:
        """Why the format cannot hold `signal` exactly, in words that follow its name: "has no alpha"."""
        return None

    def for_file(self, stem: str) -> Self:
        """The format with which to write a file of that name, less its folder and suffix. A stream has no name."""
        return self

    def write(self, file: BinaryIO, signal: Signal) -> None:
        """Store a signal that met no objection. `signal.blocks()` gives it in pieces."""
        raise NotImplementedError


CONTRACTS: dict[str, type[Plugin]] = {
    contract.kind: contract for contract in (Dither, Pattern, Quantizer, Coder, Reconstructor, Metric, Format)
}


@contextmanager
def blaming(plugin: Plugin | type[Plugin], *excused: type[Exception]) -> Iterator[None]:
    """Turn a crash inside a plugin into an error that names it. What is `excused` is no fault of the plugin."""
    no_crash: tuple[type[Exception], ...] = (Error, DitherWarning, MemoryError, *excused)
    try:
        yield
    except no_crash:
        raise
    except Exception as crash:
        name = (plugin if isinstance(plugin, type) else type(plugin)).__name__
        raise PluginError(f"the {plugin.kind} {name} failed: {type(crash).__name__}: {crash}") from crash
