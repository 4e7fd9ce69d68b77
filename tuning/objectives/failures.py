"""What a failed run counts as: worse than any success, on each scale that runs are compared on."""

import numpy as np

from tuning.space.parameter import Floats, Ints


def penalized(costs: Floats, instances: Ints) -> Floats:
    """In a mean of costs: its instance's worst cost plus the spread of its costs, or plus 1."""
    filled = costs.copy()
    failed = np.isnan(costs)
    for instance in np.unique(instances[failed]):
        here = instances == instance
        known = costs[here & ~failed] if (here & ~failed).any() else costs[~failed]
        filled[here & failed] = known.max() + (np.ptp(known) or 1) if len(known) else 100
    return filled


def penalized_logs(logs: Floats) -> Floats:
    """Among a model's logarithms, which all instances share: a half above the worst."""
    failed = np.isnan(logs)
    return np.where(failed, np.max(logs[~failed], initial=0) + 0.5, logs)
