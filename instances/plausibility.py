"""Which of several readings of the same numbers look like a real instance."""

import numpy as np

from instances.claims import greedy_value
from instances.covering import Covering
from instances.covering_layouts import is_steiner_system
from instances.instance import Instance
from instances.knapsack import Knapsack, fitting_alone

# By how much one reading must be more orderly: in log likelihood, in all and for each number.
MARGIN = 20
MARGIN_EACH = 0.05


def is_plausible(instance: Instance) -> bool:
    """A covering's indices have already been checked, which is evidence enough."""
    return not isinstance(instance, Knapsack) or bool(fitting_alone(instance).mean() > 0.5)


def outshines(one: Instance, other: Instance) -> bool:
    if isinstance(one, Covering):
        return one.layout == "triples" and is_steiner_system(one)
    if not isinstance(one, Knapsack) or not isinstance(other, Knapsack):
        return False
    if one.n != other.n:
        return one.n >= 2 * other.n  # the two sizes are swapped, and items outnumber constraints
    if one.best_known == other.best_known:
        ours, theirs = _bears_out_its_optimum(one), _bears_out_its_optimum(other)
        if ours != theirs:
            return ours
    lead = _disorder(other) - _disorder(one)
    if abs(lead) > MARGIN_EACH and abs(lead) * (one.n - 1) * one.m > MARGIN:
        return lead > 0
    return bool(fitting_alone(one).all() and not fitting_alone(other).all())


def _bears_out_its_optimum(knapsack: Knapsack) -> bool:
    claim = knapsack.best_known
    return claim is not None and greedy_value(knapsack) <= claim <= knapsack.lp_bound * (1 + 1e-6)


def _disorder(knapsack: Knapsack) -> float:
    """Profits resemble each other, as do one constraint's weights, and a large item is large in
    all. A wrong reading mixes them, so a row's and an item's effect explain less of a number."""
    logs = np.log1p(np.vstack([knapsack.profits, knapsack.weights]).astype(float))
    logs -= logs.mean(axis=1, keepdims=True)
    rest = (logs - logs.mean(axis=0)) * np.sqrt(len(logs) / knapsack.m)
    return min(float(np.log(part.std(axis=1) + 0.02).mean()) for part in (logs, rest))
