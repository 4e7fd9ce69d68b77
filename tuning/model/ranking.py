"""The order of the tried configurations: the model's, unless their own runs say enough."""

import numpy as np

from tuning.model.model import Model
from tuning.model.observations import Observations
from tuning.model.registry import model_kind
from tuning.space.parameter import Floats


def ranking(
    model: Model, observations: Observations, instances: int, is_deterministic: bool
) -> tuple[list[int], list[float]]:
    """Gives the model's rows with the best first, and each row's estimate.

    Args:
        model: one that was fitted to the observations.
        observations: all runs that choose.
        instances: how many training instances there are.
        is_deterministic: whether the solver ignores its seed.
    """
    ranked = np.argsort(model.cautious + model.change_prices(model.points), kind="stable")
    means = plain_means(observations, instances, is_deterministic)
    if not np.ptp(observations.priced_costs()):  # nothing speaks against the defaults
        return list(range(len(ranked))), means.tolist()
    is_known = ~np.isnan(means) & ~model.is_risky()  # a few runs may have been lucky there
    estimates = np.where(is_known, means, model.estimates())
    known = ranked[is_known[ranked]]
    ranked[is_known[ranked]] = known[np.argsort(estimates[known], kind="stable")]
    return ranked.tolist(), estimates.tolist()


def plain_means(observations: Observations, instances: int, is_deterministic: bool) -> Floats:
    """Gives each row's mean cost, or NaN where the model knows better.

    A plain mean counts once a configuration has run on all instances, and often enough.

    Args:
        observations: all runs that choose.
        instances: how many training instances there are.
        is_deterministic: whether the solver ignores its seed, so that one run on each is enough.
    """
    costs = observations.priced_costs()
    rows = observations.rows
    runs = observations.runs
    if not np.ptp(costs):
        return np.full(rows.max() + 1, costs[0])
    keys = rows * (runs.instances.max() + 1) + runs.instances
    _, cells, counts = np.unique(keys, return_inverse=True, return_counts=True)
    shares = 1 / counts[cells]  # so that each instance counts alike
    is_known = np.bincount(rows, shares).round() == instances
    is_known &= np.bincount(rows, runs.capped) == 0
    if not is_deterministic:
        is_known &= np.bincount(rows) >= model_kind(observations).runs_for_a_plain_mean
    return np.where(is_known, np.bincount(rows, costs * shares) / instances, np.nan)
