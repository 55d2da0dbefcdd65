"""The steps that settings ask for, in their order. Few jobs have any, so their modules are imported late."""

from collections.abc import Iterator

from dithercodec.config.settings import Settings
from dithercodec.config.spelling import colour_from, sides_of
from dithercodec.signals.limits import Limits
from dithercodec.signals.metadata.orientation import TURNED, exif_orientation, upright
from dithercodec.signals.notices import warn
from dithercodec.signals.signal import Signal


def prepared(signal: Signal, settings: Settings, limits: Limits) -> tuple[Signal, tuple[str, ...]]:
    """The signal, and a word for each step that changed it."""
    steps, changes = _picture_steps if signal.layout.medium == "image" else _sound_steps, []
    for word, result in steps(signal, settings, limits):
        changes += [word] if result is not signal else []
        signal = result
    return signal, tuple(changes)


def _picture_steps(picture: Signal, settings: Settings, limits: Limits) -> Iterator[tuple[str, Signal]]:
    """The background comes after the gamma, so that it keeps its colour."""
    if not (settings.size or settings.rotate or settings.gamma or settings.background):
        return
    from dithercodec.prepare import geometry, tone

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
    yield "turned", geometry.turned(picture, angle)


def _sound_steps(sound: Signal, settings: Settings, limits: Limits) -> Iterator[tuple[str, Signal]]:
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
