"""The numbers beside a result: its size, its scores, and how both change with lambda.

A large signal is scored on a part, so that the page stays quick. Each figure then comes with the words for that part.
"""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from dithercodec.analysis.experiment import metrics_for
from dithercodec.analysis.freedoms import own_parameter
from dithercodec.analysis.grid import LAMBDAS
from dithercodec.analysis.scores import label, scores
from dithercodec.config.schema import purpose
from dithercodec.errors.exceptions import Error
from dithercodec.errors.notices import collecting, counted
from dithercodec.registry import discovery, formats
from dithercodec.registry.contracts import Dither
from dithercodec.registry.parameters import REQUIRED, parameters
from dithercodec.signals.layout import frame_of
from dithercodec.signals.signal import Signal, sample_count, together
from dithercodec.studio.results import Result, result_of
from dithercodec.studio.sides import GEOMETRY_KEYS
from dithercodec.system.limits import Limits
from dithercodec.writer import format_for

SCORED_SAMPLES, TRADED_SAMPLES = 1 << 23, 1 << 21
"""The most that is taken whole: for one result's scores, and for each point of a curve."""
_ALREADY_DONE = dict.fromkeys((*GEOMETRY_KEYS, "gamma", "rate", "gain", "expect-rate"))


class Excerpt(NamedTuple):
    """`words` say which part of a signal it is. They are None for the whole."""

    signal: Signal
    words: str | None


def size_of(result: Result) -> dict[str, Any]:
    assert result.plan
    size = result.size()
    kind = ".dith" if result.plan.job == "encode" else formats.label(type(format_for(None, result.output)))
    return {"bytes": size, "bitsPerSample": 8 * size / sample_count(result.output), "format": kind}


def scores_of(result: Result) -> dict[str, Any]:
    """A metric that does not apply has a `reason` in place of its `value`."""
    (output, words), (reference, _) = (middle_of(each, SCORED_SAMPLES) for each in (result.output, result.reference))
    metrics, rows = metrics_for(result.source, result.pipeline.metrics), []
    values, reasons = scores(output, reference, counted(metrics, len(metrics)))
    for metric in metrics:
        name = label(metric)
        value = values.get(name, math.nan)
        rows.append(
            {
                "name": name,
                "value": value if math.isfinite(value) else str(value),  # JSON has no infinity
                "reason": reasons.get(name),
                "unit": metric.unit,
                "better": metric.better,
                "help": purpose(metric),
            }
        )
    return {"scores": rows, "part": words}


def knob_of(result: Result) -> tuple[str, list[Any]]:
    """The parameter of the dither that the curve is drawn over, and its values. That is lambda, if it has one.

    It is found from the dither's defaults, so that it stays the same while the user sets one parameter or another.
    """
    with suppress(Error):  # a file's own recipe may name a dither that is not installed
        dither = _dither_of(result)
        known = parameters(type(dither))
        needed = {key: getattr(dither, each.field) for key, each in known.items() if each.default is REQUIRED}
        return own_parameter(discovery.instantiate(type(dither), needed), LAMBDAS)
    return "", []


def trade_of(result: Result, limits: Limits) -> dict[str, Any]:
    """The size and the scores at each value of the knob."""
    assert result.plan
    key, values = knob_of(result)
    pipeline = result.pipeline.override({"dither": _dither_of(result)}) if key else result.pipeline
    source, words = result.source, None
    if max(sample_count(source), sample_count(result.reference)) > TRADED_SAMPLES:
        source, words = middle_of(result.reference, TRADED_SAMPLES)
        pipeline = pipeline.override(_ALREADY_DONE)

    def point(value: Any) -> dict[str, Any] | None:
        assert result.plan
        with suppress(Error), collecting():  # a range need not declare all that a dither cannot do
            tried = result_of(source, result.plan.job, pipeline.override({f"dither.{key}": value}), limits)
            return {"value": value, "bytes": tried.size(), "scores": scores_of(tried)["scores"]}
        return None

    points = [found for found in (point(value) for value in counted(values, len(values))) if found]
    return {"key": key, "points": points, "part": words}


def _dither_of(result: Result) -> Dither:
    assert result.plan
    return result.pipeline.dither or result.plan.recipe.dither.create(Dither)


def middle_of(signal: Signal, most: int) -> Excerpt:
    """About `most` samples from the middle: some seconds, some frames, or a crop."""
    if (share := most / sample_count(signal)) >= 1:
        return Excerpt(signal, None)
    parts = [_middle_of_part(part, share) for part in signal.parts]
    words = parts[0].words and parts[0].words + " of each part" * bool(signal.others and not signal.layout.plane)
    return Excerpt(together(part.signal for part in parts), words or next((each for _, each in parts if each), None))


def _middle_of_part(part: Signal, share: float) -> Excerpt:
    layout = part.layout
    if layout.medium == "audio":
        samples = part.samples[_middle(layout.length, share)]
        return Excerpt(_with(part, samples), f"the middle {len(samples) / layout.rate:.0f} s")
    frames = part.samples.reshape(-1, *frame_of(layout).shape)[_middle(layout.frame_count, share)]
    words = [f"the middle {len(frames)} of {layout.frame_count} frames"] * (len(frames) < layout.frame_count)
    of_frame = share * layout.frame_count
    if of_frame < 1 and not layout.plane:  # a video's planes have to stay in step
        height, width = frames.shape[1:3]
        across = min(1, math.sqrt(of_frame * height / width))
        frames = frames[:, _middle(height, of_frame / across), _middle(width, across)].copy()
        words.insert(0, f"the middle {frames.shape[2]} \N{MULTIPLICATION SIGN} {frames.shape[1]} pixels")
    return Excerpt(_with(part, frames if layout.frame_axes else frames[0]), " of ".join(words) or None)


def _middle(length: int, share: float) -> slice:
    count = min(max(round(length * share), 1), length)
    return slice((length - count) // 2, (length + count) // 2)


def _with(part: Signal, samples: Any) -> Signal:
    layout = replace(part.layout, shape=samples.shape, frame_axes=min(part.layout.frame_axes, 1))
    return replace(part, layout=layout, _source=samples)
