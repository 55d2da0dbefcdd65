import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from msgspec import Meta

from dithercodec import Brief, ConfigError, Layout, Levels, NotApplicableError, Quantizer, Signal, warn
from dithercodec_builtin.quantizers import measured
from dithercodec_builtin.quantizers.photon import Camera, photon_levels
from dithercodec_builtin.quantizers.relative import relative_levels

Bits = Annotated[int, Meta(ge=1, le=64, description="Bits per sample; by default chosen from the source.")]
ChannelBits = Annotated[tuple[Annotated[int, Meta(ge=1, le=16)], ...], Meta(min_length=3, max_length=3)]
"""The bits of red, green and blue."""
RelError = Annotated[
    float, Meta(ge=0, lt=1, description="As a share of each sample's size. Zeros and signs stay exact.")
]
Noise = Annotated[Literal["even", "photon"], Meta(description="With per-sigma: photon noise grows with the light.")]
Gain = Annotated[
    float, Meta(ge=1e-99, le=1e99, description="Of photon noise: one electron's value. By default fitted.")
]
Offset = Annotated[float, Meta(ge=-1e99, le=1e99, description="With gain: the value without light. By default 0.")]
ReadNoise = Annotated[float, Meta(ge=0, le=1e99, description="With gain: the deviation without light. By default 0.")]


def even_levels(layout: Layout, bits: int | ChannelBits, brief: Brief) -> Levels | None:
    """Pictures: 2^bits levels from black to white, or from the lowest sample to the highest if there is no white.
    Video: those of the same video at `bits` bits. Sound: the grid of `bits`-bit PCM, with a level at zero.
    """
    if isinstance(bits, tuple):
        if layout.medium != "image":
            raise ConfigError("bits for each channel are for pictures, not for sound")
        steps = tuple(max(layout.full_scale / (2**each - 1), 1) for each in bits)
        return Levels(channel_steps=steps)
    if bits >= layout.depth:
        return None
    if layout.medium == "audio":
        return Levels(layout.full_scale / 2 ** (bits - 1))
    if not layout.has_white:
        return measured.over_range(layout, bits, brief)
    step = layout.step_of(bits)
    return Levels(step, layout.black % step if layout.plane in ("Cb", "Cr") else 0)


@dataclass(frozen=True)
class Even(Quantizer):
    """A step that follows from the bit depth, from the largest error allowed, or from the noise."""

    bits: Bits | ChannelBits | None = None
    max_error: (
        Annotated[
            float,
            Meta(ge=0, le=1e99, description="In sample values; for floating-point sound, a fraction of full scale."),
        ]
        | None
    ) = None
    per_sigma: (
        Annotated[float, Meta(ge=0.01, le=10_000, description="Pictures: steps to a deviation of the noise.")] | None
    ) = field(default=None, kw_only=True)

    alternatives: ClassVar[tuple[tuple[str, ...], ...]] = (("bits",), ("max-error",), ("per-sigma",))

    def __post_init__(self) -> None:
        super().__post_init__()
        given = (
            [key for key in keys if getattr(self, key.replace("-", "_")) is not None] for keys in self.alternatives
        )
        if len(ways := list(filter(None, given))) > 1:
            raise ConfigError(f"give {ways[0][0]} or {ways[1][0]}, not both")

    @property
    def streams(self) -> bool:
        return self.asked_for().keys() <= {"bits", "max-error"}

    def for_brief(self, brief: Brief) -> Self:
        return self if self.asked_for() or brief.max_error is None else replace(self, max_error=brief.max_error)

    def levels(self, signal: Signal, brief: Brief) -> Levels | None:
        layout = signal.layout
        if self.max_error is not None:
            return _widest_levels(layout, self.max_error, brief)
        if self.per_sigma:
            return measured.by_noise(layout, self.per_sigma, brief)
        if brief.measured and not self.bits and (layout.depth > 8 or not layout.has_white):
            as_a_photo = layout.step_of(brief.bits) if layout.has_white else math.inf
            return measured.by_noise(layout, measured.USUAL_PER_SIGMA, brief, widest=as_a_photo)
        return even_levels(layout, self.bits or brief.bits, brief)


