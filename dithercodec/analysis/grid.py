"""The points of a sweep: which overrides to try."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

from dithercodec import registry
from dithercodec.errors import ConfigError
from dithercodec.parameters import changed_values, parameters
from dithercodec.pipeline import Pipeline
from dithercodec.settings import IMPLIED_NAMES, PLUGIN_KEYS, split_key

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
    for values in product(*vary.values()):
        changes = _applicable(pipeline, dict(zip(vary, values, strict=True)))
        found.setdefault(repr(changes), Point(changes, pipeline.override(changes)))
    for key in vary.keys() - {key for point in found.values() for key in point.changes}:
        # No plugin has this parameter. Setting it raises the error that lists those that exist.
        pipeline.override({name: values[0] for name, values in vary.items() if name == key or not split_key(name)[1]})
    return list(found.values())


def _usual_points(pipeline: Pipeline) -> list[Point]:
    """Lambda for the pipeline's dither; if it has none, for l1 and l2, with that dither beside them."""
    dither = pipeline.dither
    if dither and "lambda" in parameters(type(dither)):
        own = changed_values(dither).get("lambda", 0)
        grid = [{"dither": registry.name_of(dither), "lambda": value} for value in sorted({*LAMBDAS, own})]
    else:
        grid = [{"dither": name, "lambda": value} for name in FAMILIES for value in LAMBDAS]
    beside = (
        [Point({"dither": registry.name_of(dither)}, pipeline)]
        if dither and "lambda" not in parameters(type(dither))
        else []
    )
    return beside + [Point(changes, pipeline.override(changes)) for changes in grid]


def _applicable(pipeline: Pipeline, changes: dict[str, Any]) -> dict[str, Any]:
    chosen = pipeline.override({name: value for name, value in changes.items() if not split_key(name)[1]})

    def applies(name: str) -> bool:
        key, parameter = split_key(name)
        if key not in PLUGIN_KEYS or parameter in ("", "name"):
            return True
        plugin, contract = getattr(chosen, key), PLUGIN_KEYS[key]
        return parameter in parameters(
            type(plugin) if plugin else registry.load(contract, IMPLIED_NAMES[contract.kind])
        )

    return {name: value for name, value in changes.items() if applies(name)}
