"""Which of several readings of the same numbers look like a real instance."""

import numpy as np
from numpy.typing import NDArray

from instances.claims import greedy_value
from instances.covering import Covering
from instances.covering_layouts import is_steiner_system
from instances.instance import Instance
from instances.knapsack import Knapsack, fitting_alone

# By how much one reading must be more orderly: in log likelihood, in all and for each number.
_MARGIN_IN_ALL = 20
_MARGIN_FOR_EACH_NUMBER = 0.05


def is_plausible(instance: Instance) -> bool:
    """Tells whether a reading could be a real instance: in a knapsack, most items fit."""
    if not isinstance(instance, Knapsack):
        return True  # a covering's indices have been checked, which is evidence enough
    return bool(fitting_alone(instance).mean() > 0.5)


def is_clearly_likelier(instance: Instance, rival: Instance) -> bool:
    """Tells whether the numbers alone speak for one reading of a file against another.

    Args:
        instance: the reading in question.
        rival: the same numbers, read in another layout.
    """
    if isinstance(instance, Covering):
        return instance.layout == "triples" and is_steiner_system(instance)
    if not isinstance(instance, Knapsack) or not isinstance(rival, Knapsack):
        return False
    if instance.n != rival.n:
        # The two sizes are swapped, and items outnumber constraints.
        return instance.n >= 2 * rival.n
    if instance.best_known == rival.best_known:
        allows_optimum = _allows_its_optimum(instance)
        if allows_optimum != _allows_its_optimum(rival):
            return allows_optimum
    lead = _disorder(rival) - _disorder(instance)
    lead_in_all = abs(lead) * (instance.n - 1) * instance.m
    if abs(lead) > _MARGIN_FOR_EACH_NUMBER and lead_in_all > _MARGIN_IN_ALL:
        return lead > 0
    return bool(fitting_alone(instance).all() and not fitting_alone(rival).all())


def _allows_its_optimum(knapsack: Knapsack) -> bool:
    claim = knapsack.best_known
    return claim is not None and greedy_value(knapsack) <= claim <= knapsack.lp_bound * (1 + 1e-6)


def _disorder(knapsack: Knapsack) -> float:
    """Measures how little of each number its row and its item explain.

    Profits resemble each other, as do one constraint's weights, and a large item is large in all.
    A wrong reading mixes them.
    """
    logs = np.log1p(np.vstack([knapsack.profits, knapsack.weights]).astype(float))
    without_rows = logs - logs.mean(axis=1, keepdims=True)
    without_items = (without_rows - without_rows.mean(axis=0)) * np.sqrt(len(logs) / knapsack.m)
    return min(_log_spread(without_rows), _log_spread(without_items))


def _log_spread(residuals: NDArray[np.float64]) -> float:
    return float(np.log(residuals.std(axis=1) + 0.02).mean())
