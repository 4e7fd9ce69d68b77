"""Linear relaxations, solved by HiGHS."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class Relaxation(NamedTuple):
    """The optimum of a linear relaxation, and the shadow price of each constraint."""

    bound: float
    duals: Floats


def relax_knapsack(profits: Floats, weights: Floats, capacities: Floats) -> Relaxation:
    """Maximises `profits @ x` for `weights @ x <= capacities` and `0 <= x <= 1`.

    Args:
        profits: the profit of each item.
        weights: a row for each capacity, and a column for each item.
        capacities: the limit of each row, which may be 0.
    """
    from scipy.optimize import linprog  # takes half a second, and many runs need no LP

    # HiGHS refuses numbers above 1e15 and ignores those below 1e-9. So each row is measured in
    # its capacity, each item in the most of it that fits, and profit in the best item's.
    closed = capacities == 0
    shares = weights[~closed] / capacities[~closed, None]
    most = 1 / shares.max(axis=0, initial=1)
    most[weights[closed].any(axis=0)] = 0
    unit = (profits * most).max() or 1.0
    duals = np.zeros(len(capacities))
    bound = float(profits @ most)
    if len(shares):
        # An item that fits only in part is held by its row. A bound would take that row's price.
        bounds = [(0, None if share < 1 else 1) for share in most]
        solved = linprog(
            -profits * most / unit, A_ub=shares * most, b_ub=np.ones(len(shares)), bounds=bounds
        )
        if not solved.success or solved.fun is None:
            raise RuntimeError(f"HiGHS could not solve the linear relaxation: {solved.message}")
        bound = float(0.0 - solved.fun * unit)
        duals[~closed] = np.abs(solved.ineqlin.marginals) * unit / capacities[~closed]
    # A capacity of 0 has the least price at which none of its items pays.
    surplus = np.maximum(profits - duals @ weights, 0)
    for i in np.flatnonzero(closed):
        used = weights[i] > 0
        duals[i] = (surplus[used] / weights[i, used]).max(initial=0)
    return Relaxation(bound, duals)


def relax_covering(
    costs: Floats, starts: NDArray[np.int64], columns: NDArray[np.int64]
) -> Relaxation:
    """Minimises `costs @ x` for `x >= 0`, where each row's columns add up to 1 or more.

    Args:
        costs: the cost of each column.
        starts: where each row starts in `columns`, and at last where the last row ends.
        columns: the columns that cover each row, one row after another.
    """
    from scipy.optimize import linprog
    from scipy.sparse import csr_array

    m = len(starts) - 1
    matrix = csr_array((np.ones(len(columns)), columns, starts), shape=(m, len(costs)))
    # The optimum lies between this unit and m units, and no column dearer than that can matter.
    unit = np.minimum.reduceat(costs[columns], starts[:-1]).max() or 1.0
    scaled = np.minimum(costs / unit, m + 1)
    solved = linprog(scaled, A_ub=-matrix, b_ub=-np.ones(m), method="highs-ipm")  # type: ignore[call-overload]
    if not solved.success:
        raise RuntimeError(f"HiGHS could not solve the linear relaxation: {solved.message}")
    return Relaxation(float(solved.fun * unit), np.abs(solved.ineqlin.marginals) * unit)
