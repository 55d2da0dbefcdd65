"""All parts of a signal through the stages: one by one, or together if they are the planes of a video."""

from dataclasses import replace

from dithercodec.config.defaults import asks_for_rgb, photo_options
from dithercodec.config.settings import Settings
from dithercodec.materials.choice import material_of
from dithercodec.prepare.stages import Prepared, adjusted
from dithercodec.signals.signal import Signal, together
from dithercodec.system.limits import Limits


def prepared_whole(signal: Signal, settings: Settings, limits: Limits) -> Prepared | None:
    """The signal with all its parts, if they have to be prepared together, as the planes of a video do."""
    if not (signal.layout.plane and (photo_options(settings) or asks_for_rgb(settings))):
        return None
    from dithercodec.prepare.clips import prepared_clip

    return prepared_clip(signal, settings, limits)


def in_geometry(signal: Signal, settings: Settings, limits: Limits) -> Signal:
    """All its parts in the shape and the tone that the settings ask for, but in their own colours."""
    own = replace(settings, palette=None, grey=False, linear=False, quantizer=None)
    if whole := prepared_whole(signal, own, limits):
        return whole.signal
    for part in signal.parts:
        material_of(part.layout).check_options(photo_options(settings))
    return together(adjusted(part, settings, limits)[0] for part in signal.parts)
