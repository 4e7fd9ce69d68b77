"""The order of the tried configurations: the model's, unless their own runs say enough."""

import numpy as np

from tuning.objectives.failures import penalized
from tuning.strategies.search.model import Model
from tuning.strategies.search.observations import Observations

ENOUGH = 10  # runs of a time to solve


def ranking(
    model: Model, observations: Observations, instances: int, is_deterministic: bool
) -> tuple[list[int], list[float]]:
    """The model's rows, the best first, and each row's estimate.

    Among configurations that have run on all instances, their plain means decide: if the solver is
    deterministic, or for a time to solve, whose logarithms could mislead the model.
    """
    ranked, estimates = np.argsort(model.cautious, kind="stable"), model.estimates()
    costs = penalized(observations.costs, observations.price)
    if not np.ptp(costs):  # nothing speaks against the first, which is the defaults
        return list(range(len(ranked))), [float(costs[0])] * len(ranked)
    if not (is_deterministic or observations.cutoff):
        return ranked.tolist(), estimates.tolist()
    rows, on = observations.rows, observations.instances
    _, cells, counts = np.unique(
        rows * (on.max() + 1) + on, return_inverse=True, return_counts=True
    )
    shares = 1 / counts[cells]
    is_known = np.bincount(rows, shares).round() == instances
    is_known &= np.bincount(rows, observations.capped) == 0
    is_known &= is_deterministic | (np.bincount(rows) >= ENOUGH)
    estimates[is_known] = np.bincount(rows, costs * shares)[is_known] / instances
    known = ranked[is_known[ranked]]
    ranked[is_known[ranked]] = known[np.argsort(estimates[known], kind="stable")]
    return ranked.tolist(), estimates.tolist()
