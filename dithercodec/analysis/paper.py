"""The image experiment of Kasher, Tinston and Spasojevic (arXiv:2402.16447), and its headline figures."""

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np

from dithercodec.analysis import grid
from dithercodec.analysis.experiment import run_experiment
from dithercodec.pipeline import Pipeline
from dithercodec.signals.layout import Array
from dithercodec.signals.signal import Signal

Rows = Sequence[dict[str, Any]]
LAMBDAS = (0, 0.01, 0.02, 0.03, 0.05, 0.08, 0.12, 0.16, 0.2, 0.25, 0.3, 0.35, 0.45, 0.6, 0.75, 0.9, 1)
"""Dense near zero, where the entropy of l2 climbs fast."""


def experiment(picture: Signal, bits: int, executor: Executor | None = None) -> Rows:
    """Both families over lambda on the picture in grey, non-subtractive and subtractive."""
    pipeline = Pipeline(quantizer={"bits": bits}, grey=True, keep_flat=False, metrics=["pique-far", "pique"])
    points = grid.points(pipeline, {"dither": grid.FAMILIES, "lambda": LAMBDAS})
    return run_experiment("", picture, points, executor).rows()


def column(rows: Rows, family: str, output: str, name: str) -> Array:
    """One figure over lambda."""
    return np.array([row[name] for row in rows if (row["dither"], row["reconstruct"]) == (family, output)])


def headline(rows: Rows) -> tuple[float, float]:
    """At far range, l1 against l2: the largest gap in PIQUE at equal recompression entropy, and the
    largest share of that entropy saved at equal PIQUE. The l2 curve is interpolated linearly.
    """
    (rate1, score1), (rate2, score2) = (
        [column(rows, family, "subtractive", name) for name in ("entropy", "pique-far")] for family in grid.FAMILIES
    )
    order = np.argsort(rate2)
    rate2, score2 = rate2[order], score2[order]
    gap = np.max(np.interp(rate1, rate2, score2) - score1)
    best_so_far = np.minimum.accumulate(score2)
    reached = (score1 >= best_so_far[-1]) & (score1 < best_so_far[0])
    needed = np.interp(-score1[reached], -best_so_far, rate2)
    return float(gap), float(np.max(1 - rate1[reached] / np.maximum(needed, 1e-9), initial=0))
