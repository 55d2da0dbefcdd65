"""A picture as the page's canvas takes it: one frame, cropped and perhaps shrunk, in 8-bit RGBA.

No colour profile is applied, so at full size the page shows the file's own samples.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from msgspec import Meta, Struct

from dithercodec.errors.exceptions import InputError
from dithercodec.errors.notices import collecting
from dithercodec.kernels.arrays import Array
from dithercodec.metadata.colour_space import gamma_tag
from dithercodec.metadata.orientation import upright
from dithercodec.prepare.channels import as_shown
from dithercodec.prepare.display import as_it_looks
from dithercodec.prepare.geometry import fitted
from dithercodec.prepare.video_colours import Planes
from dithercodec.signals.layout import Layout, is_measured, is_ordinary
from dithercodec.signals.signal import MEASURED, Signal, no_data_in, present, together
from dithercodec.studio.results import Result
from dithercodec.system.limits import DEFAULT_LIMITS

STRETCH = (0.5, 99.5)
"""The percentiles that a measurement first shows as black and white."""
_PICKS = 1 << 14
_BAND_ROWS = 128

Place = Annotated[int, Meta(ge=0)]
Length = Annotated[int, Meta(ge=1)]
ScreenLength = Annotated[int, Meta(ge=1, le=1 << 14)]


class View(Struct, frozen=True, forbid_unknown_fields=True):
    """What the page asks to see. `box` is the left, top, width and height, and is shrunk to `size`."""

    box: tuple[Place, Place, Length, Length]
    size: tuple[ScreenLength, ScreenLength]
    part: Place = 0
    frame: Place = 0
    band: Place = 0
    range: tuple[float, float] | None = None
    """The values of the source that are shown as black and white."""
    error: Annotated[float, Meta(gt=0)] | None = None
    """If given, the error is shown, from black at minus this to white at plus this."""
    inks: bool = True
    """Whether a palette is shown in the colours that its inks have, rather than those that the device is sent."""


class Display:
    """A result's pictures, the right way up."""

    def __init__(self, result: Result) -> None:
        self._result = result
        self._outputs = [_upright(part) for part in result.output.parts]
        self._references = [_upright(part) for part in result.reference.parts]

    def facts(self) -> list[dict[str, Any]]:
        """The size of each part, how many pictures it has, and how far its error reaches."""
        return [
            {
                "width": layout.line[0],
                "height": layout.height,
                "frames": layout.frame_count,
                "bands": layout.channels if layout.bands else 1,
                "error": self._reach_of_error(number),
            }
            for number, layout in enumerate(part.layout for part in self._outputs)
            if not (layout.plane and number)
        ]

    def rgba(self, view: View) -> bytes:
        if view.part >= len(self._outputs):
            raise InputError(f"there is no part {view.part}")
        left, top, width, height = view.box
        paint = self._of_error if view.error else self._of_samples
        tops = range(top, top + height, _BAND_ROWS)  # in bands, so that floating point takes little memory
        bands = [paint(view, (slice(y, min(y + _BAND_ROWS, top + height)), slice(left, left + width))) for y in tops]
        picture = Signal.image(np.concatenate(bands))
        if view.error:  # an error is averaged as numbers, and a picture as light
            picture = replace(picture, metadata=(gamma_tag(1),))
        with collecting():
            return _with_four_channels(fitted(picture, view.size, "stretch", None, DEFAULT_LIMITS).lines)

    def _of_samples(self, view: View, region: tuple[slice, slice]) -> Array:
        output = self._outputs[view.part]
        piece = _cut(output, view, region)
        if output.layout.plane:
            return _frame_as_picture(self._outputs, view.frame, region)
        if output.levels and output.levels.palette:
            return (as_shown(piece) if view.inks else piece).lines
        if (look := as_it_looks(piece)) is not piece or not view.range:
            return _in_bytes(look, 0, look.layout.full_scale)
        scale = output.layout.full_scale / self._result.source.parts[view.part].layout.full_scale
        return _in_bytes(piece, scale * view.range[0], scale * view.range[1])

    def _of_error(self, view: View, region: tuple[slice, slice]) -> Array:
        assert view.error
        output, reference = (_cut(parts[view.part], view, region) for parts in (self._outputs, self._references))
        error = self._error(view.part, as_shown(output).lines, reference.lines)
        return np.asarray(np.rint(127.5 + error * (127.5 / view.error)).clip(0, 255), np.uint8)

    def _error(self, part: int, output: Array, reference: Array) -> Array:
        """In the reference's sample values, and 0 where a sample is missing."""
        plan, layout = self._result.plan, self._outputs[part].layout
        scale = plan.parts[part].recipe.material.scale_to(layout) if plan else 1
        channels, kind = layout.dithered_channels, np.result_type(output, reference, np.float32)
        with np.errstate(all="ignore"):
            error = output[..., :channels].astype(kind) / scale - reference[..., :channels]
        return np.asarray(np.nan_to_num(error, copy=False, posinf=0, neginf=0))

    def _reach_of_error(self, part: int) -> float:
        """A power of two above the errors of some pixels. Being coarse, it holds still while a slider moves."""
        unturned = self._result.output, self._result.reference  # turning one would copy it
        output, reference = (_picks(signal.parts[part]) for signal in unturned)
        largest = float(np.abs(self._error(part, as_shown(output).lines, reference.lines)).max())
        return 2.0 ** min(math.ceil(math.log2(largest)), 1000) if largest else 0


