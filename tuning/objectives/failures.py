"""Disasters: runs that fail, and runs whose value is only a penalty, such as 1e9."""

import numpy as np

from tuning.space.parameter import Floats, Ints, Mask

PENALTY = 100  # times the size of the costs
FAR = 1000  # times the spread of all lower costs
FAR_IF_TIED = 20  # the same, for a worst cost that comes up again and again
LARGEST = 1e100  # of a cost, so that its square is finite


def penalized(costs: Floats, price: float | None) -> Floats:
    """Gives the costs with a price in place of each failed run.

    Args:
        costs: each run's cost, or NaN if it failed.
        price: the user's price of a failure. Without one, it is far more than any of these costs.
    """
    failed = np.isnan(costs)
    if price is None:
        price = _price_above(costs[~failed])
    return np.where(failed, price, costs)


def _price_above(costs: Floats) -> float:
    if not len(costs):
        costs = np.zeros(1)
    worst: float = costs.max()
    size: float = max(worst - costs.min(), abs(worst))
    return worst + PENALTY * (size or 1)


def disasters(costs: Floats, instances: Ints) -> Mask:
    """Marks the runs that failed, and those far above the others on their instance.

    Args:
        costs: each run's cost, or NaN if it failed.
        instances: each run's instance.
    """
    is_disaster = np.isnan(costs)
    for runs in by_instance(instances):
        is_disaster[runs] |= far(costs[runs])
    return is_disaster


def far(costs: Floats, size: float = 0) -> Mask:
    """Marks the costs beyond a jump that dwarfs the spread of the costs below it.

    Args:
        costs: the costs of runs on one instance. NaN is never marked.
        size: the jump has to dwarf this too.
    """
    levels, counts = np.unique(costs[~np.isnan(costs)], return_counts=True)
    if len(levels) < 2:
        return np.zeros(len(costs), bool)

    # These arrays have an entry for each jump from one level to the next.
    jumps = np.diff(levels)
    spread_below = np.maximum(levels[:-1] - levels[0], size)
    spread_above = levels[-1] - levels[1:]
    most_are_below = 2 * np.cumsum(counts)[:-1] > counts.sum()
    # Two best runs that nearly tie must not make all others look far.
    is_apart = most_are_below | (spread_above < 10 * jumps)
    is_far_jump = (jumps > FAR * spread_below) & (spread_below > 0) & is_apart

    is_worst_tied = len(levels) > 3 and counts[-1] > 1
    if is_worst_tied and jumps[-1] > FAR_IF_TIED * spread_below[-1]:
        is_far_jump[-1] = True
    if not is_far_jump.any():
        return np.zeros(len(costs), bool)

    is_far: Mask = costs > levels[is_far_jump.argmax()]
    remaining = np.where(is_far, np.nan, costs)
    return is_far | far(remaining, size)  # penalties may come in tiers


def by_instance(instances: Ints) -> list[Ints]:
    """Gives the places of each instance's runs, in the order of the instances' numbers."""
    if not len(instances):
        return []
    order = np.argsort(instances, kind="stable")
    starts = np.flatnonzero(np.diff(instances[order])) + 1
    return np.split(order, starts)
