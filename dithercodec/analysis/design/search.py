"""The best dither by an objective that can only be tried: it has no slope, and may be noisy."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy import optimize

from dithercodec.analysis.design.masses import Masses
from dithercodec.analysis.design.verdicts import Verdict, best_of
from dithercodec.errors.notices import counted, watching
from dithercodec.kernels.arrays import Array
from dithercodec.registry.contracts import Dither

WIDTHS = np.r_[0.05, np.arange(1, 20) / 10]
COUNTS = (2, 3, 4, 6, 12, 128)
FINALISTS = 3


class Search:
    """Tries many shapes at many widths, and lets a solver bend the best few, with up to `turns` tries for each."""

    def __init__(self, judge: Callable[[Dither], Verdict], cap: float | None, symmetric: bool, turns: int) -> None:
        self._judge, self._cap, self._symmetric, self._turns = judge, cap, symmetric, turns
        self._shapes = list(_shapes())
        total = sum(map(len, self._shapes)) + FINALISTS * turns
        self._ticks, self._verdicts = counted(range(total), total), dict[Dither, Verdict]()

    def run(self) -> Verdict:
        best_widths = [min(widths, key=self._rank) for widths in self._shapes]
        for start in sorted(best_widths, key=self._rank)[:FINALISTS]:
            self._bend(start)
        for _ in self._ticks:  # the solver may not have needed all its turns
            pass
        return best_of(self._verdicts.values(), self._cap)

    def _verdict(self, masses: Masses) -> Verdict:
        if (dither := masses.dither()) not in self._verdicts:
            with watching(None):
                verdict = self._judge(dither)
            self._verdicts[dither] = verdict._replace(score=math.inf) if math.isnan(verdict.score) else verdict
            next(self._ticks, None)
        return self._verdicts[dither]

    def _rank(self, masses: Masses) -> tuple[float, ...]:
        return self._verdict(masses).rank(self._cap)

    def _bend(self, start: Masses) -> None:
        def at(bends: Array) -> Verdict:
            return self._verdict(start.bent(bends, self._symmetric))

        if math.isfinite(self._verdict(start).score):
            capped = optimize.NonlinearConstraint(lambda bends: at(bends).entropy, -np.inf, (self._cap or 0) - 1e-3)
            optimize.minimize(
                lambda bends: at(bends).score,
                np.zeros(start.freedoms(self._symmetric)),
                method="COBYQA",
                constraints=[] if self._cap is None else [capped],
                options={"maxfev": self._turns, "final_tr_radius": 1e-3},
            )


def _shapes() -> Iterator[list[Masses]]:
    """Each at several widths. They include no dither, the paper's two families, and the usual full dithers."""
    u = (np.arange(1 << 12) + 0.5) / (1 << 12) - 0.5
    yield [_even(1, 0)]
    for count in COUNTS:
        yield [masses for width in WIDTHS if (masses := _even(count, width)).offsets[-1] < 0.5]
    yield [Masses.gathered(u.clip(-width / 2, width / 2), np.ones_like(u), 64) for width in WIDTHS if width < 1]
    # For a cap below the entropy of two equal masses.
    yield [Masses.of(np.array([-0.3, 0, 0.3]), np.array([1, centre, 1])) for centre in (4, 8, 16, 64, 256)]
    wide = _even(128, 1).offsets
    yield [Masses.of(width * wide, 0.5 - np.abs(wide)) for width in (1, 1.5, 2)]


def _even(count: int, width: float) -> Masses:
    return Masses.of(width * ((np.arange(count) + 0.5) / count - 0.5), np.ones(count))
