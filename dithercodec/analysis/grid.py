"""The points of a sweep: which overrides to try."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

from dithercodec.config.settings import IMPLIED_NAMES, PLUGIN_KEYS, promises_bound, refuse_losing_bound, split_key
from dithercodec.pipeline import Pipeline
from dithercodec.registry import discovery
from dithercodec.registry.parameters import given_values, parameters
from dithercodec.signals.errors import ConfigError
from dithercodec.signals.notices import warn

LAMBDAS = (0, 0.03, 0.06, 0.12, 0.2, 0.3, 0.45, 0.6, 0.75, 0.9, 1)
FAMILIES = ("l1", "l2")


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
        if "bits" not in given_values(point.pipeline.quantizer):
            refuse_losing_bound(pipeline.quantizer, point.pipeline.quantizer)
        if ("quantizer", "max-error") in map(split_key, vary) and not promises_bound(point.pipeline.quantizer):
            warn("a quantizer that has no max-error is tried without it, and does not keep to it")
    return list(found.values())


def refuse_overruled(fixed: Iterable[str], pipeline: Pipeline, points: Sequence[Point]) -> None:
    """Each key in `fixed` must keep its value in `pipeline` at every point that has such a key, and at one at least."""
    for name in fixed:
        key, parameter = split_key(name)
        if key not in PLUGIN_KEYS or not parameter:
            continue
        plugins = [getattr(each, key) for each in (pipeline, *(point.pipeline for point in points))]
        asked, *found = (
            given_values(plugin).get(parameter) for plugin in plugins if parameter in parameters(type(plugin))
        )
        if not found or any(value != asked for value in found):
            raise ConfigError(f"{name} would be ignored, because --vary overrules it")


def _usual_points(pipeline: Pipeline) -> list[Point]:
    """Lambda for the pipeline's dither; if it has none, for l1 and l2, with that dither beside them."""
    dither = pipeline.dither
    if dither is None:
        return _over_lambda(pipeline, FAMILIES, LAMBDAS)
    name, given = discovery.name_of(dither), given_values(dither)
    if "lambda" not in parameters(type(dither)):
        return [Point({"dither": name}, pipeline), *_over_lambda(pipeline, FAMILIES, LAMBDAS)]
    curve = _over_lambda(pipeline, [name], sorted({*LAMBDAS, given.get("lambda", 0)}))
    # Lambda may displace a parameter that was given, such as alpha.
    displaced = {key: value for key, value in given.items() if key not in given_values(curve[0].pipeline.dither)}
    return [Point({"dither": name, **displaced}, pipeline), *curve] if displaced else curve


def _over_lambda(pipeline: Pipeline, names: Sequence[str], lambdas: Sequence[float]) -> list[Point]:
    grid = ({"dither": name, "lambda": value} for name in names for value in lambdas)
    return [Point(changes, pipeline.override(changes)) for changes in grid]


def _applicable(pipeline: Pipeline, changes: dict[str, Any]) -> dict[str, Any]:
    chosen = pipeline.override({name: value for name, value in changes.items() if not split_key(name)[1]})

    def applies(name: str) -> bool:
        key, parameter = split_key(name)
        if key not in PLUGIN_KEYS or not parameter:
            return True
        plugin, contract = getattr(chosen, key), PLUGIN_KEYS[key]
        return parameter in parameters(
            type(plugin) if plugin else discovery.load(contract, IMPLIED_NAMES[contract.kind])
        )

    return {name: value for name, value in changes.items() if applies(name)}
