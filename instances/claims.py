"""An optimum in a file is a claim. Some are left over from another instance."""

from collections.abc import Iterator

import numpy as np

from instances import catalogue
from instances.instance import Instance
from instances.knapsack import Knapsack, exact_numbers


def check_optimum(instance: Instance) -> Iterator[str]:
    """Drops or replaces a best-known value that cannot be the optimum, and says why."""
    if (claim := instance.best_known) is None:
        return
    sign = 1 if instance.direction == "maximize" else -1
    wrong = f"the file's optimum of {claim} is wrong"
    same = (entry for entry in catalogue.entries().values() if entry.checksum == instance.checksum)
    entry = next(same, None)
    if entry and (sign * entry.best_known > sign * claim or entry.proven_optimal):
        instance.best_known = entry.best_known
        if claim != entry.best_known:
            yield f"{wrong}: this is {entry.name}, whose best-known value is {entry.best_known}."
    elif sign * (claim - instance.lp_bound) > 1e-6 * instance.lp_bound:
        instance.best_known = None
        yield f"{wrong}: the LP bound is {instance.lp_bound:.10g}. Gaps are to that bound instead."
    elif isinstance(instance, Knapsack) and (found := greedy_value(instance)) > claim:
        instance.best_known = None
        yield f"{wrong}: a greedy choice gives {found}. Gaps are to the LP bound instead."


def greedy_value(knapsack: Knapsack) -> int | float:
    prices = knapsack.duals @ knapsack.weights.astype(float)
    with np.errstate(divide="ignore", invalid="ignore"):
        order = np.argsort(prices / knapsack.profits.astype(float), kind="stable")
    rows = exact_numbers(knapsack)[1].units
    slack, chosen = rows[:, -1].copy(), []
    for item in order.tolist():
        if (rows[:, item] <= slack).all():
            slack -= rows[:, item]
            chosen.append(item)
    return knapsack.value(chosen)
