"""From a knapsack and a way to rank its items to the tables that kernels read."""

import dataclasses
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from instances.knapsack import Knapsack, exact_numbers, fitting_alone
from instances.relaxation import Floats, relax_knapsack
from solvers.kernel.bitsets import WORDS, Bitsets, pack
from solvers.kernel.knapsack import ByConstraint
from solvers.kernel.running import Prepared, once_for_each_instance
from solvers.kernel.slacks import Items
from solvers.kernel.tables import encode, integer_type, table

Numbers = NDArray[np.intp]


@once_for_each_instance
def by_pseudo_utility(knapsack: Knapsack) -> Prepared:
    """Ranks the items for RO1: by profit over the weights at their shadow prices (equation 9)."""
    usable, profits, weights = _usable(knapsack)
    if len(usable) in (0, knapsack.n):
        duals = knapsack.duals
    else:
        duals = relax_knapsack(profits, weights, knapsack.capacities.astype(float)).duals
    # Items that the LP takes in part all have a ratio of exactly 1. Rounding keeps the last bits
    # of the duals, which differ between machines, from deciding their order.
    with np.errstate(divide="ignore"):
        utility = np.log(_ratio(profits, duals @ weights)).round(7)
    return _prepare(knapsack, usable[_best_first(utility, profits)])


@once_for_each_instance
def by_constraint(knapsack: Knapsack) -> Prepared:
    """Ranks the items for RO2: in a list for each constraint, by profit over weight in it."""
    usable, profits, weights = _usable(knapsack)
    lists = _best_first(_ratio(profits, weights), profits)
    return repaired_by(ByConstraint, _prepare(knapsack, usable, lists))


@once_for_each_instance
def by_density(knapsack: Knapsack) -> Prepared:
    """Ranks the items by the least, over the constraints, of profit times capacity over weight."""
    usable, profits, weights = _usable(knapsack)
    capacities = knapsack.capacities.astype(float)[:, None]
    densities = np.where(weights > 0, _ratio(profits * capacities, weights), np.inf)
    return _prepare(knapsack, usable[_best_first(densities.min(axis=0), profits)])


def repaired_by(kind: type[Items], prepared: Prepared) -> Prepared:
    return dataclasses.replace(prepared, problem=kind(*prepared.problem))


def _usable(knapsack: Knapsack) -> tuple[Numbers, Floats, Floats]:
    """Gives the items that fit on their own, which is all that the papers allow for."""
    usable = np.flatnonzero(fitting_alone(knapsack))
    return usable, knapsack.profits[usable].astype(float), knapsack.weights[:, usable].astype(float)


def _ratio(profits: Floats, weights: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(profits > 0, profits / weights, 0)


def _best_first(scores: Floats, profits: Floats) -> Numbers:
    """Among equals the more profitable item comes first, and then the earlier one."""
    return np.lexsort((np.broadcast_to(-profits, scores.shape), -scores))


def _prepare(knapsack: Knapsack, labels: Numbers, by_ratio: Numbers | None = None) -> Prepared:
    exact_profits, rows = exact_numbers(knapsack)
    profits = exact_profits.units[labels]
    weights = rows.units[:, labels]
    capacities = rows.units[:, -1]
    m, n = weights.shape
    # A slack lies between the capacity and the capacity less all weights.
    reach = int(max(*capacities, *(weights.sum(axis=1) - capacities)))
    # Each width is compiled apart, so lanes of 16 bits are kept for where they save a vector.
    slack_type = integer_type(reach, narrowest=16 if m > 16 else 32)
    slacks = partial(table, dtype=slack_type, narrow=slack_type.itemsize <= 4)
    total = int(profits.sum())
    ordered = np.sort(weights, axis=1) if n else np.zeros((m, 1), int)
    # Finer grades leave fewer misfits to test, but their table has `grades` bits for each weight.
    grades = min(256 if n * m <= 10**6 else 32, int(ordered.max()) + 1)
    shifts = [(int(heaviest) // grades).bit_length() for heaviest in ordered[:, -1]]
    lists = np.zeros((0, 0), np.intp) if by_ratio is None else by_ratio
    items = Items(
        n,
        m,
        values=encode(profits, integer_type(total + 1, narrowest=64)),
        value_shift=max(0, total.bit_length() - 62),
        weights=slacks(weights.T),
        empty_ledger=slacks(capacities[None]),
        everything=pack(np.ones((1, n), bool)),
        # Sifting by a constraint pays, as measured, once it rules out a quarter of the items.
        marks=slacks(ordered[:, [0, 3 * (ordered.shape[1] - 1) // 4]].T),
        grades=grades,
        shifts=np.array(shifts, np.int64),
        fitting=_fitting(weights, shifts, grades),
        by_ratio=lists.astype(np.int64, order="C"),
        places=table(np.pad(np.argsort(lists), ((0, 0), (0, -n % 64))), np.int32),
    )
    return Prepared(items, labels, scale=10**exact_profits.places)


def _fitting(weights: NDArray[Any], shifts: list[int], grades: int) -> Bitsets:
    graded = ((row >> shift).astype(np.int64) for row, shift in zip(weights, shifts, strict=True))
    sets = np.vstack([pack(row <= np.arange(grades)[:, None]) for row in graded])
    return table(np.vstack(np.hsplit(sets, sets.shape[1] // WORDS)), np.int64, narrow=True)
