"""The steps that settings ask for, in their order. Few jobs have any, so their modules are imported late."""

from collections.abc import Iterator

from dithercodec.config.settings import Settings
from dithercodec.config.spelling import colour_from, sides_of
from dithercodec.signals.limits import Limits
from dithercodec.signals.metadata.orientation import TURNED, exif_orientation, upright
from dithercodec.signals.signal import Signal


def prepared(signal: Signal, settings: Settings, limits: Limits) -> tuple[Signal, tuple[str, ...]]:
    """The signal, and a word for each step that changed it."""
    changes = []
    for word, result in _picture_steps(signal, settings, limits):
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
