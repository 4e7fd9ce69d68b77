"""Disasters: runs that fail, and runs whose value is only a penalty, such as 1e9."""

import numpy as np

from tuning.space.parameter import Floats, Ints, Mask

PENALTY = 100  # times the size of the costs
FAR = 1000  # times the spread of all lower costs
FAR_IF_TIED = 20  # the same, for a worst cost that comes up again and again
LARGEST = 1e100  # of a cost, so that its square is finite


def penalized(costs: Floats, price: float | None) -> Floats:
    """A failed run counts as the user's price, or else as far more than any of these runs."""
    failed = np.isnan(costs)
    if price is None:
        known = costs[~failed] if not failed.all() else np.zeros(1)
        worst = known.max(initial=-np.inf)
        price = worst + PENALTY * (max(worst - known.min(initial=np.inf), abs(worst)) or 1)
    return np.where(failed, price, costs)


def disasters(costs: Floats, instances: Ints) -> Mask:
    """The runs that failed, and those far above the others on their instance."""
    found = np.isnan(costs)
    for rows in by_instance(instances):
        found[rows] |= far(costs[rows])
    return found


def far(costs: Floats, size: float = 0) -> Mask:
    """The costs beyond a jump that dwarfs the spread below it, and `size` too."""
    levels, counts = np.unique(costs[~np.isnan(costs)], return_counts=True)
    if len(levels) < 2:
        return np.zeros(len(costs), bool)
    jumps, below = np.diff(levels), np.maximum(levels[:-1] - levels[0], size)
    # Two best runs that nearly tie must not make all others look far.
    is_apart = (2 * np.cumsum(counts)[:-1] > counts.sum()) | (levels[-1] - levels[1:] < 10 * jumps)
    splits = (jumps > FAR * below) & (below > 0) & is_apart
    splits[-1] |= len(levels) > 3 and counts[-1] > 1 and jumps[-1] > FAR_IF_TIED * below[-1]
    if not splits.any():
        return np.zeros(len(costs), bool)
    found: Mask = costs > levels[splits.argmax()]
    return found | far(np.where(found, np.nan, costs), size)  # penalties may come in tiers


def by_instance(instances: Ints) -> list[Ints]:
    """The places of each instance's runs, in the order of the instances' numbers."""
    order = np.argsort(instances, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(instances[order])) + 1) if len(order) else []
