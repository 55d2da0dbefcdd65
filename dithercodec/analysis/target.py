"""The smallest file that meets a condition on a metric."""

import math
import operator
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

from dithercodec.analysis.freedoms import Freedom, freedoms
from dithercodec.analysis.scores import label, measure
from dithercodec.analysis.trial import Trial
from dithercodec.config.defaults import require_medium
from dithercodec.config.settings import plugin_from
from dithercodec.errors.exceptions import ConfigError, Error, InputError, NotApplicableError, PluginError
from dithercodec.errors.notices import collecting, counted, watching
from dithercodec.pipeline import Pipeline
from dithercodec.registry.contracts import Metric
from dithercodec.registry.parameters import convert
from dithercodec.signals.signal import Signal, loaded
from dithercodec.system.parallel import Flow

_COMPARISONS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
_RANK = operator.attrgetter("size", "distance")
_UNSUITED = (ConfigError, InputError, PluginError, NotApplicableError)
"""What one setting may end in: a plugin cannot work with a value, or 1 bit has silenced the tone to be measured."""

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
    """One try of the search. A miss has an infinite size, and among misses the closest wins."""

    size: float
    distance: float
    changes: Changes
    result: str


def meet_target(
    signal: Signal, target: str, pipeline: Pipeline | None = None, *, threads: int | None = None
) -> Pipeline:
    """`pipeline` with the bits and the other parameters that give the smallest file to meet `target`.

    A target is like `pique-far<=20`. What the pipeline already sets is not searched. If nothing meets
    the target, the Error says how close the search came.
    """
    pipeline = pipeline or Pipeline()
    return pipeline.override(Search(signal, Target.parse(target), pipeline, threads).run())


class Search:
    def __init__(self, signal: Signal, target: Target, pipeline: Pipeline, threads: int | None) -> None:
        require_medium(f"the metric {label(target.metric)!r}", target.metric.media, signal.layout.medium)
        self._signal, self._target, self._pipeline, self._threads = loaded(signal), target, pipeline, threads
        found = freedoms(pipeline)
        self._bits_are_free = any(freedom.key == "bits" for freedom in found) and not pipeline.palette
        self._numbers = [freedom for freedom in found if freedom.kind and freedom.key != "bits"]
        self._choices = [freedom for freedom in found if not freedom.kind]

    def run(self) -> Changes:
        """The overrides that win. A choice, such as a kernel, is changed only if the numbers alone fail."""
        depths = self._depths()
        best = self._over(depths, self._numbers)
        if math.isinf(best.size) and self._choices:
            best = min(best, self._over(depths, self._choices + self._numbers), key=_RANK)
        if math.isinf(best.size):
            settings = " and ".join(f"{key} {value}" for key, value in best.changes.items()) or "the given settings"
            raise Error(f"the target {self._target} cannot be met by any setting tried. {best.result}, with {settings}")
        return best.changes

    def _depths(self) -> list[Changes]:
        """The overrides of `bits` that the pipeline accepts, fewest first."""
        depths, refusals = [], []
        every = [{"bits": bits} for bits in range(1, self._signal.layout.depth + 1)]
        candidates = every if self._bits_are_free else [{}]
        for depth in candidates:
            try:
                self._trial(depth)
                depths.append(depth)
            except ConfigError as refusal:
                refusals.append(refusal)
        if not depths:
            raise refusals[0]
        return depths

    def _over(self, depths: list[Changes], free: list[Freedom]) -> _Attempt:
        """The best attempt at any of the depths.

        Files grow with bits, so it stops where even the extreme settings are too large.
        """
        best = _Attempt(math.inf, math.inf, {}, "")
        for depth in counted(depths, len(depths)):
            extremes = [depth | {freedom.key: freedom.values[end]} for freedom in free for end in (0, -1)]
            if math.isfinite(best.size) and all(self._size(each) >= best.size for each in (*extremes, depth)):
                break
            best = min(self._best_at(depth, free), best, key=_RANK)
        return best

    def _best_at(self, depth: Changes, free: list[Freedom]) -> _Attempt:
        """The best attempt at one depth.

        It varies one parameter at a time, coarsely and then finely, and goes round twice if there are several.
        """
        if not free:
            return self._attempt(depth)
        changes, attempts = depth, list[_Attempt]()
        rounds = min(len(free), 2)
        for freedom in free * rounds:
            coarse = min(self._along(changes, freedom.key, freedom.values), key=_RANK)
            attempts += [coarse, *self._along(changes, freedom.key, freedom.around(coarse.changes[freedom.key]))]
            changes = min(attempts, key=_RANK).changes
        return min(attempts, key=_RANK)

    def _along(self, changes: Changes, key: str, values: list[Any]) -> list[_Attempt]:
        grid = [changes | {key: value} for value in values]
        with watching(None):
            return list(Flow(grid, len(grid)).then(self._attempt).run(self._threads))

    def _size(self, changes: Changes) -> float:
        try:
            return len(self._trial(changes).data)
        except _UNSUITED:
            return math.inf

    def _trial(self, changes: Changes) -> Trial:
        with collecting():  # a warning about one attempt need not hold for the result
            return Trial(self._pipeline.override(changes), self._signal)

    def _attempt(self, changes: Changes) -> _Attempt:
        target = self._target
        try:
            trial = self._trial(changes)
            (score,) = measure(trial.output, trial.plan.signal, [target.metric]).values()
        except _UNSUITED as reason:
            return _Attempt(math.inf, math.inf, changes, str(reason))
        size = len(trial.data) if target.met_by(score) else math.inf
        return _Attempt(size, abs(score - target.value), changes, f"The closest is {score:.4g}")
