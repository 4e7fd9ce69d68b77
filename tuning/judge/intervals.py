"""95% intervals for a mean gain. `gains` has a row for each seed and a column for each instance."""

from typing import NamedTuple

import numpy as np
import scipy

from tuning.space.parameter import Floats

# The Cornish-Fisher term for skewness, made larger: a sample that lacks the long tail's values
# shows too little of it. docs/statistics.md has what these two hold, and what they cost.
SKEW_FACTOR = 3
SKEW_ASSUMED = 1
WIDEST = 100  # times the whole, to either side of a share


class Interval(NamedTuple):
    low: float
    high: float

    def hull(self, other: "Interval") -> "Interval":
        return Interval(min(self.low, other.low), max(self.high, other.high))


def for_these_instances(gains: Floats, is_deterministic: bool) -> Interval:
    """Allows for the luck of the seeds."""
    if np.ptp(gains, axis=0).any():
        return _stratified(gains)
    if len(gains) == 1 and not is_deterministic:  # noise cannot be told from the instances' effects
        return for_new_instances(gains)
    # No noise was seen. The gain is as sure as the instances agree on it.
    low, high = _across(gains[0])
    found = Interval(max(low, float(gains.min())), min(high, float(gains.max())))
    return found if is_deterministic else found.hull(_all_alike(gains.mean(), gains.size))


def for_new_instances(gains: Floats) -> Interval:
    """Takes the instances as a sample of their kind."""
    means = gains.mean(axis=0)
    return _across(means).hull(_all_alike(means.mean(), len(means)))


def for_mean(costs: Floats, is_deterministic: bool) -> Interval:
    """Of one configuration's own costs, on these instances."""
    if np.ptp(costs, axis=0).any():
        return _stratified(costs)
    is_known = is_deterministic or len(costs) > 1
    return Interval(*[float(costs.mean())] * 2) if is_known else _across(costs[0])


def for_share(part: Floats, whole: Floats, is_deterministic: bool) -> Interval | None:
    """Fieller's interval: the shares at which `part`, less that share of `whole`, could have the
    mean 0 on these instances. None where the runs put no bound on it."""
    share = float(part.mean() / whole.mean())
    if is_deterministic:  # all the runs that it is about were made
        return Interval(share, share)

    def is_possible(other: float) -> bool:
        low, high = for_these_instances(part - other * whole, is_deterministic=False)
        return low <= 0 <= high

    ends = []
    for outer in (share - WIDEST, share + WIDEST):
        if is_possible(outer):
            return None
        inner = share
        for _ in range(25):
            middle = (inner + outer) / 2
            inner, outer = (middle, outer) if is_possible(middle) else (inner, middle)
        ends.append(inner)
    return Interval(*ends)


def _across(gains: Floats) -> Interval:
    return _stratified(gains[:, None]) if np.ptp(gains) else Interval(*[float(gains[0])] * 2)


def _all_alike(gain: float, count: int) -> Interval:
    """A few equal gains can be chance. This is the t interval as if one more had been 0."""
    margin = _t(count) * abs(gain) / (count + 1)
    return Interval(float(gain - margin), float(gain + margin))


def _stratified(gains: Floats) -> Interval:
    """Each instance has its own variance, and the degrees of freedom are Satterthwaite's."""
    size = np.abs(gains - gains.mean(axis=0)).max()  # powers of a penalty could overflow
    variances = (gains / size).var(axis=0, ddof=1)
    t = _t((len(gains) - 1) / ((variances / variances.sum()) ** 2).sum())
    error = size * np.sqrt(variances.mean() / gains.size)
    skew = SKEW_FACTOR * _skewness(gains / size)
    term = (2 * min(t, 3) ** 2 + 1) / (6 * np.sqrt(gains.size))
    below, above = (t + np.clip(term * (SKEW_ASSUMED + side * skew), 0, t) for side in (-1, 1))
    return Interval(float(gains.mean() - below * error), float(gains.mean() + above * error))


def _skewness(gains: Floats) -> float:
    """Of the noise."""
    seeds, variance = len(gains), gains.var(axis=0, ddof=1).mean()
    if seeds > 2:
        third = ((gains - gains.mean(axis=0)) ** 3).mean() * seeds**2 / ((seeds - 1) * (seeds - 2))
        return float(third / variance**1.5)
    if gains.size == 2:
        return 0
    # Two seeds lie evenly about their mean. So all gains tell, as far as they are noise.
    return _skewness(gains.reshape(-1, 1)) * min(float(variance / gains.var(ddof=1)), 1)


def _t(freedom: float) -> float:
    return float(scipy.special.stdtrit(freedom, 0.975))
