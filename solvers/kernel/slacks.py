"""A knapsack's tables, and its slacks: how moving an item changes them, and what fits them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.kernel.bitsets import (
    Bitsets,
    lowest,
    toggle,
)
from solvers.kernel.compiling import step
from solvers.kernel.swarm import (
    Swarm,
)
from solvers.kernel.tables import (
    Table,
    borrow,
    give_back,
    lanes_of,
    load,
    load_one,
    store,
    store_one,
    vectors_in,
)
from solvers.kernel.vectors import (
    any_negative,
    coarse,
    either,
    greater,
    negated_if,
    without,
)

LIGHTEST, TIGHT = range(2)


class Items(NamedTuple):
    """A knapsack as kernels read it. Items are numbered best first, and each fits on its own."""

    n: int
    m: int
    values: NDArray[Any]  # the profits
    value_shift: int  # brings any total profit under 2**62
    weights: NDArray[Any]  # one row for each item
    empty_ledger: NDArray[Any]  # the capacities
    everything: Bitsets
    marks: NDArray[Any]  # for each constraint: its LIGHTEST weight; the slack that counts as TIGHT
    grades: int  # in how many steps `fitting` tells slacks apart
    shifts: NDArray[np.int64]  # a slack's grade in constraint i is slack >> shifts[i]
    fitting: Bitsets  # for each vector of items, constraint and grade: those that may fit
    by_ratio: NDArray[np.int64]  # ro2, else empty: each constraint's items, best ratio first
    places: NDArray[np.int32]  # ro2, else empty: where each item stands in each of those lists


@step
def move(items: Items, swarm: Swarm, row: int, j: int, taken: bool) -> None:
    """Takes an item, or else drops it."""
    toggle(swarm.bits, row, j)
    slacks = borrow(swarm.ledger, row)
    value = load_one(swarm.value, (row,))
    put_back(swarm, row, slacks, book(items, slacks, value, j, 1 - taken))


@step
def book(items: Items, slacks: Table, value: Any, j: int, dropped: Any) -> Any:
    """Updates borrowed slacks for an item that is taken (0) or dropped (1). Gives the value."""
    for k in range(vectors_in(slacks)):
        store(slacks, 0, k, load(slacks, 0, k) - negated_if(dropped, load(items.weights, j, k)))
    return value + negated_if(dropped, load_one(items.values, (j,)))


@step
def put_back(swarm: Swarm, row: int, slacks: Table, value: Any) -> None:
    give_back(slacks, swarm.ledger, row)
    store_one(swarm.value, row, value)


@step
def overfull(slacks: Table) -> Any:
    signs = load(slacks, 0, 0)
    for k in range(1, vectors_in(slacks)):
        signs |= load(slacks, 0, k)
    return any_negative(signs)


@step
def fits(items: Items, slacks: Table, j: int) -> Any:
    signs = load(slacks, 0, 0) - load(items.weights, j, 0)
    for k in range(1, vectors_in(slacks)):
        signs |= load(slacks, 0, k) - load(items.weights, j, k)
    return not any_negative(signs)


@step
def full(items: Items, swarm: Swarm, row: int) -> Any:
    """Tells whether some slack is below every weight in its constraint."""
    short = 0
    for k in range(vectors_in(swarm.ledger)):
        short |= greater(load(items.marks, LIGHTEST, k), load(swarm.ledger, row, k))
    return short != 0


@step
def obstacle(items: Items, swarm: Swarm, row: int, j: int) -> Any:
    """Gives a constraint in which item `j` does not fit, or -1."""
    constraint = -1
    for k in range(vectors_in(swarm.ledger)):
        short = greater(load(items.weights, j, k), load(swarm.ledger, row, k))
        first_short = k * lanes_of(swarm.ledger) + lowest(short | 1 << 62)
        constraint = either(short != 0, first_short, constraint)
    return constraint


@step
def fitting(items: Items, swarm: Swarm, row: int, i: int, k: int) -> Any:
    """Gives vector `k` of the items that may fit constraint `i`. Its slack is under a weight."""
    grade = coarse(load_one(swarm.ledger, (row, i)), items.shifts[np.uint64(i)])
    return load(items.fitting, (k * items.m + i) * items.grades + grade, 0)


@step
def sift(items: Items, swarm: Swarm, row: int, hopeful: Any, k: int) -> Any:
    """Rules out most misfits at once, by the constraints that are tight."""
    for part in range(vectors_in(swarm.ledger)):
        tight = greater(load(items.marks, TIGHT, part), load(swarm.ledger, row, part))
        while tight:
            hopeful &= fitting(items, swarm, row, part * lanes_of(swarm.ledger) + lowest(tight), k)
            tight &= tight - 1
    return hopeful


@step
def left_out(items: Items, swarm: Swarm, row: int, k: int) -> Any:
    return without(load(items.everything, 0, k), load(swarm.bits, row, k))
