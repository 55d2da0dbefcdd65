"""What a dither does to a uniform input, computed from its quantile function alone. Units are steps."""

import math
from collections.abc import Callable
from typing import Annotated, Literal, NamedTuple

import numpy as np
from msgspec import Meta

from dithercodec.analysis.lattice_theory import lattice_of, on_lattice
from dithercodec.config.settings import Named, plugin_from
from dithercodec.dithering.dither_table import sample_quantile
from dithercodec.errors.exceptions import ConfigError, unknown
from dithercodec.kernels.arrays import Array
from dithercodec.pipeline import Pipeline
from dithercodec.registry import discovery
from dithercodec.registry.contracts import Dither, Quantizer, blaming
from dithercodec.registry.parameters import bounds, convert, key_of, parameters
from dithercodec.signals.entropy import entropy

OUTPUT_LEVELS = 256
"""The recompression entropy is that of the subtractive output at 8 bits over the span."""
USUAL_SPAN, WIDEST_SPAN = 3, 256
USUAL_LAMBDA = 0.45


class Objective(NamedTuple):
    """The paper's objective: (1 - lambda) MSE + lambda A, where A is MACE^2 for norm 1 and MSCE for norm 2."""

    weight: float
    norm: int

    @classmethod
    def given(cls, weight: object, norm: object) -> "Objective":
        return cls(
            convert("lambda", USUAL_LAMBDA if weight is None else weight, Annotated[float, Meta(ge=0, le=1)]),
            convert("norm", 1 if norm is None else norm, Literal[1, 2]),
        )

    def of(self, figures: dict[str, float]) -> float:
        return (1 - self.weight) * figures["mse"] + self.weight * figures["mace2" if self.norm == 1 else "msce"]


def theory(dither: Dither | Named, *, span: float = 3, quantizer: Quantizer | Named | None = None) -> dict[str, float]:
    """What a dither does to a uniform input.

    The result has `mse`, `mace2` and `msce` of the non-subtractive error, and the dither's own facts, such as `alpha`.
    For an input over `span` steps, it also has the `entropy` of the codes and the `recompression-entropy` of the
    subtractive output.

    For a `quantizer` with a lattice, there are the facts, `mse`, `msce` and `subtractive-mse`, each for one sample.
    """
    plugin, span = plugin_from(Dither, dither), checked_span(span)
    offsets = sample_quantile(plugin)
    with blaming(plugin):
        facts = {name: float(value) for name, value in plugin.facts().items()}
    if quantizer is None or (lattice := lattice_of(plugin_from(Quantizer, quantizer), plugin)) is None:
        return {**facts, **distortions(offsets), **_entropies(offsets, span)}
    if span != USUAL_SPAN:
        raise ConfigError("span would be ignored: it is for the entropies, which are not computed for a lattice")
    return {**facts, **on_lattice(plugin, lattice)}


def checked_span(span: float) -> float:
    if not 1e-3 <= span <= WIDEST_SPAN:
        raise ConfigError(f"span must be a number from 0.001 to {WIDEST_SPAN}, not {span}")
    return span


def optimize(
    dither: Dither | Named, parameter: str, *, lambda_: float, norm: int = 1, between: tuple[float, float] | None = None
) -> float:
    """The value of `parameter` that minimises (1 - lambda) MSE + lambda A: MACE^2 for norm 1, MSCE for 2.

    The search covers `between`, or else the parameter's declared range; an open end is taken at 0 or 4.
    """
    plugin, key = plugin_from(Dither, dither), key_of(parameter)
    known = parameters(type(plugin))
    if key not in known:
        raise unknown(f"parameter of the dither {discovery.name_of(plugin)!r}:", parameter, known)
    goal = Objective.given(lambda_, norm)
    low, high = between or bounds(known[key].annotation)
    low = 0 if low is None else low
    high = low + 4 if high is None else high
    if not low < high:
        raise ConfigError(f"there is nothing between {low} and {high}")
    base = Pipeline(dither=plugin)
    refusals: list[ConfigError] = []

    def objective(value: float) -> float:
        try:
            changed = base.override({f"dither.{key}": value}).dither
        except ConfigError as refusal:  # an open end of its range, or a fraction for a whole number
            refusals.append(refusal)
            return math.inf
        return goal.of(distortions(sample_quantile(plugin_from(Dither, changed))))

    least, best = _minimise(objective, low, high)
    if math.isinf(least):
        raise refusals[0]
    return best


def _minimise(objective: Callable[[float], float], low: float, high: float) -> tuple[float, float]:
    """The least value and its place, on finer and finer grids: no slope or single valley is needed."""
    best = math.inf, low
    for points in (65, 9, 9, 9, 9, 9, 9):
        best = min(best, *((objective(place), place) for place in np.linspace(low, high, points).tolist()))
        spacing = (high - low) / (points - 1)
        low, high = max(low, best[1] - spacing), min(high, best[1] + spacing)
    return best


def distortions(offsets: Array, weights: Array | None = None) -> dict[str, float]:
    """The exact distortions of a dither that takes these offsets with these probabilities, or with equal ones.

    As x runs over [0, 1), each offset moves its code up at one threshold. So the mean error E[e | x] is a sawtooth,
    whose pieces are integrated one by one.
    """
    weights = np.full(len(offsets), 1 / len(offsets)) if weights is None else weights
    codes_at_zero = np.floor(offsets + 0.5)
    order = np.argsort(thresholds := codes_at_zero + 0.5 - offsets, kind="stable")
    edges = np.concatenate([[0], thresholds[order], [1]])
    mean_codes = np.sum(codes_at_zero * weights) + np.concatenate([[0], weights[order].cumsum()])
    left, right = mean_codes - edges[:-1], mean_codes - edges[1:]
    return {
        # For a uniform input the rounding error is uniform, whatever the offset, and so the two add up.
        "mse": 1 / 12 + float(np.sum(weights * offsets**2)),
        "mace2": float(np.sum(left * np.abs(left) - right * np.abs(right)) / 2) ** 2,
        "msce": float(np.sum(left**3 - right**3) / 3),
    }


def codes_reached(offsets: Array, span: float) -> range:
    reach = math.ceil(span / 2 + np.abs(offsets).max() + 0.5)
    return range(-reach, reach + 1)


def chances(outputs: Array, span: float) -> Array:
    """How much of the span lies within half a step of each subtractive output."""
    return np.asarray(np.minimum(outputs + 0.5, span / 2) - np.maximum(outputs - 0.5, -span / 2)).clip(0)


def _entropies(offsets: Array, span: float) -> dict[str, float]:
    middle = math.ceil((span / 2 + 0.5) * OUTPUT_LEVELS / span) + 1
    of_codes, of_outputs = [], np.zeros(2 * middle + 1)
    for code in codes_reached(offsets, span):
        outputs = code - offsets
        chance = chances(outputs, span)
        of_codes.append(chance.sum())
        bins = np.ceil(outputs[chance > 0] * OUTPUT_LEVELS / span - 0.5).astype(np.intp) + middle
        of_outputs += np.bincount(bins, chance[chance > 0], len(of_outputs))
    return {"entropy": entropy(of_codes), "recompression-entropy": entropy(of_outputs)}
