"""95% intervals for a mean gain.

`gains` always has a row for each seed and a column for each instance.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from tuning.space.parameter import Floats

# The Cornish-Fisher term for skewness, made larger: a sample that lacks the long tail's values
# shows too little of it. docs/method/statistics.md has what these two hold and cost.
SKEW_FACTOR = 3
SKEW_ASSUMED = 1
TAIL = 0.025  # the chance that the truth lies beyond one end
LOOK_TAIL = TAIL / 10  # what an early look at a confirmation spends of that
WIDEST = 100  # times the whole, to either side of a share
BISECTIONS = 25  # that find an end of a share's interval


class Interval(NamedTuple):
    """The two ends of a confidence interval."""

    low: float
    high: float

    def hull(self, other: "Interval") -> "Interval":
        """Gives the smallest interval that holds both."""
        return Interval(min(self.low, other.low), max(self.high, other.high))


def for_these_instances(gains: Floats, is_deterministic: bool, tail: float = TAIL) -> Interval:
    """Gives the interval of the mean gain on these instances. It allows for the luck of the seeds.

    Args:
        gains: a row for each seed and a column for each instance.
        is_deterministic: whether the solver is known to ignore its seed.
        tail: the chance that the truth lies beyond one end.
    """
    if _varies_with_seed(gains):
        return _stratified(gains, tail)
    if len(gains) == 1 and not is_deterministic:  # noise cannot be told from the instances' effects
        return for_new_instances(gains, tail)

    # No noise was seen. The gain is as sure as the instances agree on it.
    across = _across_instances(gains[0], tail)
    interval = Interval(max(across.low, float(gains.min())), min(across.high, float(gains.max())))
    if is_deterministic:
        return interval
    return interval.hull(_if_all_alike(gains.mean(), gains.size, tail))


def for_new_instances(gains: Floats, tail: float = TAIL) -> Interval:
    """Gives the interval of the mean gain, with the instances taken as a sample of their kind."""
    means = gains.mean(axis=0)
    return _across_instances(means, tail).hull(_if_all_alike(means.mean(), len(means), tail))


def for_mean(costs: Floats, is_deterministic: bool) -> Interval:
    """Gives the interval of one configuration's mean cost on these instances.

    Args:
        costs: a row for each seed and a column for each instance.
        is_deterministic: whether the solver is known to ignore its seed.
    """
    if _varies_with_seed(costs):
        return _stratified(costs)
    if is_deterministic or len(costs) > 1:
        return _exactly(float(costs.mean()))
    return _across_instances(costs[0])


def for_sample(costs: Floats) -> Interval:
    """Gives the interval of one configuration's mean cost on the instances that these stand for."""
    return _across_instances(costs.mean(axis=0))


def for_rate(count: int, runs: int) -> Interval:
    """Gives Clopper and Pearson's interval for the chance of what was seen in so many runs."""
    low, high = 0.0, 1.0
    if count > 0:
        low = float(scipy.special.betaincinv(count, runs - count + 1, 0.025))
    if count < runs:
        high = float(scipy.special.betaincinv(count + 1, runs - count, 0.975))
    return Interval(low, high)


def for_share(part: Floats, whole: Floats, is_deterministic: bool) -> Interval | None:
    """Gives Fieller's interval for one mean gain as a share of another.

    It holds the shares at which `part`, less that share of `whole`, could have the mean 0 on these
    instances. It is None where the runs put no bound on the share.

    Args:
        part: the gains above the fraction bar.
        whole: the gains below it, on the same seeds and instances.
        is_deterministic: whether the solver is known to ignore its seed.
    """
    share = float(part.mean() / whole.mean())
    if is_deterministic:  # all the runs that it is about were made
        return _exactly(share)

    def is_possible(candidate: float) -> bool:
        interval = for_these_instances(part - candidate * whole, is_deterministic=False)
        return interval.low <= 0 <= interval.high

    if is_possible(share - WIDEST) or is_possible(share + WIDEST):
        return None
    return Interval(
        low=last_possible(is_possible, share, share - WIDEST),
        high=last_possible(is_possible, share, share + WIDEST),
    )


def last_possible(
    is_possible: Callable[[float], bool],
    inside: float,
    outside: float,
    middle_of: Callable[[float, float], float] = lambda inside, outside: (inside + outside) / 2,
    bisections: int = BISECTIONS,
) -> float:
    """Finds the end of an interval by bisection.

    Args:
        is_possible: says whether a number lies in the interval.
        inside: a number that does.
        outside: a number beyond the end that is sought.
        middle_of: gives the next number to try between two.
        bisections: how many numbers are tried.
    """
    for _ in range(bisections):
        middle = middle_of(inside, outside)
        if is_possible(middle):
            inside = middle
        else:
            outside = middle
    return float(inside)


def _varies_with_seed(gains: Floats) -> bool:
    return bool(np.ptp(gains, axis=0).any())


def _exactly(value: float) -> Interval:
    return Interval(value, value)


def _across_instances(means: Floats, tail: float = TAIL) -> Interval:
    """Takes one number for each instance as a plain sample."""
    if not np.ptp(means):
        return _exactly(float(means[0]))
    return _stratified(means[:, None], tail)


def _if_all_alike(gain: float, count: int, tail: float) -> Interval:
    """A few equal gains can be chance. This is the t interval as if one more had been 0."""
    margin = _t_quantile(count, tail) * abs(gain) / (count + 1)
    return Interval(float(gain - margin), float(gain + margin))


def _stratified(gains: Floats, tail: float = TAIL) -> Interval:
    """Gives a t interval that is widened for skewness.

    Each instance has its own variance, and the degrees of freedom are Satterthwaite's.
    """
    scale = np.abs(gains - gains.mean(axis=0)).max()
    scaled = gains / scale  # powers of a penalty could overflow
    variances = scaled.var(axis=0, ddof=1)
    standard_error = scale * np.sqrt(variances.mean() / gains.size)
    variance_shares = variances / variances.sum()
    freedom = (len(gains) - 1) / (variance_shares**2).sum()
    t = _t_quantile(freedom, tail)

    skew = SKEW_FACTOR * _skewness_of_noise(scaled)
    cornish_fisher = (2 * min(t, 3) ** 2 + 1) / (6 * np.sqrt(gains.size))
    errors_below = t + np.clip(cornish_fisher * (SKEW_ASSUMED - skew), 0, t)
    errors_above = t + np.clip(cornish_fisher * (SKEW_ASSUMED + skew), 0, t)
    return Interval(
        low=float(gains.mean() - errors_below * standard_error),
        high=float(gains.mean() + errors_above * standard_error),
    )


def _skewness_of_noise(gains: Floats) -> float:
    seeds = len(gains)
    variance = gains.var(axis=0, ddof=1).mean()
    if seeds > 2:
        third_moment = ((gains - gains.mean(axis=0)) ** 3).mean()
        unbiased = third_moment * seeds**2 / ((seeds - 1) * (seeds - 2))
        return float(unbiased / variance**1.5)
    if gains.size == 2:
        return 0
    # Two seeds lie evenly about their mean. So all gains tell, as far as they are noise.
    share_of_noise = min(float(variance / gains.var(ddof=1)), 1)
    return _skewness_of_noise(gains.reshape(-1, 1)) * share_of_noise


def _t_quantile(freedom: float, tail: float) -> float:
    return float(scipy.special.stdtrit(freedom, 1 - tail))
