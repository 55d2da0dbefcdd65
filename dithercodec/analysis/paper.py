"""The image experiment of Kasher, Tinston and Spasojevic (arXiv:2402.16447), and its headline figures."""

from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np

from dithercodec.analysis import grid
from dithercodec.analysis.experiment import run_experiment
from dithercodec.analysis.series import Series, series_of
from dithercodec.kernels.arrays import Array
from dithercodec.pipeline import Pipeline
from dithercodec.registry.contracts import Dither
from dithercodec.signals.signal import Signal

LAMBDAS = (0, 0.01, 0.02, 0.03, 0.05, 0.08, 0.12, 0.16, 0.2, 0.25, 0.3, 0.35, 0.45, 0.6, 0.75, 0.9, 1)
"""Dense near zero, where the entropy of l2 climbs fast."""


def points(bits: int, dither: Dither | None = None) -> list[grid.Point]:
    """The settings of the experiment: l1 and l2 over lambda, in grey, beside any other `dither`."""
    settings = {"grey": True, "keep-flat": False, "metrics": ["pique-far", "pique"], "bits": bits}
    return grid.beside_the_paper(Pipeline(dither=dither).override(settings), LAMBDAS)


def experiment(picture: Signal, points: Sequence[grid.Point], executor: Executor | None = None) -> list[Series]:
    """Run the paper's experiment, with non-subtractive and with subtractive output."""
    return series_of([run_experiment("", picture, points, executor, grid.probes(points))])


def column(series: Sequence[Series], family: str, output: str, name: str) -> Array:
    """One figure over lambda."""
    (curve,) = (each for each in series if (each.name, each.output) == (family, output))
    return np.array([mean.figures[name] for mean in curve.means])


def headline(series: Sequence[Series]) -> tuple[float, float]:
    """The paper's two headline figures, for l1 against l2 at far range.

    They are the largest gap in PIQUE at equal recompression entropy, and the largest share of that entropy saved at
    equal PIQUE. The l2 curve is interpolated linearly.
    """
    (rate1, score1), (rate2, score2) = (
        [column(series, family, "subtractive", name) for name in ("entropy", "pique-far")] for family in grid.FAMILIES
    )
    order = np.argsort(rate2)
    rate2, score2 = rate2[order], score2[order]
    gap = np.max(np.interp(rate1, rate2, score2) - score1)
    best_so_far = np.minimum.accumulate(score2)
    reached = (score1 >= best_so_far[-1]) & (score1 < best_so_far[0])
    needed = np.interp(-score1[reached], -best_so_far, rate2)
    return float(gap), float(np.max(1 - rate1[reached] / np.maximum(needed, 1e-9), initial=0))
