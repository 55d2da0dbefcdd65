"""The scores of a signal on some metrics, and how it is matched with its reference for them."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from dithercodec.analysis.views import at_one_depth, views
from dithercodec.config.settings import Named, plugin_from
from dithercodec.errors.exceptions import ConfigError, Error, InputError, NotApplicableError
from dithercodec.errors.notices import collecting, warn
from dithercodec.kernels.arrays import Array
from dithercodec.prepare.channels import as_shown, with_samples, without_opaque_alpha
from dithercodec.prepare.grey import to_grey
from dithercodec.prepare.seams import split
from dithercodec.prepare.sound import resampled
from dithercodec.prepare.video_colours import in_rgb_like
from dithercodec.registry import discovery
from dithercodec.registry.contracts import Metric, blaming
from dithercodec.registry.parameters import changed_values
from dithercodec.signals.frames import as_a_row
from dithercodec.signals.layout import MEDIUM_NOUNS, is_ordinary
from dithercodec.signals.signal import EXACT, Signal, picture_from
from dithercodec.system.limits import DEFAULT_LIMITS

LENGTH_SLACK = 2
"""In frames at the lower rate: how far the durations of a sound and its reference at another rate may differ."""


def measure(
    signal: Signal | Array, reference: Signal | Array | None = None, metrics: Iterable[Metric | Named] | None = None
) -> dict[str, float]:
    """The scores of `signal` by name: of `metrics`, or else of every installed metric that applies.

    A metric that is asked for and does not apply raises NotApplicableError. An array counts as a picture;
    for a sound, use `Signal.audio(array, rate)`. A reference at another rate is resampled.
    """
    signal, reference = _as_signal(signal), None if reference is None else _as_signal(reference)
    if metrics is None:
        return scores(signal, reference, installed_metrics())[0]
    chosen = [plugin_from(Metric, metric) for metric in ([metrics] if isinstance(metrics, str) else metrics)]
    values, reasons = scores(signal, reference, chosen)
    for name, reason in reasons.items():
        raise NotApplicableError(f"{name} does not apply: {reason}")
    return values


def _as_signal(given: object) -> Signal:
    if isinstance(given, Signal):
        return given
    if isinstance(given, np.ndarray):
        return picture_from(np.atleast_2d(given))
    raise InputError(f"measure takes a Signal or an array, not {type(given).__name__}. For a file, use read(path)")


def installed_metrics() -> list[Metric]:
    """Every installed metric with its defaults. One that is unusable is named in a warning."""
    metrics = []
    for name in discovery.entries(Metric):
        try:
            metrics.append(plugin_from(Metric, name))
        except Error as error:
            warn(str(error))
    return metrics


def label(metric: Metric) -> str:
    """The metric's name, with any parameters: `autocorr-l1(lags=8)`."""
    values = ",".join(f"{key}={value}" for key, value in changed_values(metric).items())
    return f"{discovery.name_of(metric)}({values})" if values else discovery.name_of(metric)


def sign_of(metric: Metric) -> int:
    """1 or -1: the factor that makes the metric's lower scores the better ones."""
    return 1 if metric.better == "lower" else -1


def scores(
    signal: Signal, reference: Signal | None, metrics: Iterable[Metric]
) -> tuple[dict[str, float], dict[str, str]]:
    """The score of each metric that applies, and the reason for each that does not. Both are keyed by label."""
    if reference:
        signal, reference = in_rgb_like(signal, reference), in_rgb_like(reference, signal)
    if reference and len(signal.parts) != len(reference.parts):
        raise InputError(f"it has {len(signal.parts)} parts, but the reference has {len(reference.parts)}")
    parts = [as_shown(as_a_row(part)) for part in signal.parts]
    pairs = list(map(_comparable, parts, map(as_a_row, reference.parts))) if reference else []
    alone = [(part, part) for part in parts]
    values, reasons = {}, {}
    for metric in metrics:
        try:
            if signal.layout.medium not in metric.media:
                raise NotApplicableError(f"it is for {MEDIUM_NOUNS[metric.media[0]]}")
            if not signal.layout.size:
                raise NotApplicableError("there are no samples")
            if metric.needs_reference and not pairs:
                raise NotApplicableError("it needs a reference (--reference)")
            values[label(metric)] = _worst(metric, pairs if metric.needs_reference else alone)
        except NotApplicableError as reason:
            reasons[label(metric)] = reason.args[0]
    return values, reasons


