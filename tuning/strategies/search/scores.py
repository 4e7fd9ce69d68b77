"""Runs on different instances, brought to one scale on which each instance counts alike."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tuning.analysis.gaps import Floats

OFFSET = 0.5


class Outcome(NamedTuple):
    """The runs of one proposal. A failed run's gap is NaN."""

    point: Sequence[float]
    instances: NDArray[np.int64]
    gaps: Floats


class Scores:
    """Each run's log((gap - least) / (median - least) + 1/2) on its instance, standardised.

    The logarithm keeps the many bad configurations from drowning what differs among the good.
    A failed run (NaN) scores worse than any success. An instance whose runs all came out the same,
    or all failed, says nothing about configurations: `telling` marks the other runs.
    """

    def __init__(self, outcomes: Sequence[Outcome]) -> None:
        gaps = np.concatenate([one.gaps for one in outcomes])
        instances = np.concatenate([one.instances for one in outcomes])
        _, self.instances = np.unique(instances, return_inverse=True)
        order = np.argsort(self.instances, kind="stable")
        groups = np.split(gaps[order], np.cumsum(np.bincount(self.instances))[:-1])
        self._least, self._unit = np.array(list(map(_least_and_unit, groups))).T
        unit = self._unit[self.instances]
        above = gaps - self._least[self.instances]
        warped = np.log(above / np.where(unit > 0, unit, 1) + OFFSET)
        failed, hopeless = np.isnan(gaps), np.isnan(unit)
        warped[failed] = np.max(warped[~failed], initial=0) + 0.5
        telling = (unit > 0) | (np.isin(self.instances, self.instances[failed]) & ~hopeless)
        self.telling = telling if telling.any() else ~telling
        self._mean, self._spread = warped[self.telling].mean(), warped[self.telling].std() or 1
        warped[~self.telling] = self._mean
        self.values: Floats = (warped - self._mean) / self._spread

    def as_gaps(self, scores: Floats, ease: Floats, noise: float) -> Floats:
        """The mean gap that each stands for, given the instances' effects and a run's variance."""
        known = ~np.isnan(self._unit)
        if not known.any():
            return np.full(len(scores), np.nan)
        stretch = np.exp(self._mean + self._spread * ease + self._spread**2 * noise / 2)
        offset = np.mean((self._least - OFFSET * self._unit)[known])
        return np.asarray(
            offset + np.exp(self._spread * scores) * np.mean((self._unit * stretch)[known])
        )


def _least_and_unit(gaps: Floats) -> tuple[float, float]:
    gaps = gaps[~np.isnan(gaps)]
    if not len(gaps):
        return np.nan, np.nan
    above = gaps - gaps.min()
    # On an easy instance most runs tie for the best. The smallest miss then sets the unit.
    smallest = above[above > 0].min() if above.any() else 0
    return gaps.min(), max(np.median(above), smallest)
