"""What a dither does to a uniform input, computed from its quantile function alone. Units are steps."""

import math
from collections.abc import Callable

import numpy as np

from dithercodec.config.settings import Named, plugin_from
from dithercodec.dithering.dither_table import sample_quantile
from dithercodec.pipeline import Pipeline
from dithercodec.registry import discovery
from dithercodec.registry.contracts import Dither, blaming
from dithercodec.registry.parameters import bounds, key_of, parameters
from dithercodec.signals.entropy import entropy
from dithercodec.signals.errors import ConfigError, unknown
from dithercodec.signals.layout import Array

OUTPUT_LEVELS = 256
"""The recompression entropy is that of the subtractive output at 8 bits over the span."""
WIDEST_SPAN = 256


def theory(dither: Dither | Named, *, span: float = 3) -> dict[str, float]:
    """`mse`, `mace2` and `msce` of the non-subtractive error; `entropy` of the codes and
    `recompression-entropy` of the subtractive output, for an input uniform over `span` steps;
    and the dither's own facts, such as `alpha`.
    """
    if not 1e-3 <= span <= WIDEST_SPAN:
        raise ConfigError(f"span must be a number from 0.001 to {WIDEST_SPAN}, not {span}")
    plugin = plugin_from(Dither, dither)
    offsets = sample_quantile(plugin)
    with blaming(plugin):
        facts = {name: float(value) for name, value in plugin.facts().items()}
    return {**facts, **_distortions(offsets), **_entropies(offsets, span)}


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
    if not 0 <= lambda_ <= 1 or norm not in (1, 2):
        raise ConfigError(f"lambda must be from 0 to 1 and norm 1 or 2, not {lambda_} and {norm}")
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
        found = _distortions(sample_quantile(plugin_from(Dither, changed)))
        return (1 - lambda_) * found["mse"] + lambda_ * found["mace2" if norm == 1 else "msce"]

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


def _distortions(offsets: Array) -> dict[str, float]:
    """Exact for the sampled dither. Over x in [0, 1), each offset moves its code up at one threshold, so
    the mean error E[e | x] is a sawtooth, whose pieces are integrated one by one.
    """
    codes_at_zero = np.floor(offsets + 0.5)
    edges = np.concatenate([[0], np.sort(codes_at_zero + 0.5 - offsets), [1]])
    mean_codes = codes_at_zero.mean() + np.arange(len(offsets) + 1) / len(offsets)
    left, right = mean_codes - edges[:-1], mean_codes - edges[1:]
    return {
        # For a uniform input the rounding error is uniform, whatever the offset, and so the two add up.
        "mse": 1 / 12 + float(np.mean(offsets**2)),
        "mace2": float(np.sum(left * np.abs(left) - right * np.abs(right)) / 2) ** 2,
        "msce": float(np.sum(left**3 - right**3) / 3),
    }


def _entropies(offsets: Array, span: float) -> dict[str, float]:
    reach = math.ceil(span / 2 + np.abs(offsets).max() + 0.5)
    middle = math.ceil((span / 2 + 0.5) * OUTPUT_LEVELS / span) + 1
    of_codes, of_outputs = [], np.zeros(2 * middle + 1)
    for code in range(-reach, reach + 1):
        outputs = code - offsets
        chance = (np.minimum(outputs + 0.5, span / 2) - np.maximum(outputs - 0.5, -span / 2)).clip(0)
        of_codes.append(chance.sum())
        bins = np.ceil(outputs[chance > 0] * OUTPUT_LEVELS / span - 0.5).astype(np.intp) + middle
        of_outputs += np.bincount(bins, chance[chance > 0], len(of_outputs))
    return {"entropy": entropy(of_codes), "recompression-entropy": entropy(of_outputs)}
