"""A measurement's numbers turned into the picture that they are shown as, for a job that is about its look."""

from dataclasses import replace

import numpy as np

from dithercodec.config.defaults import photo_options
from dithercodec.config.settings import Settings
from dithercodec.errors.exceptions import InputError
from dithercodec.errors.notices import warn
from dithercodec.kernels.arrays import Array
from dithercodec.materials.material import Job
from dithercodec.metadata.change import Change
from dithercodec.metadata.dependencies import Aspect
from dithercodec.prepare.channels import with_samples
from dithercodec.signals.signal import EXACT, MEASURED, RECIPE, Signal

LARGEST, COLOURS, INVERTED = "netpbm:maxval", "tiff:320", "tiff:262"
_OF_THE_NUMBERS = (LARGEST, COLOURS, INVERTED, EXACT, MEASURED, RECIPE)


def for_job(picture: Signal, settings: Settings, job: Job) -> Signal:
    """A look-up table is applied for colours and tones. A largest value is, wherever a white is needed."""
    tags = dict(picture.metadata)
    is_about_look = settings.palette or settings.grey or settings.gamma or settings.background
    needs_white = job == "reduce" or photo_options(settings)
    has_table = picture.layout.has_white and picture.layout.channels == 1 and tags.keys() & {COLOURS, INVERTED}
    is_wanted = (LARGEST in tags and needs_white) or (has_table and is_about_look)
    if not is_wanted or picture.layout.frame_axes:
        return picture
    if job == "encode" or EXACT in tags:
        warn("these options are about its look, so the samples become what is shown, and lose their own numbers")
    return shown(picture)


def shown(picture: Signal) -> Signal:
    """From black to white, in grey or RGB."""
    table, numbers = _table_of(picture), picture.lines
    samples = table.take(numbers, axis=0, mode="clip").reshape(*numbers.shape[:2], -1)
    tags = tuple(tag for tag in picture.metadata if tag.name not in _OF_THE_NUMBERS)
    tags = Change(Aspect.TONE | Aspect.CHANNELS, "not true of the picture as it is shown").applied(tags)
    return replace(with_samples(picture, samples), metadata=tags)


def _table_of(picture: Signal) -> Array:
    tags, layout = dict(picture.metadata), picture.layout
    try:
        if LARGEST in tags:
            largest = min(int(tags[LARGEST]), 2**16 - 1)
            white = 255 if largest < 256 else 65535
            return np.asarray(np.rint(np.linspace(0, white, max(largest, 1) + 1)), np.min_scalar_type(white))
        if COLOURS not in tags:
            return np.arange(layout.full_scale, -1, -1).astype(layout.dtype)
        colours = np.frombuffer(tags[COLOURS], "<u2", offset=1).reshape(3, -1).T
        colours = colours[:, :1] if (colours == colours[:, :1]).all() else colours
        return np.asarray(colours >> 8 if colours.max() > 255 else colours, np.uint8)
    except ValueError as cause:
        raise InputError(f"damaged: the table by which it is shown cannot be read ({cause})") from cause