def _worst(metric: Metric, parts: list[tuple[Signal, Signal]]) -> float:
    """The worst score of any part.

    Parts have units of their own, so a mean would say nothing. Masks count only if there is nothing else.
    """
    dithered = [pair for pair in parts if EXACT not in dict(pair[1].metadata)]
    if parts[0][1].layout.plane:  # an eye sees a picture only in the first plane
        dithered = parts if metric.pointwise or metric.across_frames else parts[:1]
    found = []
    for pair in dithered or parts:
        each = []
        for view in views(*pair, metric):
            with blaming(metric):
                each.append(float(metric.measure(*view)))
        found.append(sum(each) / len(each))
    return sign_of(metric) * max(sign_of(metric) * score for score in found)


def _comparable(signal: Signal, reference: Signal) -> tuple[Signal, Signal]:
    if signal.layout.medium == reference.layout.medium == "audio" and signal.layout.rate != reference.layout.rate:
        return _at_one_rate(signal, reference)
    if is_ordinary(signal.layout) and is_ordinary(reference.layout):
        return _in_like_channels(signal, reference)
    ours, theirs = signal.layout, reference.layout
    if (ours.frame_count, ours.height, ours.line) != (theirs.frame_count, theirs.height, theirs.line):
        raise InputError(f"it is {ours}, but the reference is {theirs}")
    return at_one_depth(signal, reference)


def _at_one_rate(sound: Signal, reference: Signal) -> tuple[Signal, Signal]:
    """The reference resampled as `--rate` does it. Resamplers round the length differently, so it is evened out."""
    ours, theirs = sound.layout, reference.layout
    seconds_apart = abs(ours.length / ours.rate - theirs.length / theirs.rate)
    if ours.channels != theirs.channels or seconds_apart > LENGTH_SLACK / min(ours.rate, theirs.rate):
        raise InputError(f"it is {ours}, but the reference is {theirs}")
    reference = resampled(replace(reference, metadata=()), ours.rate, DEFAULT_LIMITS)
    shorter = [min(ours.length, reference.layout.length)]
    return split(sound, shorter)[0], split(reference, shorter)[0]


def _in_like_channels(signal: Signal, reference: Signal) -> tuple[Signal, Signal]:
    if signal.layout.has_alpha != reference.layout.has_alpha:
        signal, reference = without_opaque_alpha(signal), without_opaque_alpha(reference)
    if signal.layout.channels != reference.layout.channels:
        signal, reference = _grey_if_it_is(signal), _grey_if_it_is(reference)
    ours, theirs = signal.layout, reference.layout
    if ours.medium == theirs.medium == "image" and (*ours.shape[:2], ours.channels + 2) == theirs.shape:
        return signal, _nearest_grey(reference, signal)
    if (ours.length, ours.line, ours.rate) != (theirs.length, theirs.line, theirs.rate):
        raise InputError(f"it is {ours}, but the reference is {theirs}")
    return signal, reference


def _nearest_grey(colours: Signal, grey: Signal) -> Signal:
    """The colour picture made grey, with or without `--linear`, whichever comes nearer to `grey`."""
    with collecting():
        candidates = [to_grey(colours, linear=False)]
        with suppress(ConfigError):  # a curve that linear light cannot follow
            candidates.append(to_grey(colours, linear=True))
    shown = grey.samples.ravel() * np.float32(colours.layout.full_scale / grey.layout.full_scale)
    return min(candidates, key=lambda each: np.square(each.samples.ravel() - shown).sum(dtype=float))


def _grey_if_it_is(signal: Signal) -> Signal:
    """A palette of greys reads as RGB; against a grey picture it counts as grey."""
    layout = signal.layout
    if layout.medium != "image" or layout.channels < 3 or (signal.samples[..., :2] != signal.samples[..., 2:3]).any():
        return signal
    return with_samples(signal, signal.lines[..., 2:])
