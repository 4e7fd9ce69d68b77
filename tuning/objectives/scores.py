"""Costs on different instances, brought to one scale on which each instance counts alike."""

from typing import NamedTuple

import numpy as np

from tuning.objectives.failures import by_instance, disasters, penalized
from tuning.space.parameter import Floats, Ints

OFFSET = 0.5  # keeps the logarithm of the least cost finite


class Scores:
    """Each run's log((cost - least) / (median - least) + 1/2) on its instance, standardised.

    The logarithm keeps the many bad configurations from drowning what differs among the good.
    For the same reason a disaster scores only a half above the worst, at first.

    Args:
        costs: each run's cost, or NaN if it failed.
        instances: each run's instance.
        price: what the user says that a failed run costs.
        weights: how much each run counts. By default all count alike.
        in_proportion: gives positive costs, such as times, the plain logarithm of their share of
            the median. That tells the least of them apart as well as the largest.

    Attributes:
        values: each run's score.
        instances: each run's instance, numbered from 0 without gaps.
        disastrous: marks the runs that failed, or whose cost is only a penalty.
        informative: marks the runs that say something about configurations. Those on an instance
            whose runs all came out the same, or all failed, do not.
    """

    def __init__(
        self,
        costs: Floats,
        instances: Ints,
        price: float | None = None,
        weights: Floats | None = None,
        in_proportion: bool = False,
    ) -> None:
        if weights is None:
            weights = np.ones(len(costs))
        self.weights = weights
        _, self.instances = np.unique(instances, return_inverse=True)

        priced_costs = penalized(costs, price)
        if price is not None:
            if (costs > price).any():  # some successes cost more, so a failure is no disaster
                costs = priced_costs
            else:
                costs = np.where(costs < price, costs, np.nan)
        self.disastrous = disasters(costs, instances)
        costs = np.where(self.disastrous, np.nan, costs)

        self._origins, self._units = _origins_and_units(costs, instances, in_proportion)
        origins = self._origins[self.instances]
        units = self._units[self.instances]
        in_units = (costs - origins) / np.where(units > 0, units, 1)
        logs = np.log(np.maximum(in_units + OFFSET, 1e-12))
        logs[self.disastrous] = np.max(logs[~self.disastrous], initial=0) + 0.5

        has_disasters = np.isin(self.instances, self.instances[self.disastrous])
        has_successes = ~np.isnan(units)
        informative = (units > 0) | (has_disasters & has_successes)
        self.informative = informative
        if not informative.any():
            self.informative = np.ones(len(costs), bool)

        # How much more a disaster costs than a median run.
        excesses = (priced_costs - origins - units)[self.disastrous & informative]
        self._excess = 0.0
        if len(excesses):
            self._excess = max(excesses.mean(), 0)

        self._mean = logs[self.informative].mean()
        self._spread = logs[self.informative].std() or 1
        logs[~self.informative] = self._mean
        self.values: Floats = (logs - self._mean) / self._spread

    def conversion(self, instance_effects: Floats, noise: float) -> "Conversion":
        """Gives the way back from a configuration's score to its mean cost.

        Args:
            instance_effects: what each instance adds to a score.
            noise: the variance of a run's score.
        """
        has_successes = ~np.isnan(self._units)
        if not has_successes.any():
            return Conversion(offset=np.nan, factor=1, spread=self._spread, excess=0)
        offset = float(np.mean((self._origins - OFFSET * self._units)[has_successes]))
        # A log-normal number has the mean exp(mu + sigma**2 / 2).
        mu = self._mean + self._spread * instance_effects
        mean_in_units = np.exp(mu + self._spread**2 * noise / 2)
        factor = np.mean((self._units * mean_in_units)[has_successes])
        if not factor:  # all successes tie, so only the risk of a disaster tells scores apart
            factor = 1e-12 * self._excess
        return Conversion(offset, factor, self._spread, self._excess)


class Conversion(NamedTuple):
    """A configuration's mean cost, as offset + factor * exp(spread * score).

    `excess` is how much more a disaster costs than a median run.
    """

    offset: float
    factor: float
    spread: float
    excess: float

    def as_costs(self, scores: Floats) -> Floats:
        """Gives the mean cost of each score."""
        return np.asarray(self.offset + self._above_offset(scores))

    def with_risk(self, scores: Floats, shares: Floats) -> Floats:
        """Raises the scores, so that their costs include the price of disasters.

        Args:
            scores: each configuration's score.
            shares: the share of its runs that end in a disaster.
        """
        if not self.excess:
            return scores
        relative_rise = shares * self.excess / self._above_offset(scores)
        return np.asarray(scores + np.log1p(relative_rise) / self.spread)

    def _above_offset(self, scores: Floats) -> Floats:
        return np.asarray(np.exp(self.spread * scores) * self.factor)


def spreads(costs: Floats, instances: Ints) -> Floats:
    """Gives, for each run, the cost that one unit of score stands for on its instance.

    Args:
        costs: each run's cost, or NaN if it failed.
        instances: each run's instance.
    """
    ordinary_costs = np.where(disasters(costs, instances), np.nan, costs)
    _, units = _origins_and_units(ordinary_costs, instances, in_proportion=False)
    _, numbers = np.unique(instances, return_inverse=True)
    return units[numbers]


def _origins_and_units(
    costs: Floats, instances: Ints, in_proportion: bool
) -> tuple[Floats, Floats]:
    """Gives, for each instance, the cost from which scores are measured, and their unit.

    Both are NaN for an instance whose costs are all NaN.
    """
    is_proportional = in_proportion and not (costs <= 0).any()
    groups = by_instance(instances)
    origins = np.full(len(groups), np.nan)
    units = np.full(len(groups), np.nan)
    for instance, runs in enumerate(groups):
        known = costs[runs]
        known = known[~np.isnan(known)]
        if not len(known):
            continue
        if is_proportional:
            units[instance] = np.median(known)
            origins[instance] = OFFSET * units[instance]
        else:
            origins[instance] = known.min()
            units[instance] = _unit_of(known - known.min())
    return origins, units


def _unit_of(misses: Floats) -> float:
    """Gives the median of the distances from the least cost.

    On an easy instance most runs tie for the best. The smallest miss then sets the unit.
    """
    if not misses.any():
        return 0
    return float(max(np.median(misses), misses[misses > 0].min()))