def display_range(part: Signal) -> dict[str, Any] | None:
    """For a picture whose look is not settled: the `usual` values for black and white, and two others to offer."""
    layout = part.layout
    is_reading = is_measured(layout) or layout.bands or MEASURED in dict(part.metadata)
    if layout.medium != "image" or layout.plane or not (is_reading or layout.depth > 8):
        return None
    if as_it_looks(picks := _picks(part)) is not picks:
        return None
    samples = picks.lines[..., : layout.dithered_channels]
    values = samples[present(samples, no_data_in(part))].astype(float)
    ends = np.percentile(values, [*STRETCH, 0, 100], method="nearest").tolist() if values.size else [0, 1] * 2
    whole = [0, layout.full_scale] if layout.has_white else ends[2:]
    stretched = ends[:2] if ends[0] < ends[1] else whole
    return {"usual": stretched if is_reading else whole, "stretched": stretched, "whole": whole}


def _upright(part: Signal) -> Signal:
    with collecting():
        return upright(part) if is_ordinary(part.layout) else part


def _piece(part: Signal, lines: Array) -> Signal:
    layout = replace(part.layout, shape=lines.shape, frame_axes=0)
    return Signal(layout, lines, part.metadata, levels=part.levels)


def _picks(part: Signal) -> Signal:
    """Some pixels from all over, as a picture of one row."""
    pixels = part.samples.reshape(-1, part.layout.channels)
    if len(pixels) > _PICKS:
        pixels = pixels.take(np.random.default_rng(0).integers(len(pixels), size=_PICKS), axis=0)
    return _piece(part, pixels[None])


def _cut(part: Signal, view: View, region: tuple[slice, slice]) -> Signal:
    layout, (rows, columns) = part.layout, region
    is_inside = rows.stop <= layout.height and columns.stop <= layout.line[0]
    if not is_inside or view.frame >= layout.frame_count or view.band >= layout.channels:
        raise InputError(f"the view lies outside the picture, which is {layout}")
    lines = _frames(part.samples, layout)[view.frame][region]
    return _piece(part, lines[..., view.band : view.band + 1] if layout.bands else lines)


def _frames(samples: Array, layout: Layout) -> Array:
    return samples.reshape(layout.frame_count, layout.height, *layout.line)


def _frame_as_picture(parts: Sequence[Signal], frame: int, region: tuple[slice, slice]) -> Array:
    planes = Planes.of(together(parts))
    return planes.region([part.lines[frame * part.layout.height :][: part.layout.height] for part in parts], region)


def _in_bytes(piece: Signal, black: float, white: float) -> Array:
    """The samples from `black` to `white` in 8 bits. Those that are missing become transparent."""
    layout, samples, no_data = piece.layout, piece.lines, no_data_in(piece)
    if samples.dtype == np.uint8 and (black, white, no_data) == (0, 255, None):
        return samples
    colours = samples[..., : layout.dithered_channels]
    with np.errstate(all="ignore"):
        shares = (colours.astype(np.result_type(samples, np.float32)) - black) / (white - black)
    shown: Array = np.rint(255 * np.nan_to_num(shares).clip(0, 1)).astype(np.uint8)
    if not (layout.has_alpha or layout.floating or no_data is not None):
        return shown
    alpha = samples[..., -1] * (255 / layout.full_scale) if layout.has_alpha else 255
    return np.dstack([shown, np.rint(alpha * present(colours, no_data).any(axis=-1)).astype(np.uint8)])


def _with_four_channels(samples: Array) -> bytes:
    from PIL import Image

    return Image.fromarray(samples[..., 0] if samples.shape[-1] == 1 else samples).convert("RGBA").tobytes()
