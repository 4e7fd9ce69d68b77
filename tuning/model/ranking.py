"""The order of the tried configurations: the model's, unless their own runs say enough."""

import numpy as np

from tuning.model.model import Model
from tuning.model.observations import Observations
from tuning.objectives.failures import penalized
from tuning.space.parameter import Floats

ENOUGH = 10  # runs of a time to solve


def ranking(
    model: Model, observations: Observations, instances: int, is_deterministic: bool
) -> tuple[list[int], list[float]]:
    """The model's rows, the best first, and each row's estimate."""
    ranked = np.argsort(model.cautious, kind="stable")
    means = plain_means(observations, instances, is_deterministic)
    if not np.ptp(penalized(observations.costs, observations.price)):
        return list(range(len(ranked))), means.tolist()  # nothing speaks against the defaults
    is_known = ~np.isnan(means)
    estimates = np.where(is_known, means, model.estimates())
    known = ranked[is_known[ranked]]
    ranked[is_known[ranked]] = known[np.argsort(estimates[known], kind="stable")]
    return ranked.tolist(), estimates.tolist()


def plain_means(observations: Observations, instances: int, is_deterministic: bool) -> Floats:
    """NaN where the model knows better.

    A configuration that has run on all instances goes by its plain mean: if the solver is
    deterministic, or for a time to solve, whose logarithms could mislead the model.
    """
    costs = penalized(observations.costs, observations.price)
    rows, on = observations.rows, observations.instances
    if not np.ptp(costs):
        return np.full(rows.max() + 1, costs[0])
    if not (is_deterministic or observations.cutoff):
        return np.full(rows.max() + 1, np.nan)
    _, cells, counts = np.unique(
        rows * (on.max() + 1) + on, return_inverse=True, return_counts=True
    )
    shares = 1 / counts[cells]
    is_known = np.bincount(rows, shares).round() == instances
    is_known &= np.bincount(rows, observations.capped) == 0
    is_known &= is_deterministic | (np.bincount(rows) >= ENOUGH)
    return np.where(is_known, np.bincount(rows, costs * shares) / instances, np.nan)