@dataclass(frozen=True)
class Uniform(Even):
    """Evenly spaced levels, by bit depth, by the largest error allowed or by the noise. The usual choice.

    For a relative error or the noise of photons, they are even along a curve.
    """

    mode: (
        Annotated[
            Literal["mid-riser", "mid-tread"],
            Meta(
                description="Mid-tread, usual for sound, has a level in the middle; mid-riser, for pictures, has none."
            ),
        ]
        | None
    ) = None
    _: KW_ONLY
    rel_error: RelError | None = None
    noise: Noise | None = None
    gain: Gain | None = None
    offset: Offset | None = None
    read_noise: ReadNoise | None = None

    alternatives = (("bits",), ("max-error", "rel-error"), ("per-sigma", "noise", "gain", "offset", "read-noise"))

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.mode and (self.rel_error or self.noise == "photon"):
            raise ConfigError("mode goes with one step, not with one that follows the value")
        camera = {"gain": self.gain, "offset": self.offset, "read-noise": self.read_noise}
        for key in (key for key, value in camera.items() if value is not None):
            if self.noise != "photon":
                raise ConfigError(f"{key} describes the noise of photons. Give --noise photon too")
            if self.gain is None:
                raise ConfigError(f"{key} needs the camera's gain. Give that too, or leave both to the fit")

    def asked_for(self) -> Mapping[str, Any]:
        """A kind of noise asks for a step that follows it."""
        return {"per-sigma": self.per_sigma or measured.USUAL_PER_SIGMA} if self.noise else super().asked_for()

    def for_brief(self, brief: Brief) -> Self:
        """The model that is fitted becomes the parameters, so that the file states it."""
        if not self.noise:
            return super().for_brief(brief)
        if brief.photon_noise is None:
            raise ConfigError("noise is for pictures, not for sound")
        asked = self if self.per_sigma else replace(self, per_sigma=measured.USUAL_PER_SIGMA)
        if self.noise == "even" or self.gain:
            return asked
        try:
            gain, offset, read_noise = brief.photon_noise()
        except NotApplicableError as reason:
            warn(
                f"no model of photon noise fits: {reason}. It gets an even step. If you know the camera, "
                "set quantizer.gain, quantizer.offset and quantizer.read-noise"
            )
            return replace(asked, noise="even")
        return replace(asked, gain=gain, offset=offset, read_noise=read_noise)

    def levels(self, signal: Signal, brief: Brief) -> Levels | None:
        if brief.palette and not self.mode:
            return Levels(palette=brief.palette)
        layout = signal.layout
        if self.rel_error or (self.rel_error == 0 and self.max_error is None):
            return relative_levels(layout, self.rel_error, self.max_error or 0, brief)
        if self.gain:
            camera = Camera(self.gain, self.offset or 0, self.read_noise or 0)
            return photon_levels(layout, self.per_sigma or measured.USUAL_PER_SIGMA, camera, brief)
        levels = super().levels(signal, replace(brief, measured=False) if self.mode and layout.has_white else brief)
        if levels is None or self.mode is None:
            return levels
        if levels.channel_steps:
            raise ConfigError("mode goes with one number of bits, not with one for each channel")
        if levels.frame_steps or (levels.origin and not layout.plane):
            raise ConfigError("mode goes with one step, counted from 0. Give max-error")
        middle = layout.full_scale / 2 if layout.has_white else 0
        a_level = middle + levels.step / 2 if self.mode == "mid-riser" else middle
        origin = a_level % levels.step
        return Levels(levels.step, 0.0 if min(origin, levels.step - origin) < 1e-9 * levels.step else origin)


def _widest_levels(layout: Layout, error: float, brief: Brief) -> Levels | None:
    """The widest step whose error, after rounding to the source's type, stays within `error`."""
    peak = max(-brief.low, brief.high)
    if layout.floating and layout.medium == "image":
        return measured.placed(layout, measured.before_rounding(layout, error, peak) / brief.spread, brief)
    if layout.floating:
        if error >= max(1, peak):
            raise ConfigError(
                f"for floating-point sound, max-error is a fraction of full scale, and {error:g} would leave "
                f"nothing of it. {error:g} in 16-bit samples is --max-error {error / 32768:.2g}"
            )
        step = (error - 2 * (peak + error) * float(np.finfo(layout.dtype).eps)) / brief.spread
        return Levels(step) if step > max(peak / 2**30, 1e-90) else None
    # An error just short of n + 1/2 units rounds to n. With a spread of 1/2 the step is odd and the
    # arithmetic exact; any other needs a margin for the rounding of doubles.
    step = (math.floor(error / layout.unit) + 0.5) * layout.unit / brief.spread
    step *= 1 if brief.spread == 0.5 else 1 - 2**-20
    if layout.has_white and not layout.black and not brief.subtracted:  # white must be a level of the output
        step = layout.full_scale / math.ceil(layout.full_scale / step)
    if step <= layout.unit or error < layout.unit:
        return None
    if layout.has_white or layout.medium == "audio":
        return Levels(step, layout.black % step)
    return measured.placed(layout, step, brief)
