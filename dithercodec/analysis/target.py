"""The smallest file that meets a condition on a metric."""

import math
import operator
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

from dithercodec.analysis.measuring import label, measure
from dithercodec.analysis.trial import Trial
from dithercodec.contracts import Metric, Plugin
from dithercodec.errors import ConfigError, Error, NotApplicableError
from dithercodec.notices import collecting, counted, watching
from dithercodec.parallel import ordered_map
from dithercodec.parameters import changed_values, convert, parameters
from dithercodec.pipeline import Pipeline
from dithercodec.plan import require_medium
from dithercodec.settings import plugin_from
from dithercodec.signal import Signal, loaded

LAMBDAS = [step / 20 for step in range(21)]
"""All are tried, because a metric such as PIQUE need not be monotonic in lambda."""
_COMPARISONS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
_RANK = operator.attrgetter("size", "distance")

Changes = dict[str, Any]


@dataclass(frozen=True)
class Target:
    metric: Metric
    comparison: str
    value: float

    @classmethod
    def parse(cls, text: str) -> "Target":
        parts = re.fullmatch(r"\s*([^<>=\s]+)\s*([<>]=?)\s*(\S+)\s*", text)
        if not parts:
            raise ConfigError(f"a target is a metric, <= or >=, and a number, as in 'pique-far<=20'; not {text!r}")
        return cls(plugin_from(Metric, parts[1]), parts[2], convert("the target", parts[3], float))

    def met_by(self, score: float) -> bool:
        return bool(_COMPARISONS[self.comparison](score, self.value))

    def __str__(self) -> str:
        return f"{label(self.metric)}{self.comparison}{self.value:g}"


class _Attempt(NamedTuple):
    """A miss has an infinite size, and among misses the closest wins."""

    size: float
    distance: float
    changes: Changes
    result: str


def meet_target(
    signal: Signal, target: str, pipeline: Pipeline | None = None, *, threads: int | None = None
) -> Pipeline:
    """`pipeline` with the lambda and the bits that give the smallest file to meet `target`.

    A target is like `pique-far<=20`. What the pipeline already sets is not searched. If nothing meets
    the target, the Error says how close the search came.
    """
    pipeline = pipeline or Pipeline()
    return pipeline.override(Search(signal, Target.parse(target), pipeline, threads).run())


class Search:
    def __init__(self, signal: Signal, target: Target, pipeline: Pipeline, threads: int | None) -> None:
        require_medium(f"the metric {label(target.metric)!r}", target.metric.media, signal.layout.medium)
        self._signal, self._target, self._pipeline, self._threads = loaded(signal), target, pipeline, threads
        if pipeline.dither:
            self._lambda_is_free = _is_free(pipeline.dither, "lambda", "alpha")
        else:  # a quantizer that brings its own dither keeps it
            self._lambda_is_free = not (pipeline.quantizer and "dither" in pipeline.quantizer.defaults)

    def run(self) -> Changes:
        """The overrides that win. Files grow with bits, so it stops where even no dither is too large."""
        best = _Attempt(math.inf, math.inf, {}, "")
        depths = self._depths()
        for depth in counted(depths, len(depths)):
            if math.isfinite(best.size) and len(self._trial(self._with(depth, 0)).data) >= best.size:
                break
            best = min(self._best_at(depth), best, key=_RANK)
        if math.isinf(best.size):
            settings = " and ".join(f"{key} {value}" for key, value in best.changes.items()) or "the given settings"
            raise Error(f"the target {self._target} cannot be met. {best.result}, with {settings}")
        return best.changes

    def _depths(self) -> list[Changes]:
        """The overrides of `bits` that the quantizer accepts, fewest first."""
        if self._pipeline.quantizer and not _is_free(self._pipeline.quantizer, "bits", "max-error"):
            return [{}]
        depths, refusals = [], []
        for bits in (*range(1, min(self._signal.layout.depth, 25)), self._signal.layout.depth):
            try:
                self._trial({"bits": bits})
                depths.append({"bits": bits})
            except ConfigError as refusal:
                refusals.append(refusal)
        if not depths:
            raise refusals[0]
        return depths

    def _best_at(self, depth: Changes) -> _Attempt:
        if not self._lambda_is_free:
            return self._attempt(depth)
        coarse = self._best_of(depth, LAMBDAS)
        nearby = (round(coarse.changes["lambda"] + step / 100, 2) for step in (-4, -3, -2, -1, 1, 2, 3, 4))
        return min(coarse, self._best_of(depth, [value for value in nearby if 0 <= value <= 1]), key=_RANK)

    def _best_of(self, depth: Changes, lambdas: list[float]) -> _Attempt:
        grid = [self._with(depth, value) for value in lambdas]
        with watching(None):
            return min(ordered_map(self._attempt, grid, len(grid), self._threads), key=_RANK)

    def _with(self, depth: Changes, weight: float) -> Changes:
        return {**depth, "lambda": weight} if self._lambda_is_free else depth

    def _trial(self, changes: Changes) -> Trial:
        with collecting():  # a warning about one attempt need not hold for the result
            return Trial(self._pipeline.override(changes), self._signal)

    def _attempt(self, changes: Changes) -> _Attempt:
        trial, target = self._trial(changes), self._target
        try:
            (score,) = measure(trial.output, trial.plan.signal, [target.metric]).values()
        except NotApplicableError as reason:  # such as the tone of a sound that 1 bit has silenced
            return _Attempt(math.inf, math.inf, changes, str(reason))
        size = len(trial.data) if target.met_by(score) else math.inf
        return _Attempt(size, abs(score - target.value), changes, f"The closest is {score:.4g}")


def _is_free(plugin: Plugin, key: str, alternative: str) -> bool:
    return key in parameters(type(plugin)) and not changed_values(plugin).keys() & {key, alternative}
