"""Who wins a comparison, where, and by how much, in sentences."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np

from dithercodec.analysis.measuring import label, sign_of
from dithercodec.analysis.series import Mean, Series
from dithercodec.registry.contracts import Metric
from dithercodec.signals.layout import Array

COSTS = {"entropy": "entropy of the output", "bits-per-sample": "size of the .dith file"}
NOTABLE = 0.01
"""A lead counts if it is over this share of the range of the scores, and over two standard errors."""
MOST_NAMED = 4


class _Frontier(NamedTuple):
    """The best that a series does at each cost or less. Lower scores are better."""

    name: str
    costs: Array
    scores: Array
    errors: Array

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
        errors = np.array([np.interp(budgets, each.costs, each.errors) for each in frontiers])
        first, places = reached.argmin(axis=0), np.arange(len(budgets))
        lines[first, places] = math.inf
        self._frontiers, self._budgets, self._first, self._second = frontiers, budgets, first, lines.argmin(axis=0)
        self._best, self._behind = reached[first, places], lines - reached[first, places]
        notable = NOTABLE * np.ptp(np.concatenate([each.scores for each in frontiers]))
        self._clearly_behind = self._behind > np.maximum(2 * np.hypot(errors, errors[first, places]), notable)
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
    """Where a series has both outputs, the subtractive one stands for it."""
    subtracted = {each.name for each in series if each.output == "subtractive"}
    return [each for each in series if each.output != "plain" or each.name not in subtracted]


class Contest:
    """On one metric."""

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
        ranking = "; then ".join(map(in_words, sorted(bests, key=lambda name: score(bests[name]))[:MOST_NAMED]))
        return f"Best {self._metric} ({'lower' if self._sign > 0 else 'higher'} is better): {ranking}."

    def wins(self, cost: str) -> str:
        if len(self._entrants) < 2:
            return "There is no rival."
        standings = _Standings([self._frontier(name, cost) for name in self._entrants])
        winners = list(standings.winners()) or ["None is clearly the best anywhere."]
        losers = islice(standings.losers(), MOST_NAMED) if len(self._entrants) > 2 else ()
        return " ".join([*winners, *losers])

    def _frontier(self, name: str, cost: str) -> _Frontier:
        points = np.array(
            sorted(
                (mean.figures[cost], self._sign * mean.figures[self._metric], mean.errors.get(self._metric, 0))
                for mean in self._entrants[name].having(self._metric)
            )
        )
        improves = points[:, 1] < np.minimum.accumulate(np.r_[math.inf, points[:-1, 1]])
        return _Frontier(name, *points[improves].T)
