"""A grid of pipelines on one signal, as a table of sizes and scores."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

from dithercodec.analysis.excerpts import Excerpt, Region, choose_region, excerpt
from dithercodec.analysis.grid import Point
from dithercodec.analysis.scores import label, scores, sign_of
from dithercodec.analysis.trial import Trial
from dithercodec.config.notation import in_hex
from dithercodec.config.overrides import split_key
from dithercodec.config.settings import plugin_from
from dithercodec.errors.exceptions import ConfigError
from dithercodec.errors.notices import collecting, warn, watching
from dithercodec.prepare import display
from dithercodec.prepare.channels import as_shown
from dithercodec.prepare.whole import in_geometry
from dithercodec.registry import discovery
from dithercodec.registry.choice import Choice
from dithercodec.registry.contracts import Metric, Plugin
from dithercodec.registry.parameters import read_text
from dithercodec.signals.layout import MEDIUM_NOUNS, is_measured
from dithercodec.signals.signal import Signal, sample_count
from dithercodec.system.executors import run_all
from dithercodec.system.limits import DEFAULT_LIMITS

USUAL_METRICS = {
    "pictures": ("pique-far", "pique", "bias", "psnr"),
    "sound": ("spurs", "flatness", "bias", "snr"),
    "video": ("pique-far", "flicker", "bias", "psnr"),
    "measurements": ("bias", "psnr", "max-error"),
}
OUTPUTS = ("subtractive", "plain")


class Result(NamedTuple):
    """One row of a sweep. `figures` has the size, the entropy of the codes, and each metric that applies.

    `pipeline` has the settings in words.
    """

    settings: dict[str, Any]
    output: str
    figures: dict[str, float]
    excerpt: Excerpt
    exact: bool
    pipeline: dict[str, str]


@dataclass(frozen=True)
class Experiment:
    """The results of a sweep on one signal. The first of `metrics` is the one that is weighed against size.

    `probes` repeat some results with other seeds. They are no rows, and only tell how much of a lead may be chance.
    """

    name: str
    signal: Signal
    source: Excerpt
    metrics: tuple[Metric, ...]
    results: list[Result]
    probes: Sequence[Result] = ()

    def is_pareto(self, result: Result, cost: str) -> bool:
        """Whether no result of that output and seed is as good in `cost` and the lead metric, and better in one."""
        lead, sign = label(self.metrics[0]), sign_of(self.metrics[0])
        if lead not in result.figures:
            return False
        alike = (other for other in self.results if other.settings.get("seed") == result.settings.get("seed"))
        rivals = (other.figures for other in alike if other.output == result.output and lead in other.figures)
        ours = result.figures[cost], sign * result.figures[lead]
        others = {(figures[cost], sign * figures[lead]) for figures in rivals} - {ours}
        our_cost, our_score = ours
        return not any(their_cost <= our_cost and their_score <= our_score for their_cost, their_score in others)

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        keys = dict.fromkeys(key for result in self.results for key in result.settings)
        return [
            {
                "file": self.name,
                **{key: result.settings.get(key) for key in keys},
                "reconstruct": result.output,
                **result.figures,
                "pareto-bytes": self.is_pareto(result, "bytes"),
                "pareto-entropy": self.is_pareto(result, "entropy"),
            }
            for result in self.results
        ]


def by_medium(experiments: Sequence[Experiment]) -> dict[str, list[Experiment]]:
    """The experiments in groups that have the same metrics, and so can be averaged."""
    groups: dict[str, list[Experiment]] = {}
    for experiment in experiments:
        groups.setdefault(_kind(experiment.signal), []).append(experiment)
    return groups


def _kind(signal: Signal) -> str:
    if signal.layout.plane:
        return "video"
    has_scale = not any(is_measured(part.layout) for part in signal.parts)
    return MEDIUM_NOUNS[signal.layout.medium] if has_scale else "measurements"


def metrics_for(signal: Signal, asked: Sequence[Metric]) -> tuple[Metric, ...]:
    """The metrics that were asked for, or else those that suit the signal; and the entropy."""
    chosen = (plugin_from(Metric, metric) for metric in (*(asked or USUAL_METRICS[_kind(signal)]), "entropy"))
    return tuple({label(metric): metric for metric in chosen}.values())


def run_experiment(
    name: str, signal: Signal, points: Sequence[Point], executor: Executor | None, probes: Sequence[Point] = ()
) -> Experiment:
    signal = display.for_job(signal, points[0].pipeline, "encode") if not signal.others else signal
    metrics = metrics_for(signal, points[0].pipeline.metrics)
    first = in_geometry(signal, points[0].pipeline, DEFAULT_LIMITS).parts[0]
    region = choose_region(first)
    evaluate = partial(_evaluate, signal, metrics, {first.layout.shape[:2]: region})
    with watching(None):  # progress counts the points that were asked for
        probed = [result for _, (found, _) in sorted(run_all(evaluate, probes, executor)) for result in found]
    results = []
    for _, (found, remarks) in sorted(run_all(evaluate, points, executor)):
        results += found
        for remark in remarks:
            warn(remark)
    if all(result.exact for result in results):
        warn(f"nothing was dithered, because the levels hold every sample of {name or 'the picture'}. Try fewer bits")
    return Experiment(name, signal, excerpt(first, first, region), metrics, results, probed)


def _evaluate(
    signal: Signal, metrics: tuple[Metric, ...], regions: dict[tuple[int, ...], Region], point: Point
) -> tuple[list[Result], list[str]]:
    taken = {label(metric) for metric in metrics}  # max-error is a setting, and a metric too
    settings = {
        ".".join(split_key(key)) if key in taken else key: _shown(value)
        for key, value in point.changes.items()
        if key != "reconstruct"
    }
    results = []
    with collecting() as remarks:
        trials = _trials(point, signal)
        for trial in trials:
            coded = trials[0] if trial.has_codes_of(trials[0]) else trial
            reference, size = trial.plan.signal, len(coded.data)
            values, reasons = scores(trial.output, reference, metrics)
            for name, reason in reasons.items():
                warn(f"{name} does not always apply: {reason}")
            figures = {
                "bytes": size,
                "bits-per-sample": 8 * size / sample_count(reference),
                "code-entropy": coded.code_entropy,
            }
            output = discovery.name_of(trial.settings.reconstruct or trial.plan.reconstructor)
            region = regions.get(reference.layout.shape[:2]) or choose_region(reference)  # the size may be varied
            shown = excerpt(as_shown(trial.output), reference, region)
            results.append(Result(settings, output, figures | values, shown, trial.plan.recipe.exact, _in_words(trial)))
    return results, remarks


def _trials(point: Point, signal: Signal) -> list[Trial]:
    """The trials of one point: with the pipeline's own reconstructor, or else with each usual one that makes sense."""
    if point.pipeline.reconstruct:
        return [Trial(point.pipeline, signal)]
    trials, refusals = [], []
    for output in OUTPUTS:
        try:
            trials.append(Trial(point.pipeline.override({"reconstruct": output}), signal))
        except ConfigError as refusal:
            refusals.append(refusal)
    if not trials:
        raise refusals[-1]
    return trials


