"""A stack, or a picture with bands or missing samples, as the single whole pictures that metrics know."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from dithercodec.errors.exceptions import NotApplicableError
from dithercodec.kernels.arrays import Array
from dithercodec.registry.contracts import Metric
from dithercodec.signals.frames import as_one_picture, each_frame
from dithercodec.signals.layout import Layout, is_measured, is_ordinary
from dithercodec.signals.levels import Levels, to_samples
from dithercodec.signals.signal import Signal, no_data_in, present

T = TypeVar("T")
Pair = tuple[Signal, Signal]


def views(signal: Signal, reference: Signal, metric: Metric) -> Iterator[Pair]:
    """The pairs of pictures that a metric scores.

    A `pointwise` metric gets one pair with all the samples that are not missing, and any other gets a pair for each
    frame and band.
    """
    layouts, no_data, pointwise = (signal.layout, reference.layout), no_data_in(reference), metric.pointwise
    in_numbers = any(map(is_measured, layouts))
    if metric.across_frames:
        yield _zeroed(signal, reference) if in_numbers or no_data is not None else (signal, reference)
    elif all(map(is_ordinary, layouts)) and (no_data is None or not pointwise):
        yield signal, reference
    elif pointwise and (in_numbers or no_data is not None):
        yield _columns(signal, reference, in_numbers)
    elif pointwise:
        yield as_one_picture(signal), as_one_picture(reference)
    else:
        by_plane = in_numbers or any(layout.bands for layout in layouts)
        for frames in _in_step(each_frame(signal), each_frame(reference), signal is reference):
            yield from _planes(*frames, no_data) if by_plane else [frames]


def _columns(signal: Signal, reference: Signal, in_numbers: bool) -> Pair:
    """Both signals as one column of the samples that are not missing.

    Types without a white have no scale to match, so they are compared as the numbers that they hold.
    """
    no_data = no_data_in(reference)

    def pieces(which: int) -> Iterator[Array]:
        for pair in _in_step(signal.blocks(), reference.blocks(), signal is reference):
            values = pair[which][_there(*pair, no_data)]
            yield values.astype(float if in_numbers else values.dtype).reshape(-1, 1, 1)

    def column(which: int, layout: Layout) -> Signal:
        kind = (64, True) if in_numbers else (layout.depth, False)
        return Signal(Layout("image", (count, 1), *kind), lambda: pieces(which))

    if not (count := sum(map(len, pieces(1)))):
        raise NotApplicableError("all samples are missing")
    return column(0, signal.layout), column(1, reference.layout)


def _zeroed(signal: Signal, reference: Signal) -> Pair:
    """Both signals as plain numbers, with 0 wherever a sample is missing."""
    no_data, like = no_data_in(reference), reference.layout
    layout = Layout.of((like.frame_count, like.height, *like.line), float, bands=True)

    def pieces(which: int) -> Iterator[Array]:
        for pair in _in_step(signal.blocks(), reference.blocks(), signal is reference):
            yield np.where(_there(*pair, no_data), pair[which], 0).astype(float)

    return Signal(layout, lambda: pieces(0)), Signal(layout, lambda: pieces(1))


def at_one_depth(signal: Signal, reference: Signal) -> Pair:
    """Two planes of video, brought to one depth.

    Metrics would match depths by full scale, which is wrong for limited range and for chroma.
    """
    deepest = max(signal.layout.depth, reference.layout.depth)

    def deepened(plane: Signal) -> Signal:
        old, new = plane.layout, replace(plane.layout, depth=deepest)
        if old == new or not old.black:
            return plane
        step = new.step_of(old.depth)
        levels = Levels(step, new.black - step * old.black)
        return Signal(new, lambda: (to_samples(levels, block, new) for block in plane.blocks()))

    return deepened(signal), deepened(reference)


def _planes(ours: Signal, theirs: Signal, no_data: float | None) -> Iterator[Pair]:
    """Each channel of a pair of frames. Where a sample is missing, both get 0."""
    there = _there(ours.lines, theirs.lines, no_data)
    has_white = ours.layout.has_white and theirs.layout.has_white

    def plane(picture: Signal, channel: int) -> Signal:
        samples = np.where(there[..., channel], picture.lines[..., channel], 0)
        if has_white:
            return Signal(replace(picture.layout, shape=samples.shape, bands=False), samples)
        return Signal.array(samples.astype(float))

    return ((plane(ours, channel), plane(theirs, channel)) for channel in range(ours.layout.channels))


def _there(ours: Array, theirs: Array, no_data: float | None) -> Array:
    if not np.array_equal(np.isfinite(theirs), np.isfinite(ours)):
        raise NotApplicableError("NaN or infinity lies in other places than in the reference")
    return present(theirs, no_data)


def _in_step(ours: Iterator[T], theirs: Iterator[T], same: bool) -> Iterator[tuple[T, T]]:
    return ((each, each) for each in ours) if same else zip(ours, theirs, strict=True)
