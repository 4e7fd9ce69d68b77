"""Scores for a time to solve: plain logarithms, since a faster setting divides a time."""

from typing import NamedTuple

import numpy as np
import scipy

from tuning.objectives.failures import by_instance
from tuning.space.parameter import Floats, Ints, Mask

LEAST_RUNS = 4  # of a configuration, for its own mean to count
TAIL = 2.5  # times the predicted mean; such a configuration shows that single runs mislead
PRIOR_RUNS = 3  # that the model's expectation is worth beside them


class LogTimes:
    """An unsolved run is known only to be slower than its limit. So is a failed one taken."""

    def __init__(
        self,
        costs: Floats,
        instances: Ints,
        rows: Ints,
        is_capped: Mask,
        weights: Floats,
        cutoff: float,
        price: float,
    ) -> None:
        """`rows` tells which runs are of one configuration."""
        _, self.instances = np.unique(instances, return_inverse=True)
        self.weights = weights
        self.disastrous: Mask = ~(costs < cutoff)
        self.censored: Mask = self.disastrous | is_capped
        self._costs, self._is_capped = np.where(np.isnan(costs), price, costs), is_capped
        times = np.fmin(costs, cutoff)
        least = times[times > 0].min() / 2 if times.any() else cutoff / 1e9  # 0 has no logarithm
        logs = np.log(np.maximum(times, least))
        informative = np.isin(self.instances, self.instances[~self.censored])
        self.informative: Mask = informative if informative.any() else ~informative
        self._levels = _levels(logs, self.instances, rows)
        logs = (logs - self._levels[self.instances]).round(9)
        self._spread = max(logs[self.informative].std(), 0.01)
        self.values: Floats = logs / self._spread
        self._limits = cutoff, price

    def conversion(self, instance_effects: Floats, noise: float) -> "Par":
        levels = self._levels + self._spread * instance_effects
        never = np.bincount(self.instances, self.informative) == 0
        levels[never] = np.log(self._limits[0]) + 50  # no configuration is known to solve these
        return Par(levels, self._spread, self._spread * np.sqrt(noise), *self._limits)

    def is_tail(self, surprises: Floats) -> bool:
        return bool(surprises.max() * self._spread > np.log(TAIL))

    def surprises(self, par: "Par", scores: Floats, values: Floats, rows: Ints) -> Floats:
        """What to add to each row's score, given its predicted one and the imputed `values`.

        A mean of logarithms overlooks a configuration that is mostly fast and now and then very
        slow. So where it has several runs, their plain mean is held against the predicted one.
        """
        expected = par.on(scores[rows], self.instances)
        costs = np.where(
            self._is_capped,
            np.exp(self._levels[self.instances] + self._spread * values),
            self._costs,
        )
        costs = np.where(self._is_capped, np.minimum(costs, par.cutoff), costs)
        found = np.zeros(len(scores))
        for own in by_instance(rows):
            own = own[self.informative[own]]
            if len(own) < LEAST_RUNS:
                continue
            ended = own[~self._is_capped[own]]
            for run in own[self._is_capped[own]]:  # it would have ended like its other slow runs
                is_slower = costs[ended] / expected[ended] > self._costs[run] / expected[run]
                if is_slower.any():
                    costs[run] = expected[run] * (costs / expected)[ended[is_slower]].mean()
            _, instance, runs = np.unique(
                self.instances[own], return_inverse=True, return_counts=True
            )
            ratio = (costs[own] / runs[instance]).sum() / (expected[own] / runs[instance]).sum()
            ratio = max(ratio, 1e-6) ** (len(own) / (len(own) + PRIOR_RUNS))
            found[rows[own[0]]] = par.score_of(ratio, scores[rows[own[0]]])
        return found


def _levels(logs: Floats, instances: Ints, rows: Ints) -> Floats:
    """How hard each instance is, apart from the configurations that happened to run on it. The
    model sees only each configuration's mean, and could not tell that from few of them."""
    effects = np.zeros(len(logs))
    for _ in range(10):
        levels = np.bincount(instances, logs - effects) / np.bincount(instances)
        effects = (np.bincount(rows, logs - levels[instances]) / (np.bincount(rows) + 1))[rows]
    return np.asarray(levels)


class Par(NamedTuple):
    """From a configuration's score to its penalised mean time, if times are log-normal."""

    levels: Floats  # on each instance, the logarithm of the median time at the score 0
    spread: float
    sigma: float
    cutoff: float
    price: float

    def on(self, scores: Floats, instances: Ints) -> Floats:
        logs = self.levels[instances] + self.spread * scores
        room = (np.log(self.cutoff) - logs) / self.sigma
        solved = np.exp(logs + self.sigma**2 / 2 + scipy.special.log_ndtr(room - self.sigma))
        return np.asarray(solved + self.price * scipy.special.ndtr(-room))

    def as_costs(self, scores: Floats) -> Floats:
        return np.asarray(self.on(scores[:, None], np.arange(len(self.levels))).mean(axis=1))

    def score_of(self, ratio: float, score: float) -> float:
        """By how much a score has to move for its cost to change by this ratio."""
        moves = np.linspace(0, np.log(ratio) / self.spread, 50)
        costs = self._solvable().as_costs(score + np.append(0, moves))
        return float(moves[abs(np.log(costs[1:] / costs[0] / ratio)).argmin()])

    def with_risk(self, scores: Floats, shares: Floats) -> Floats:
        """The scores of configurations of which at least these shares of runs are unsolved."""
        if not shares.any():
            return scores
        ratios = np.maximum(shares * self.price / self._solvable().as_costs(scores), 1)
        return np.asarray(scores + np.log(ratios) / self.spread)

    def _solvable(self) -> "Par":
        is_solvable = self.levels < np.log(self.cutoff) + 49
        return self._replace(levels=self.levels[is_solvable]) if is_solvable.any() else self