def _in_words(trial: Trial) -> dict[str, str]:
    """The settings that were in force, defaults included."""
    recipe, seed = trial.plan.recipe, trial.settings.seed
    picture = recipe.layout.medium == "image"
    steps, palette = recipe.scheme.steps, recipe.levels and recipe.levels.palette
    settings = {
        "dither": recipe.dither,
        "pattern": recipe.pattern,
        "quantizer": recipe.quantizer,
        "step": steps and steps.only and f"{steps.only:.6g}",
        "coder": recipe.coder,
        "reconstruct": recipe.reconstructor,
        "seed": "the default" if seed is None else seed,
        "keep-flat" if picture else "keep-silence": recipe.keep_flat,
        **({"grey": trial.settings.grey, "linear": recipe.linear} if picture else {}),
        "still": recipe.still if recipe.layout.frame_count > 1 else None,
        "palette": palette and " ".join(map(in_hex, palette.colours)),
        "gamut": palette and ("fit" if recipe.fits_gamut else "clip"),
        "first": recipe.preparation if recipe.changes else None,
        "keep": list(recipe.keep) or None,
        "chunk": trial.settings.chunk,
    }
    return {
        key: str(value).lower() if isinstance(value, bool) else str(value)
        for key, value in settings.items()
        if value is not None
    }


def _shown(value: Any) -> Any:
    """A varied value as a table shows it: as a number if it is one, and otherwise as text."""
    if isinstance(value, Plugin):
        return str(Choice.of(value).abridged())
    number = read_text(value.tolist() if hasattr(value, "tolist") else value)
    return number if isinstance(number, int | float) and not isinstance(number, bool) else str(value)
