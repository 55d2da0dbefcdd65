"""The smallest file that meets a condition on a metric."""

import math
import operator
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from dithercodec.analysis.measuring import label, measure
from dithercodec.analysis.trial import Trial
from dithercodec.contracts import Metric
from dithercodec.errors import ConfigError, Error
from dithercodec.notices import collecting, counted
from dithercodec.parallel import ordered_map
from dithercodec.parameters import changed_values, convert, parameters
from dithercodec.pipeline import Pipeline
from dithercodec.plan import make_plan
from dithercodec.settings import plugin_from
from dithercodec.signal import Signal, loaded

LAMBDAS = [step / 20 for step in range(21)]
"""All are tried, because a metric such as PIQUE need not be monotonic in lambda."""
_COMPARISONS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}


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


class Attempt(NamedTuple):
    """`size` is infinite where the target is missed."""

    size: float
    score: float
    changes: dict[str, Any]


def meet_target(
    signal: Signal, target: str, pipeline: Pipeline | None = None, *, threads: int | None = None
) -> Pipeline:
    """`pipeline` with the lambda and the bits that give the smallest file to meet `target`.

    A target is like `pique-far<=20`. What the pipeline already sets is not searched. If nothing meets
    the target, the Error says how close the search came.
    """
    pipeline = pipeline or Pipeline()
    return pipeline.override(search(signal, Target.parse(target), pipeline, threads).changes)


def search(signal: Signal, target: Target, pipeline: Pipeline, threads: int | None) -> Attempt:
    signal = loaded(signal)
    with collecting():  # what holds for one attempt need not hold for the result
        depths = list(_depths(pipeline, signal))
    dither = pipeline.dither
    if dither is None:  # a quantizer that brings its own dither keeps it
        free = not (pipeline.quantizer and "dither" in pipeline.quantizer.defaults)
    else:
        free = "lambda" in parameters(type(dither)) and not changed_values(dither).keys() & {
            "lambda",
            "alpha",
        }

    def attempt(changes: dict[str, Any]) -> Attempt:
        with collecting():
            trial = Trial(pipeline.override(changes), signal)
        (score,) = measure(trial.output, trial.plan.signal, [target.metric]).values()
        return Attempt(len(trial.data) if target.met_by(score) else math.inf, score, changes)

    def attempts(depth: dict[str, Any], lambdas: list[float]) -> list[Attempt]:
        grid = [{**depth, "lambda": value} for value in lambdas] if free else [depth]
        return list(ordered_map(attempt, grid, len(grid), threads))

    def refined(depth: dict[str, Any]) -> list[Attempt]:
        found = attempts(depth, LAMBDAS)
        if not free:
            return found
        centre = min(found, key=rank).changes["lambda"]
        nearby = [round(centre + step / 100, 2) for step in (-4, -3, -2, -1, 1, 2, 3, 4)]
        return found + attempts(depth, [value for value in nearby if 0 <= value <= 1])

    def smallest_size(depth: dict[str, Any]) -> int:
        with collecting():
            return len(Trial(pipeline.override({**depth, "lambda": 0} if free else depth), signal, threads).data)

    def rank(tried: Attempt) -> tuple[float, float]:
        return tried.size, abs(tried.score - target.value)

    def rounds() -> Iterator[Attempt]:
        """The best so far. Files grow with bits, so the search ends where even no dither is too large."""
        best = None
        for depth in depths:
            if best and math.isfinite(best.size) and smallest_size(depth) >= best.size:
                return
            best = min([*refined(depth), *([best] if best else [])], key=rank)
            yield best

    *_, best = counted(rounds(), len(depths))
    if math.isinf(best.size):
        settings = " and ".join(f"{key} {value}" for key, value in best.changes.items()) or "the given settings"
        raise Error(f"the target {target} cannot be met. The closest is {best.score:.4g}, with {settings}")
    return best


def _depths(pipeline: Pipeline, signal: Signal) -> Iterator[dict[str, Any]]:
    """The overrides of `bits` to try, fewest first."""
    quantizer = pipeline.quantizer
    if quantizer and (
        "bits" not in parameters(type(quantizer)) or changed_values(quantizer).keys() & {"bits", "max-error"}
    ):
        yield {}
        return
    candidates, refusals = [*range(1, min(signal.layout.depth, 25)), signal.layout.depth], []
    for bits in candidates:
        try:
            make_plan(pipeline.override({"bits": bits}), signal, "encode")
        except ConfigError as refusal:  # more or fewer than this quantizer allows
            refusals.append(refusal)
        else:
            yield {"bits": bits}
    if len(refusals) == len(candidates):
        raise refusals[0]
