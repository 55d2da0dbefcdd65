"""The paper's problem, over all distributions: the least (1 - lambda) MSE + lambda A, for a uniform input."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse

from dithercodec.analysis.design.masses import Masses
from dithercodec.analysis.design.verdicts import Verdict, best_of
from dithercodec.analysis.theory import Objective, chances, codes_reached, distortions, theory
from dithercodec.errors.notices import counted
from dithercodec.kernels.arrays import Array
from dithercodec.registry.parameters import given_values
from dithercodec.signals.entropy import entropy

CELLS = 256
"""Between offset 0 and half a step. Norm 1 needs that many to come within 0.2% of the optimum at lambda 0.9."""
WIDTH = 0.5 / CELLS
CENTRES = (np.arange(CELLS) + 0.5) * WIDTH
COUNTS = np.unique(np.geomspace(2, CELLS, 64).astype(int))
STARTS = 7
ROUNDING_BITS = 3e-4
"""What the rounding of a table may add to its entropy."""


@dataclass(frozen=True)
class Analytic:
    objective: Objective
    span: float

    def solve(self, cap: float | None) -> Verdict:
        """The best dither whose entropy is within `cap`.

        Without a cap the problem is convex; with one, a few masses win.
        """
        free = self._unconstrained()
        verdict = self._judged(free)
        if cap is None or verdict.entropy <= cap:
            return verdict
        starts = list(self._starts(free, cap))
        improved = (self._improved(start, cap - ROUNDING_BITS) for start in starts)
        verdicts = [self._judged(each) for each in (*starts, *counted(improved, len(starts)))]
        # A solver leaves specks of mass that gain next to nothing.
        good_enough = best_of(verdicts, cap).score * (1 + 1e-4)
        fit = (verdict for verdict in verdicts if verdict.entropy <= cap and verdict.score <= good_enough)
        return min(fit, key=lambda verdict: len(given_values(verdict.dither)["offsets"]))

    def _judged(self, masses: Masses) -> Verdict:
        figures = theory(dither := masses.dither(), span=self.span)
        return Verdict(self.objective.of(figures), figures["recompression-entropy"], dither)

    def _unconstrained(self) -> Masses:
        """The unknowns are the tails P(v > t) in each cell, which must not rise.

        Mirroring a dither, or folding it into one step, makes it no worse, so half a step is all there is to find.
        The mean error at x = 1/2 - t is the tail less x, and MSE is 1/12 plus the integral of 4 t times the tail.
        """
        weight = self.objective.weight
        tails = np.zeros(CELLS) if not weight else (_least_mace if self.objective.norm == 1 else _least_msce)(weight)
        tails = tails.clip(0, 0.5)
        side = -np.diff(tails, append=0)
        weights = np.r_[side[::-1], 1 - 2 * tails[0], side]
        return Masses.of(np.arange(-CELLS, CELLS + 1) * WIDTH, weights.round(12))

    def _starts(self, free: Masses, cap: float) -> Iterator[Masses]:
        """Coarse copies of the optimum whose entropy is near the cap. The coarsest also lean, as the best may."""
        yield Masses.gathered(*free, 1)
        copies = (Masses.gathered(*free, count) for count in COUNTS)
        for start in sorted(copies, key=lambda copy: abs(self._entropy(copy) - cap - 0.1))[:STARTS]:
            yield start
            if len(start.weights) <= 4:
                yield Masses.of(start.offsets, start.weights * np.geomspace(1, 0.2, len(start.weights)))

    def _improved(self, start: Masses, cap: float) -> Masses:
        def bent(bends: Array) -> Masses:
            return start.bent(bends, symmetric=False)

        def score(bends: Array) -> float:
            return 1000 * self.objective.of(distortions(*bent(bends)))

        room = {"type": "ineq", "fun": lambda bends: cap - self._entropy(bent(bends))}
        origin = np.zeros(start.freedoms(symmetric=False))
        return bent(optimize.minimize(score, origin, method="SLSQP", constraints=room).x)

    def _entropy(self, masses: Masses) -> float:
        """The entropy of the output before it is rounded.

        It is smooth, and never less than the recompression entropy.
        """
        outputs = np.array(codes_reached(masses.offsets, self.span))[:, None] - masses.offsets
        return entropy(chances(outputs, self.span) * masses.weights)


def _least_msce(weight: float) -> Array:
    """A sum of squares, one for each tail."""
    return np.asarray(optimize.isotonic_regression(0.5 - CENTRES / weight, increasing=False).x)


def _least_mace(weight: float) -> Array:
    """A linear program in the tails, the sizes of the mean errors, MACE, and MACE^2, which lies above its tangents."""
    same, falls = sparse.eye(CELLS), sparse.eye(CELLS - 1, CELLS, 1) - sparse.eye(CELLS - 1, CELLS)
    touching = np.linspace(0, 0.25, 1001)[:, None]
    at_most = [
        ([falls, None, None, None], np.zeros(CELLS - 1)),
        ([same, -same, None, None], 0.5 - CENTRES),
        ([-same, -same, None, None], CENTRES - 0.5),
        ([None, np.full((1, CELLS), 2 * WIDTH), [[-1]], None], [0]),
        ([None, None, 2 * touching, -np.ones_like(touching)], touching.ravel() ** 2),
    ]
    blocks, limits = zip(*at_most, strict=True)
    # A little weight on MACE itself tells the solver what the flat tangent at zero does not.
    costs = np.r_[(1 - weight) * 4 * WIDTH * CENTRES, np.zeros(CELLS), 1e-6, weight]
    return np.asarray(optimize.linprog(1000 * costs, sparse.bmat(blocks), np.concatenate(limits)).x[:CELLS])
