"""Scores for a time to solve: plain logarithms, since a faster setting divides a time."""

from typing import NamedTuple

import numpy as np
import scipy

from tuning.objectives.failures import by_instance
from tuning.space.parameter import Floats, Ints, Mask

LEAST_RUNS = 4  # of a configuration, for its own mean to count
TAIL = 2.5  # times the predicted mean; such a configuration shows that single runs mislead
PRIOR_RUNS = 3  # that the model's expectation is worth beside them
CHANCE = 1.5  # standard errors; a mean that is no further from its prediction is no surprise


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
        self.spread = max(logs[self.informative].std(), 0.01)
        self.values: Floats = logs / self.spread
        self._limits, self._rows = (cutoff, price), rows
        self.hardness: Floats = self._levels - self._levels.mean()

    def conversion(self, instance_effects: Floats, noises: Floats) -> "Par":
        """`noises` are the variances of a run's score on each instance."""
        levels = self._levels + self.spread * instance_effects
        never = np.bincount(self.instances, self.informative) == 0
        levels[never] = np.log(self._limits[0]) + 50  # no configuration is known to solve these
        return Par(levels, self.spread, self.spread * np.sqrt(noises), *self._limits)

    def is_tail(self, surprises: Floats) -> bool:
        return bool(surprises.max() * self.spread > np.log(TAIL))

    def surprises(
        self, par: "Par", scores: Floats, used: Mask, predicted: Floats, ended: Floats
    ) -> Floats:
        """What to add to each row's score. Each of the `used` runs has a `predicted` score, and one
        at which it `ended`, or would have without its cap.

        A mean of logarithms overlooks a configuration that is mostly fast and now and then very
        slow. So where it has several runs, their plain mean is held against the predicted one.
        """
        rows, instances, is_capped = self._rows[used], self.instances[used], self._is_capped[used]
        expected, limits = par.on(predicted, instances), self._costs[used]
        imputed = np.minimum(self._levels[instances] + self.spread * ended, np.log(par.cutoff))
        costs = np.where(is_capped, np.exp(imputed), limits)
        found = np.zeros(len(scores))
        for own in by_instance(rows):
            if len(own) < LEAST_RUNS or is_capped[own].all():
                continue
            whole, capped = own[~is_capped[own]], own[is_capped[own]]
            ratios = costs[whole] / expected[whole]
            # A capped run would have ended like the configuration's other slow runs.
            is_slower = ratios > (limits[capped] / expected[capped])[:, None]
            like, slower = capped[is_slower.any(axis=1)], is_slower[is_slower.any(axis=1)]
            costs[like] = expected[like] * (slower @ ratios) / slower.sum(axis=1)
            shares = expected[own] / np.bincount(instances[own])[instances[own]]
            noise = float(np.mean(par.sigmas[instances[own]] ** 2))
            if ratio := _beyond_chance(costs[own] / expected[own], shares / shares.sum(), noise):
                found[rows[own[0]]] = par.score_of(np.exp(ratio), scores[rows[own[0]]])
        return found


def _beyond_chance(ratios: Floats, shares: Floats, noise: float) -> float:
    """The logarithm of the ratios' mean, less what luck explains. `noise` is the usual variance of
    one logarithm."""
    found, runs = np.log(np.maximum(ratios @ shares, 1e-6)), len(ratios)
    own = np.log(np.maximum(ratios, 1e-6)).var()
    variance = (runs * own + PRIOR_RUNS * noise) / (runs + PRIOR_RUNS)
    luck = CHANCE**2 * variance * shares @ shares
    return float(found - luck / found) if found**2 > luck else 0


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
    sigmas: Floats  # on each instance
    cutoff: float
    price: float

    def on(self, scores: Floats, instances: Ints) -> Floats:
        logs = self.levels[instances] + self.spread * scores
        sigmas = self.sigmas[instances]
        room = (np.log(self.cutoff) - logs) / sigmas
        solved = np.exp(logs + sigmas**2 / 2 + scipy.special.log_ndtr(room - sigmas))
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
        if not is_solvable.any():
            return self
        return self._replace(levels=self.levels[is_solvable], sigmas=self.sigmas[is_solvable])
