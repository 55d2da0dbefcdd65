"""`design`, which solves one of three problems: the paper's objective, a metric on files, or any function."""

from collections.abc import Callable, Iterable
from numbers import Real
from typing import Annotated

from msgspec import Meta

from dithercodec.analysis.design.analytic import Analytic
from dithercodec.analysis.design.audition import Audition
from dithercodec.analysis.design.search import Search
from dithercodec.analysis.design.verdicts import Verdict
from dithercodec.analysis.sources import Source
from dithercodec.analysis.theory import USUAL_SPAN, Objective, checked_span, theory
from dithercodec.config.settings import Named, plugin_from
from dithercodec.errors.exceptions import ConfigError
from dithercodec.pipeline import Pipeline
from dithercodec.registry.contracts import Dither, Metric
from dithercodec.registry.parameters import convert
from dithercodec.system.limits import DEFAULT_LIMITS, Limits

TURNS_ON_FILES, TURNS_OF_A_FUNCTION = 40, 150


def design(
    objective: Callable[[Dither], float] | None = None,
    *,
    lambda_: float | None = None,
    norm: int | None = None,
    max_entropy: float | None = None,
    span: float | None = None,
    on: Source | Iterable[Source] | None = None,
    metric: Metric | Named | None = None,
    pipeline: Pipeline | None = None,
    threads: int | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Dither:
    """Find the best dither, as a `table`.

    With an `objective`, that is minimised. With files to design `on`, their `metric` through `pipeline` is made best.
    With neither, (1 - lambda) MSE + lambda A is minimised, by default at lambda 0.45 and norm 1.

    `max_entropy` caps the recompression entropy: the mean of the files' outputs, or else `theory`'s at `span`. If it
    cannot be met, the Error says how close the search came.
    """
    cap = checked_cap(max_entropy)
    if on is not None:
        _refuse("on files", {"an objective": objective, "lambda": lambda_, "norm": norm, "span": span})
        if metric is None:
            raise ConfigError("a design on files needs a metric")
        return design_on(Audition(on, plugin_from(Metric, metric), pipeline or Pipeline(), threads, limits), cap)
    _refuse("without files", {"metric": metric, "pipeline": pipeline, "threads": threads})
    span = checked_span(USUAL_SPAN if span is None else span)
    if objective is None:
        return Analytic(Objective.given(lambda_, norm), span).solve(cap).dither
    _refuse("for an objective of your own", {"lambda": lambda_, "norm": norm})
    if not callable(objective):
        raise ConfigError(
            f"an objective is a function from a Dither to a number, not {objective!r}. Did you mean lambda_?"
        )

    def judge(dither: Dither) -> Verdict:
        score: object = objective(dither)
        if not isinstance(score, Real):
            raise ConfigError(f"the objective must return a number, not {type(score).__name__}")
        entropy = 0 if cap is None else theory(dither, span=span)["recompression-entropy"]
        return Verdict(float(score), entropy, dither)

    return Search(judge, cap, symmetric=False, turns=TURNS_OF_A_FUNCTION).run().dither


def design_on(audition: Audition, cap: float | None) -> Dither:
    """The best symmetric dither for the files.

    An asymmetric one could suit them merely by shifting their samples, and would not work on a lattice.
    """
    return Search(audition.judge, cap, symmetric=True, turns=TURNS_ON_FILES).run().dither


def checked_cap(max_entropy: object) -> float | None:
    return None if max_entropy is None else float(convert("max-entropy", max_entropy, Annotated[float, Meta(ge=0)]))


def _refuse(problem: str, arguments: dict[str, object]) -> None:
    for name in (name for name, value in arguments.items() if value is not None):
        raise ConfigError(f"{name} would be ignored in a design {problem}")
