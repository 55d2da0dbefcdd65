"""Who wins a comparison, where, and by how much, in sentences."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np

from dithercodec.analysis.scores import label, sign_of
from dithercodec.analysis.series import Mean, Series
from dithercodec.kernels.arrays import Array
from dithercodec.registry.contracts import Metric

COSTS = {"entropy": "entropy of the output", "bits-per-sample": "size of the .dith file"}
NOTABLE = 0.01
"""A lead counts if it is over this share of the range of the scores, and beyond what chance explains."""
BY_CHANCE = 3
"""How far apart two equally good settings may lie by chance, in standard deviations between seeds."""
MOST_NAMED = 4


class _Frontier(NamedTuple):
    """The best that a series does at each cost or less. Lower scores are better. `cost_spread` is between seeds."""

    name: str
    costs: Array
    scores: Array
    spreads: Array
    cost_spread: float

    def cost_of(self, score: float) -> float:
        return float(np.interp(-score, -self.scores, self.costs, right=math.inf))


class _Standings:
    """Who leads at each cost that was measured.

    A lead must be a measured score, and must hold against a straight line between a rival's points. So gaps in a curve
    neither earn a win nor lose one.
    """

    def __init__(self, frontiers: list[_Frontier]) -> None:
        measured = np.unique(np.concatenate([each.costs for each in frontiers]))
        budgets = measured[measured >= sorted(each.costs[0] for each in frontiers)[1]]
        reached = np.array(
            [np.r_[math.inf, each.scores][each.costs.searchsorted(budgets, "right")] for each in frontiers]
        )
        lines = np.array([np.interp(budgets, each.costs, each.scores, left=math.inf) for each in frontiers])
        spreads = np.array([np.interp(budgets, each.costs, each.spreads) for each in frontiers])
        # With another seed, a rival's cost might have been that much lower.
        lucky = [np.interp(budgets + BY_CHANCE * one.cost_spread, one.costs, one.scores, math.inf) for one in frontiers]
        first, places = reached.argmin(axis=0), np.arange(len(budgets))
        lines[first, places] = math.inf
        self._frontiers, self._budgets, self._first, self._second = frontiers, budgets, first, lines.argmin(axis=0)
        self._best, self._behind = reached[first, places], lines - reached[first, places]
        notable = NOTABLE * np.ptp(np.concatenate([each.scores for each in frontiers]))
        by_chance = BY_CHANCE * np.maximum(spreads, spreads[first, places])
        self._clearly_behind = np.array(lucky) - self._best > np.maximum(by_chance, notable)
        self._clearly_behind[first, places] = True
        self._clear_wins = np.flatnonzero(self._clearly_behind.all(axis=0))

    def winners(self) -> Iterator[str]:
        budgets, leads = self._budgets, self._behind.min(axis=0)
        stretches = [list(run) for _, run in groupby(self._clear_wins.tolist(), key=self._first.__getitem__)]
        for run in sorted(sorted(stretches, key=lambda run: -leads[run].max())[:MOST_NAMED]):
            peak = run[leads[run].argmax()]
            winner, rival = self._frontiers[self._first[peak]], self._frontiers[self._second[peak]]
            needed = rival.cost_of(self._best[peak])
            start, end, at = (_rounded(budgets[place], 4) for place in (run[0], run[-1], peak))
            where = f"at {at} bits" if start == end else f"from {start} to {end} bits, most at {at}"
            catching_up = (
                f"needs {_rounded(needed, 4)} bits to match that" if needed < math.inf else "never matches that"
            )
            yield f"{winner.name} wins {where}: by {_rounded(leads[peak])} over {rival.name}, which {catching_up}."

    def losers(self) -> Iterator[str]:
        for number, frontier in enumerate(self._frontiers):
            behind = np.where(self._clearly_behind[number] & np.isfinite(self._behind[number]), self._behind[number], 0)
            if behind.any() and number not in self._first[self._clear_wins]:
                gap, budget = _rounded(behind.max()), _rounded(self._budgets[behind.argmax()], 4)
                yield f"{frontier.name} never clearly wins, and trails by up to {gap}, at {budget} bits."


def _rounded(value: float, digits: int = 3) -> str:
    return f"{float(f'{value:.{digits}g}'):g}"


def entrants(series: Sequence[Series]) -> list[Series]:
    """The series that compete. If one has both outputs, the subtractive one stands for it."""
    subtracted = {each.name for each in series if each.output == "subtractive"}
    return [each for each in series if each.output != "plain" or each.name not in subtracted]


class Contest:
    """A comparison of several series on one metric."""

    def __init__(self, series: Sequence[Series], metric: Metric) -> None:
        self._metric, self._sign = label(metric), sign_of(metric)
        entered = entrants(series)
        self._entrants = {
            each.name_among(entered) or "the pipeline": each for each in entered if each.having(self._metric)
        }

    def answer(self) -> list[str]:
        by_cost = (f"For the same {words}: {self.wins(cost)}" for cost, words in COSTS.items() if cost != self._metric)
        return [self.best(), *(by_cost if len(self._entrants) > 1 else ())]

    def best(self) -> str:
        def score(mean: Mean) -> float:
            return self._sign * mean.figures[self._metric]

        def in_words(name: str) -> str:
            mean = bests[name]
            words = f"{name} with {_rounded(mean.figures[self._metric], 4)}"
            words += f" ± {_rounded(error, 2)}" if (error := mean.errors.get(self._metric)) else ""
            return f"{words} at {place}" if (place := self._entrants[name].place_of(mean)) else words

        bests = {name: min(each.having(self._metric), key=score) for name, each in self._entrants.items()}
        if not bests:
            return f"No setting has a finite {self._metric}."
        ranked = sorted(bests, key=lambda name: score(bests[name]))[:MOST_NAMED]
        reach = score(bests[ranked[0]]) + BY_CHANCE * self._spread(ranked[0], bests[ranked[0]], self._metric)
        tied = [name for name in bests if name in ranked and score(bests[name]) <= reach]
        first = " or ".join(map(in_words, tied)) + ", which lie within the spread between seeds" * (len(tied) > 1)
        ranking = "; then ".join([first, *map(in_words, ranked[len(tied) :])])
        return f"Best {self._metric} ({'lower' if self._sign > 0 else 'higher'} is better): {ranking}."

    def wins(self, cost: str) -> str:
        if len(self._entrants) < 2:
            return "There is no rival."
        standings = _Standings([self._frontier(name, cost) for name in self._entrants])
        winners = list(standings.winners()) or ["None is clearly the best anywhere."]
        losers = islice(standings.losers(), MOST_NAMED) if len(self._entrants) > 2 else ()
        return " ".join([*winners, *losers])

    def _spread(self, name: str, mean: Mean, figure: str) -> float:
        return max(self._entrants[name].spreads.get(figure, 0), mean.errors.get(figure, 0))

    def _frontier(self, name: str, cost: str) -> _Frontier:
        points = np.array(
            sorted(
                (mean.figures[cost], self._sign * mean.figures[self._metric], self._spread(name, mean, self._metric))
                for mean in self._entrants[name].having(self._metric)
            )
        )
        improves = points[:, 1] < np.minimum.accumulate(np.r_[math.inf, points[:-1, 1]])
        costs, scores, spreads = points[improves].T
        return _Frontier(name, costs, scores, spreads, self._entrants[name].spreads.get(cost, 0))
