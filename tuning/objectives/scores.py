"""Costs on different instances, brought to one scale on which each instance counts alike."""

import numpy as np

from tuning.objectives.failures import penalized_logs
from tuning.space.parameter import Floats, Ints

OFFSET = 0.5


class Scores:
    """Each run's log((cost - least) / (median - least) + 1/2) on its instance, standardised.

    The logarithm keeps the many bad configurations from drowning what differs among the good.
    An instance whose runs all came out the same, or all failed, says nothing about
    configurations: `informative` marks the other runs.
    """

    def __init__(self, costs: Floats, instances: Ints) -> None:
        _, self.instances = np.unique(instances, return_inverse=True)
        order = np.argsort(self.instances, kind="stable")
        groups = np.split(costs[order], np.cumsum(np.bincount(self.instances))[:-1])
        self._least, self._unit = np.array(list(map(_least_and_unit, groups))).T
        unit = self._unit[self.instances]
        above = costs - self._least[self.instances]
        logs = penalized_logs(np.log(above / np.where(unit > 0, unit, 1) + OFFSET))
        has_failures = np.isin(self.instances, self.instances[np.isnan(costs)])
        informative = (unit > 0) | (has_failures & ~np.isnan(unit))
        self.informative = informative if informative.any() else ~informative
        self._mean = logs[self.informative].mean()
        self._spread = logs[self.informative].std() or 1
        logs[~self.informative] = self._mean
        self.values: Floats = (logs - self._mean) / self._spread

    def as_costs(self, scores: Floats, instance_effects: Floats, noise: float) -> Floats:
        """The mean cost that each score stands for. `noise` is the variance of a run's score."""
        known = ~np.isnan(self._unit)
        if not known.any():
            return np.full(len(scores), np.nan)
        stretch = np.exp(self._mean + self._spread * instance_effects + self._spread**2 * noise / 2)
        offset = np.mean((self._least - OFFSET * self._unit)[known])
        factor = np.mean((self._unit * stretch)[known])
        return np.asarray(offset + np.exp(self._spread * scores) * factor)


def _least_and_unit(costs: Floats) -> tuple[float, float]:
    costs = costs[~np.isnan(costs)]
    if not len(costs):
        return np.nan, np.nan
    above = costs - costs.min()
    # On an easy instance most runs tie for the best. The smallest miss then sets the unit.
    smallest = above[above > 0].min() if above.any() else 0
    return costs.min(), max(np.median(above), smallest)
