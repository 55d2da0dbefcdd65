"""What a search or a sweep may change: the parameters that the user left open, and the values to try for each."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from dithercodec.config.settings import IMPLIED_NAMES, PLUGIN_KEYS, SHORT_KEYS, plugin_from
from dithercodec.pipeline import Pipeline
from dithercodec.registry.contracts import Plugin, Quantizer
from dithercodec.registry.parameters import (
    Parameter,
    bounds,
    choices_of,
    given_values,
    kind_of,
    number_type,
    parameters,
)

STEPS = 20
"""All values are tried, because a metric such as PIQUE need not be monotonic in any of them."""
FINER = 5
MULTIPLES = (0, 0.01, 0.025, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1, 1.25, 1.5, 2)
WHOLE_NUMBERS = (0, 1, 2, 3, 4, 6, 8, 12, 16, 32, 64)


class Freedom(NamedTuple):
    """A parameter that a search may change. `kind` is int or float, or None if the values are a list of choices."""

    key: str
    values: list[Any]
    kind: type | None

    def around(self, value: Any) -> list[Any]:
        """Finer values, up to the neighbours of `value`."""
        gaps = (gap for gap in pairwise(self.values) if self.kind and value in gap)
        finer = {_tidy(point, self.kind) for gap in gaps for point in np.linspace(*gap, FINER + 1)}
        return sorted(finer - set(self.values))


def freedoms(pipeline: Pipeline) -> list[Freedom]:
    """The open parameters of the dither, the quantizer and the reconstructor. A coder's cannot change a score."""
    plugins: dict[str, Plugin | str | None] = {
        "quantizer": pipeline.quantizer or IMPLIED_NAMES["quantizer"],
        "reconstruct": pipeline.reconstruct,
    }
    if pipeline.dither or "dither" not in getattr(pipeline.quantizer, "defaults", ()):  # one that it brings stays
        plugins = {"dither": pipeline.dither or IMPLIED_NAMES["dither"], **plugins}
    found = (
        _freedom(name if SHORT_KEYS.get(name) == key else f"{key}.{name}", parameter)
        for key, plugin in plugins.items()
        if plugin
        for name, parameter in _open_parameters(plugin_from(PLUGIN_KEYS[key], plugin)).items()
    )
    return [freedom for freedom in found if freedom.values]


def own_parameter(dither: Plugin, lambdas: Sequence[float]) -> tuple[str, list[Any]]:
    """The parameter over which a sweep varies a dither, and its values, which include the present one.

    That is lambda; or else the first that has fractions, or else the first of all, preferring those left open.
    """
    known = parameters(type(dither))
    kinds = {key: kind_of(parameter) for key, parameter in known.items() if not choices_of(parameter.annotation)}
    numbers = [key for key, kind in kinds.items() if kind in (int, float) or key == "lambda"]
    if not numbers:
        return "", []
    key = min(numbers, key=lambda key: (key != "lambda", kinds[key] is int, key not in _open_parameters(dither)))
    (low, high), present = bounds(known[key].annotation), getattr(dither, known[key].field)
    usual = next((value for value in (known[key].default, present) if isinstance(value, int | float) and value), None)
    if key == "lambda" and high in (None, 1):
        values = list(lambdas)
    elif kinds[key] is int:
        values = [*WHOLE_NUMBERS, *(round(usual * each) for each in (0.5, 2) if usual)]
    elif low is not None and high is not None and not _is_wide(low, high, usual):
        values = [low + (high - low) * share for share in lambdas]
    else:
        values = [(usual or 1) * multiple for multiple in MULTIPLES]
    tidy = {value if key == "lambda" else _tidy(value, kinds[key]) for value in values}
    return key, sorted(tidy | ({present} - {None}))


def _is_wide(low: float, high: float, usual: float | None) -> bool:
    """Whether the usual value lies in the lowest third of a range, which then says little of where the use lies."""
    return usual is not None and low < usual < low + (high - low) / 3


def _open_parameters(plugin: Plugin) -> dict[str, Parameter]:
    """The parameters that the user has not set.

    If groups of them exclude one another, only the group in use counts, or else the first. A step that the user
    asked for is settled, with all of its group.
    """
    given, groups = given_values(plugin).keys(), plugin.alternatives
    used = next((group for group in groups if given & set(group)), groups[0] if groups else ())
    used = () if isinstance(plugin, Quantizer) and set(used) & plugin.asked_for().keys() else used
    closed = {*given, *(key for group in groups if group != used for key in group)}
    return {key: parameter for key, parameter in parameters(type(plugin)).items() if key not in closed}


def _freedom(key: str, parameter: Parameter) -> Freedom:
    kind, default = number_type(parameter.annotation), parameter.default
    if kind is None:
        return Freedom(key, choices_of(parameter.annotation), None)
    low, high = bounds(parameter.annotation)
    points: list[float] = []
    if low is not None and high is not None:
        spread = np.geomspace if 0 < 1000 * low < high else np.linspace
        points += spread(low, high, STEPS + 1).tolist()
    if isinstance(default, int | float):
        usual = default or 0.5
        if not points or high - low > 4 * abs(usual):  # a wide range, or none, says little of where the use lies
            points += [usual * factor for factor in (*np.linspace(0, 2, STEPS + 1), 1 / 64, 1 / 32, 3, 4, 8, 16, 64)]
    inside = (point for point in points if (low is None or low <= point) and (high is None or point <= high))
    return Freedom(key, sorted({_tidy(point, kind) for point in inside}), kind)


def _tidy(value: float, kind: type | None) -> float:
    return round(value) if kind is int else float(f"{value:.4g}")
