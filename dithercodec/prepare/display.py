"""A measurement's numbers turned into the picture that they are shown as, for a job that is about its look."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from dithercodec.config.defaults import photo_options
from dithercodec.config.settings import Settings
from dithercodec.errors.exceptions import InputError
from dithercodec.errors.notices import warn
from dithercodec.kernels.arrays import Array
from dithercodec.materials.material import Job
from dithercodec.metadata.change import Change
from dithercodec.metadata.dependencies import Aspect
from dithercodec.metadata.sample_tags import restated
from dithercodec.prepare.channels import with_samples
from dithercodec.signals.layout import has_spare_bits
from dithercodec.signals.signal import EXACT, MEASURED, RECIPE, Signal

LARGEST, COLOURS, INVERTED = "netpbm:maxval", "tiff:320", "tiff:262"
_ABOUT_THE_LOOK = {"palette", "grey", "gamma", "background"}
_OF_THE_NUMBERS = (LARGEST, COLOURS, INVERTED, EXACT, MEASURED, RECIPE)


def for_job(picture: Signal, settings: Settings, job: Job) -> Signal:
    """The picture as it is shown, if the job needs that; or else as it is.

    A look-up table is applied for options about colours and tones. A largest value, stated or that of 9 to 15 bits,
    becomes white wherever a white is needed.
    """
    layout, tags, options = picture.layout, dict(picture.metadata), set(photo_options(settings))
    asked = settings.quantizer.asked_for() if settings.quantizer else {}
    options |= {"bits"} if isinstance(asked.get("bits"), tuple) else set()  # bits for each colour
    if (_has_table(picture) and options & _ABOUT_THE_LOOK) or (LARGEST in tags and (options or job == "reduce")):
        _warn_of_lost_numbers(picture, job)
        return shown(picture)
    if has_spare_bits(layout) and (options - {"rotate"} or (job == "reduce" and _loses_bits(picture, asked))):
        _warn_of_lost_numbers(picture, job)
        return _in_16_bits(picture)
    return picture


def as_it_looks(picture: Signal) -> Signal:
    """The picture through its look-up table, or up to its largest value, if it has either."""
    return shown(picture) if _has_table(picture) or LARGEST in dict(picture.metadata) else picture


def _has_table(picture: Signal) -> bool:
    is_grey = picture.layout.has_white and picture.layout.channels == 1
    return is_grey and any(tag.name in (COLOURS, INVERTED) for tag in picture.metadata)


def _loses_bits(picture: Signal, asked: Mapping[str, Any]) -> bool:
    """Whether `reduce` is to lower the depth. A bound or the noise sets a step in the picture's own numbers instead."""
    if dict(picture.metadata).get(EXACT) == b"":
        return False
    return not asked or asked.get("bits", math.inf) < picture.layout.depth


def _warn_of_lost_numbers(picture: Signal, job: Job) -> None:
    if job == "encode" or EXACT in dict(picture.metadata):
        warn("these options are about its look, so the samples become what is shown, and lose their own numbers")


def _in_16_bits(picture: Signal) -> Signal:
    old, new = picture.layout, replace(picture.layout, depth=16)
    table = _ramp(int(old.full_scale))
    tags = tuple(tag for tag in picture.metadata if tag.name not in (EXACT, MEASURED, RECIPE))
    tags = restated(tags, old, new, "made 16-bit", exact=False)
    return Signal(new, lambda: (table.take(block, mode="clip") for block in picture.blocks()), tags, picture.format)


def _ramp(largest: int) -> Array:
    """For each value up to `largest`, its share of white in 8 bits if they suffice, and else in 16."""
    white = 255 if largest < 256 else 65535
    return np.asarray(np.rint(np.linspace(0, white, max(largest, 1) + 1)), np.min_scalar_type(white))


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
            return _ramp(min(int(tags[LARGEST]), 2**16 - 1))
        if COLOURS not in tags:
            return np.arange(layout.full_scale, -1, -1).astype(layout.dtype)
        colours = np.frombuffer(tags[COLOURS], "<u2", offset=1).reshape(3, -1).T
        colours = colours[:, :1] if (colours == colours[:, :1]).all() else colours
        return np.asarray(colours >> 8 if colours.max() > 255 else colours, np.uint8)
    except ValueError as cause:
        raise InputError(f"damaged: the table by which it is shown cannot be read ({cause})") from cause
