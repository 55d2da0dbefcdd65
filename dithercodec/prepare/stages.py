"""The stages of preparation that settings ask for, in their order. Few jobs have any, so they are imported late."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dithercodec.colour.palette import Palette
from dithercodec.config.notation import colour_from, sides_of
from dithercodec.config.settings import Settings
from dithercodec.errors.exceptions import ConfigError
from dithercodec.errors.notices import collecting, warn
from dithercodec.metadata.change import Change
from dithercodec.metadata.colour_space import is_srgb
from dithercodec.metadata.dependencies import Aspect
from dithercodec.metadata.orientation import TURNED, exif_orientation, upright
from dithercodec.prepare.grey import to_grey
from dithercodec.signals.frames import each_frame
from dithercodec.signals.layout import has_one_axis
from dithercodec.signals.signal import Signal
from dithercodec.system.limits import Limits


class Prepared(NamedTuple):
    """`changes` has a word for each stage that changed the signal, but for making it grey."""

    signal: Signal
    changes: tuple[str, ...]
    from_colour: bool
    palette: Palette | None

    def of_part(self, part: Signal, settings: Settings) -> "Prepared":
        """The same for one of its parts, whose own settings may ask for no palette."""
        return self._replace(signal=part, palette=settings.palette and self.palette)


def prepared(source: Signal, settings: Settings, limits: Limits) -> Prepared:
    signal, changes = adjusted(source, settings, limits)
    if from_colour := settings.grey and signal.layout.dithered_channels > 1:
        signal = to_grey(signal, settings.linear or bool(settings.palette))
    if from_colour or settings.palette or settings.gamma not in (None, 1):
        signal = replace(signal, metadata=Change(Aspect.TONE).applied(signal.metadata))
    if not settings.palette:
        return Prepared(signal, changes, from_colour, None)
    from dithercodec.prepare.inks import ready_for_inks

    if signal.layout.depth > 8 or not is_srgb(signal.metadata):
        changes += ("made 8-bit sRGB",)
    signal, palette = ready_for_inks(signal, settings.palette, settings.preview)
    return Prepared(signal, changes, from_colour, palette)


def adjusted(signal: Signal, settings: Settings, limits: Limits) -> tuple[Signal, tuple[str, ...]]:
    """The signal in its new shape and tone, or at its new rate and level; and the words for that."""
    if signal.layout.frame_axes and _changes_geometry_or_tone(settings):
        return _frame_by_frame(signal, settings, limits)
    stages, changes = _picture_stages if signal.layout.medium == "image" else _sound_stages, []
    for word, result in stages(signal, settings, limits):
        changes += [word] if result is not signal else []
        signal = result
    return signal, tuple(changes)


def _changes_geometry_or_tone(settings: Settings) -> bool:
    return bool(settings.size or settings.rotate or settings.gamma or settings.background)


def _frame_by_frame(stack: Signal, settings: Settings, limits: Limits) -> tuple[Signal, tuple[str, ...]]:
    """All frames change alike, so the first gives the layout, the tags and any warnings."""
    frames, axes = each_frame(stack), stack.layout.shape[: stack.layout.frame_axes]
    first, changes = adjusted(next(frames), settings, limits)
    layout = replace(first.layout, shape=(*axes, *first.layout.shape), frame_axes=len(axes))
    layout.check(limits)
    with collecting():
        rest = [adjusted(frame, settings, limits)[0].samples for frame in frames]
    return Signal(layout, np.stack([first.samples, *rest]).reshape(layout.shape), first.metadata, stack.format), changes


def _picture_stages(picture: Signal, settings: Settings, limits: Limits) -> Iterator[tuple[str, Signal]]:
    """The background comes after the gamma, so that it keeps its colour."""
    if not _changes_geometry_or_tone(settings):
        return
    from dithercodec.metadata import geometry_tags
    from dithercodec.prepare import geometry, tone

    if has_one_axis(picture.layout):
        raise ConfigError("an array of one axis is no picture, so it has no size, turn, gamma or background")
    if (settings.size or settings.rotate) and exif_orientation(picture.metadata) in TURNED:
        yield "set upright", (picture := upright(picture))
    if settings.gamma and settings.gamma != 1:
        yield "lightened" if settings.gamma > 1 else "darkened", (picture := tone.with_gamma(picture, settings.gamma))
    background = colour_from(settings.background) if settings.background else None
    if background and picture.layout.has_alpha:
        yield "flattened", (picture := tone.flattened(picture, background))
    width, height = sides_of(settings.size)
    angle = geometry.angle_for(picture, settings.rotate or 0, (width, height))
    if settings.size:  # before the turn, which is quicker with fewer pixels
        size = (height, width) if angle % 180 else (width, height)
        yield "resized", (picture := geometry.fitted(picture, size, settings.fit, background, limits))
    if (turned := geometry.turned(picture, angle)) is not picture:
        yield "turned", replace(turned, metadata=geometry_tags.unplaced(turned.metadata))


def _sound_stages(sound: Signal, settings: Settings, limits: Limits) -> Iterator[tuple[str, Signal]]:
    rate, expected = settings.rate or sound.layout.rate, settings.expect_rate
    if expected and rate != expected:
        warn(f"its rate is {rate} Hz, where this pipeline expects {expected} Hz. To resample, give --rate {expected}")
    if not settings.gain and rate == sound.layout.rate:
        return
    from dithercodec.prepare.sound import amplified, resampled

    if settings.gain:
        yield f"gain {settings.gain:+g} dB", (sound := amplified(sound, settings.gain))
    if rate != sound.layout.rate:
        yield f"resampled from {sound.layout.rate} Hz", resampled(sound, rate, limits)
