"""An optimum in a file is a claim. Some are left over from another instance."""

from collections.abc import Iterator

import numpy as np

from instances import catalogue
from instances.instance import Instance
from instances.knapsack import Knapsack, exact_numbers

_LP_TOLERANCE = 1e-6  # as a share of the bound


def check_optimum(instance: Instance) -> Iterator[str]:
    """Drops or replaces a best-known value that cannot be the optimum, and yields why."""
    claim = instance.best_known
    if claim is None:
        return
    sign = 1 if instance.direction == "maximize" else -1
    wrong = f"the file's optimum of {claim} is wrong"
    entry = _entry_with_the_same_numbers(instance)
    if entry and (sign * entry.best_known > sign * claim or entry.proven_optimal):
        instance.best_known = entry.best_known
        if claim != entry.best_known:
            yield f"{wrong}: this is {entry.name}, whose best-known value is {entry.best_known}."
    elif sign * (claim - instance.lp_bound) > _LP_TOLERANCE * instance.lp_bound:
        instance.best_known = None
        yield f"{wrong}: the LP bound is {instance.lp_bound:.10g}. Gaps are to that bound instead."
    elif isinstance(instance, Knapsack):
        greedy = greedy_value(instance)
        if greedy > claim:
            instance.best_known = None
            yield f"{wrong}: a greedy choice gives {greedy}. Gaps are to the LP bound instead."


def greedy_value(knapsack: Knapsack) -> int | float:
    """Gives the profit of taking whatever fits, the items of the least price for a profit first."""
    prices = knapsack.duals @ knapsack.weights.astype(float)
    with np.errstate(divide="ignore", invalid="ignore"):
        order = np.argsort(prices / knapsack.profits.astype(float), kind="stable")
    _, rows = exact_numbers(knapsack)
    slacks = rows.units[:, -1].copy()
    chosen = []
    for item in order.tolist():
        weights = rows.units[:, item]
        if (weights <= slacks).all():
            slacks -= weights
            chosen.append(item)
    return knapsack.value(chosen)


def _entry_with_the_same_numbers(instance: Instance) -> catalogue.Entry | None:
    for entry in catalogue.entries().values():
        if entry.checksum == instance.checksum:
            return entry
    return None
