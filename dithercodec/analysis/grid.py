"""The points of a sweep: which overrides to try."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import product
from typing import Annotated, Any, NamedTuple

from msgspec import Meta

from dithercodec.analysis.freedoms import own_parameter
from dithercodec.config.overrides import refuse_losing_bound, split_key
from dithercodec.config.settings import (
    IMPLIED_NAMES,
    SHORT_KEYS,
    TUNABLE_KEYS,
    implied_quantizer,
    plugin_from,
)
from dithercodec.dithering.dither_table import sample_quantile
from dithercodec.errors.exceptions import ConfigError, PluginError
from dithercodec.errors.notices import warn
from dithercodec.pipeline import Pipeline
from dithercodec.registry import discovery
from dithercodec.registry.contracts import BOUND_KEYS, Dither, promised_bounds
from dithercodec.registry.parameters import convert, given_values, key_of, parameters

LAMBDAS = (0, 0.03, 0.06, 0.12, 0.2, 0.3, 0.45, 0.6, 0.75, 0.9, 1)
FAMILIES = ("l1", "l2")
MOST_SEEDS = 1000
PROBED_POINTS, PROBING_SEEDS = 4, 3


class Point(NamedTuple):
    changes: dict[str, Any]
    pipeline: Pipeline


def points(pipeline: Pipeline, vary: Mapping[str, Sequence[Any]] | None) -> list[Point]:
    """Every combination in `vary`. A plugin that lacks a varied parameter is tried once, without it."""
    if not vary:
        return _usual_points(pipeline)
    found: dict[str, Point] = {}
    for key, values in vary.items():
        if isinstance(values, str) or not len(values):
            raise ConfigError(f"vary {key} over a list of one or more values, not {values!r}")
        if split_key(key)[0] == "metrics":
            raise ConfigError("metrics cannot be varied, since every point gets them all. Name each with --metric")
    for values in product(*vary.values()):
        changes = _applicable(pipeline, dict(zip(vary, values, strict=True)))
        found.setdefault(repr(changes), Point(changes, pipeline.override(changes)))
    for key in vary.keys() - {key for point in found.values() for key in point.changes}:
        # No plugin has this parameter. Setting it raises the error that lists those that exist.
        pipeline.override({name: values[0] for name, values in vary.items() if name == key or not split_key(name)[1]})
    for point in found.values():
        refuse_losing_bound(pipeline.quantizer, point.pipeline.quantizer)
        for key in BOUND_KEYS:
            if ("quantizer", key) in map(split_key, vary) and key not in promised_bounds(point.pipeline.quantizer):
                warn(f"a quantizer that has no {key} is tried without it, and does not keep to it")
    return list(found.values())


def refuse_overruled(fixed: Iterable[str], pipeline: Pipeline, points: Sequence[Point]) -> None:
    """Refuse a flag that the grid would overrule.

    Each key in `fixed` must keep its value at every point that has such a key, and there must be one such point.
    """
    for name in fixed:
        key, parameter = split_key(name)
        if key not in TUNABLE_KEYS or not parameter:
            continue
        plugins = [getattr(each, key) for each in (pipeline, *(point.pipeline for point in points))]
        asked, *found = (
            given_values(plugin).get(parameter) for plugin in plugins if parameter in parameters(type(plugin))
        )
        if not found or any(value != asked for value in found):
            raise ConfigError(f"{name} would be ignored, because --vary overrules it")


def with_seeds(points: list[Point], count: int) -> list[Point]:
    """Each point with `count` seeds, from the pipeline's own or from 0."""
    if convert("seeds", count, Annotated[int, Meta(ge=1, le=MOST_SEEDS)]) == 1:
        return points
    if "seed" in map(key_of, points[0].changes):
        raise ConfigError("give a number of seeds or vary the seed, not both")
    return _seeded(points, points[0].pipeline, range(count))


def probes(points: Sequence[Point]) -> list[Point]:
    """Some of the points with further seeds, which show what chance alone does.

    There are none if the points have several seeds already.
    """
    if len(points) < 2 or "seed" in map(key_of, points[0].changes):
        return []
    count = min(PROBED_POINTS, len(points))
    some = [points[(turn + 1) * len(points) // count - 1] for turn in range(count)]
    return _seeded(some, points[0].pipeline, range(1, PROBING_SEEDS + 1))


def _seeded(points: Sequence[Point], first: Pipeline, turns: range) -> list[Point]:
    """Each point with the seeds that lie so many `turns` after that of the `first` pipeline."""
    seeds = [{"seed": (first.seed or 0) + turn} for turn in turns]
    return [Point(point.changes | seed, point.pipeline.override(seed)) for point in points for seed in seeds]


def beside_the_paper(pipeline: Pipeline, lambdas: Sequence[float]) -> list[Point]:
    """l1 and l2 over `lambdas`, after any other dither of the pipeline over its own parameter."""
    is_rival = pipeline.dither and discovery.name_of(pipeline.dither) not in FAMILIES
    points = _own_curve(pipeline, lambdas) if is_rival else []
    for name, value in product(FAMILIES, lambdas):
        afresh = {"name": name, "lambda": value}  # so that it inherits no parameter from the rival
        points.append(Point({"dither": name, "lambda": value}, pipeline.override({"dither": afresh})))
    return points


def _usual_points(pipeline: Pipeline) -> list[Point]:
    """A pipeline that names l1 or l2 gets that family alone."""
    narrowed = pipeline.dither and discovery.name_of(pipeline.dither) in FAMILIES
    return (_own_curve if narrowed else beside_the_paper)(pipeline, LAMBDAS)


def _own_curve(pipeline: Pipeline, lambdas: Sequence[float]) -> list[Point]:
    """The points of the user's own dither, which include the dither as it was given.

    If it has no number to vary, that is the only point.
    """
    dither = plugin_from(Dither, pipeline.dither)
    name, given, curve = discovery.name_of(dither), given_values(dither), []
    key, values = own_parameter(dither, lambdas)
    shown = key if SHORT_KEYS.get(key) == "dither" else f"dither.{key}"
    for value in values:
        with suppress(ConfigError, PluginError):  # a range need not declare all that a dither cannot do
            changed = pipeline.override({shown: value})
            sample_quantile(plugin_from(Dither, changed.dither))
            curve.append(Point({"dither": name, shown: value}, changed))
    if not curve:
        return [Point({"dither": name}, pipeline)]
    # Lambda may displace a parameter that was given, such as alpha.
    displaced = {key: value for key, value in given.items() if key not in given_values(curve[0].pipeline.dither)}
    return [Point({"dither": name, **displaced}, pipeline), *curve] if displaced else curve


def _applicable(pipeline: Pipeline, changes: dict[str, Any]) -> dict[str, Any]:
    chosen = pipeline.override({name: value for name, value in changes.items() if not split_key(name)[1]})

    def applies(name: str) -> bool:
        key, parameter = split_key(name)
        if key not in TUNABLE_KEYS or not parameter:
            return True
        plugin, contract = getattr(chosen, key), TUNABLE_KEYS[key]
        on_palette = implied_quantizer({"palette": chosen.palette}, {parameter: None}) if key == "quantizer" else {}
        implied = plugin is None and on_palette.get("name", IMPLIED_NAMES.get(contract.kind))
        return parameter in parameters(discovery.load(contract, implied) if implied else type(plugin))

    return {name: value for name, value in changes.items() if applies(name)}
