"""The knapsack's steps: the repairs that drop and add items."""

import numpy as np

from solvers.kernel.bitsets import (
    Bitsets,
    first,
    has,
    highest,
    is_empty,
    least_among,
    lowest,
    only,
    toggle,
    word_of,
)
from solvers.kernel.chance import below
from solvers.kernel.compiling import step
from solvers.kernel.lists import List, entry, list_members
from solvers.kernel.slacks import (
    Items,
    book,
    fits,
    fitting,
    full,
    left_out,
    move,
    obstacle,
    overfull,
    put_back,
    sift,
)
from solvers.kernel.swarm import (
    SCRATCH,
    Swarm,
    account,
    copy_ledger,
    fitness,
    implements,
    mutate,
    neighbour,
    repair,
    trim,
)
from solvers.kernel.tables import (
    borrow,
    give_back,
    lanes_of,
    least,
    load,
    load_one,
    store,
    vectors_in,
)
from solvers.kernel.vectors import (
    coarse,
    negative,
    nonzero,
)


# The type of the tables chooses the repair, so that a kernel holds only the one that it uses.
class ByConstraint(Items):
    """Items that are repaired by bFOA's RO2."""


class DropAtRandomThenAdd(Items):
    """Items that are repaired by newS-bAFSA's drop_item and add_item."""


class DropAtRandom(Items):
    """Items that are repaired by MHPSO's PRA."""


class AddUntilMisfit(Items):
    """Items that are repaired by MHPSO's CRO, as it is printed."""


_ALL = (Items, ByConstraint, DropAtRandomThenAdd, DropAtRandom, AddUntilMisfit)


@implements(account, *_ALL)
def _account(items: Items, swarm: Swarm, source: int, row: int, listed: List, count: int) -> None:
    copy_ledger(swarm, source, row)
    slacks = borrow(swarm.ledger, row)
    value = load_one(swarm.value, (source,))
    for at in range(count):
        j = entry(listed, at)
        value = book(items, slacks, value, j, has(swarm.bits, source, j))
    put_back(swarm, row, slacks, value)


@implements(fitness, *_ALL)
def _fitness(items: Items, swarm: Swarm, row: int) -> float:
    return float(coarse(load_one(swarm.value, (row,)), items.value_shift))


@implements(trim, *_ALL)
def _trim(items: Items, swarm: Swarm, sets: Bitsets, row: int) -> None:
    """Clears nothing, since what a repair drops depends on all the items."""


@implements(neighbour, *_ALL)
def _neighbour(items: Items, swarm: Swarm, source: int, row: int, count: int) -> None:
    mutate(items, swarm, source, row, count)
    repair(items, swarm, row)


@implements(repair, Items)
def _repair(items: Items, swarm: Swarm, row: int) -> None:
    """Repairs by RO1 or CRO, depending on how the items are numbered."""
    drop(items, swarm, row)
    add(items, swarm, row)


@implements(repair, ByConstraint)
def _repair_by_constraint(items: Items, swarm: Swarm, row: int) -> None:
    drop_by_constraint(items, swarm, row)
    add_by_tightest(items, swarm, row)


@implements(repair, DropAtRandomThenAdd)
def _drop_at_random_then_add(items: Items, swarm: Swarm, row: int) -> None:
    drop_at_random(items, swarm, row)
    add(items, swarm, row)


@implements(repair, AddUntilMisfit)
def _add_until_misfit(items: Items, swarm: Swarm, row: int) -> None:
    drop(items, swarm, row)
    add_until_misfit(items, swarm, row)


@implements(repair, DropAtRandom)
def drop_at_random(items: Items, swarm: Swarm, row: int) -> None:
    """Drops chosen items in random order until the solution is feasible."""
    slacks = borrow(swarm.ledger, row)
    value = load_one(swarm.value, (row,))
    if not overfull(slacks):
        return
    size = list_members(swarm.bits, row, swarm.pool)
    rng = borrow(swarm.rng, 0)
    while overfull(slacks):
        place = below(rng, size)
        size -= 1
        j = entry(swarm.pool, place)
        swarm.pool[np.uint64(place)] = entry(swarm.pool, size)
        toggle(swarm.bits, row, j)
        value = book(items, slacks, value, j, 1)
    give_back(rng, swarm.rng, 0)
    put_back(swarm, row, slacks, value)


@step
def drop(items: Items, swarm: Swarm, row: int) -> None:
    """Drops the worst item until the solution is feasible."""
    slacks = borrow(swarm.ledger, row)
    value = load_one(swarm.value, (row,))
    k = vectors_in(swarm.bits)
    words = 0  # the words of vector k that still hold items
    while overfull(slacks):
        while not words:
            k -= 1
            words = nonzero(load(swarm.bits, row, k))
        at = np.uint64(row), np.uint64(8 * k + highest(words))
        place = highest(swarm.bits[at])
        swarm.bits[at] ^= 1 << place
        value = book(items, slacks, value, 512 * k + 64 * highest(words) + place, 1)
        words ^= np.int64(swarm.bits[at] == 0) << highest(words)
    put_back(swarm, row, slacks, value)


@step
def add_until_misfit(items: Items, swarm: Swarm, row: int) -> None:
    """Adds items from the best one on, up to the first that does not fit."""
    slacks = borrow(swarm.ledger, row)
    value = load_one(swarm.value, (row,))
    for w in range((items.n + 63) >> 6):
        left = word_of(items.everything, 0, w) & ~word_of(swarm.bits, row, w)
        if not left:
            continue
        while left and fits(items, slacks, 64 * w + lowest(left)):
            value = book(items, slacks, value, 64 * w + lowest(left), 0)
            left &= left - 1
        swarm.bits[np.uint64(row), np.uint64(w)] = word_of(items.everything, 0, w) ^ left
        if left:
            break
    put_back(swarm, row, slacks, value)


@step
def add(items: Items, swarm: Swarm, row: int) -> None:
    """Adds, from the best item on, whatever fits."""
    if full(items, swarm, row):
        return
    add_until_misfit(items, swarm, row)  # quicker than sifting, while there is much room
    for k in range(vectors_in(swarm.bits)):
        hopeful = sift(items, swarm, row, left_out(items, swarm, row, k), k)
        while not is_empty(hopeful):
            j = 512 * k + first(hopeful)
            hopeful ^= only(j)
            i = obstacle(items, swarm, row, j)
            if i >= 0:
                hopeful &= fitting(items, swarm, row, i, k)
                continue
            move(items, swarm, row, j, True)
            if full(items, swarm, row):
                return
            hopeful = sift(items, swarm, row, hopeful, k)


@step
def drop_by_constraint(items: Items, swarm: Swarm, row: int) -> None:
    """For each violated constraint in turn, drops by the worst profit-to-weight ratio in it."""
    for k in range(vectors_in(swarm.ledger)):
        violated = negative(load(swarm.ledger, row, k))
        while violated:
            i = k * lanes_of(swarm.ledger) + lowest(violated)
            mark = violated & -violated
            for place in range(items.n - 1, -1, -1):
                j = items.by_ratio[np.uint64(i), np.uint64(place)]
                if has(swarm.bits, row, j):
                    move(items, swarm, row, j, False)
                    violated = negative(load(swarm.ledger, row, k))
                    if not violated & mark:
                        break


@step
def add_by_tightest(items: Items, swarm: Swarm, row: int) -> None:
    """Adds whatever fits, along the ratio list of the constraint with the least slack."""
    if full(items, swarm, row):
        return
    tightest = least(swarm.ledger, row, items.m)
    for k in range(vectors_in(swarm.bits)):
        store(swarm.bits, SCRATCH, k, sift(items, swarm, row, left_out(items, swarm, row, k), k))
    while True:
        place = least_among(items.places, tightest, swarm.bits, SCRATCH)
        if place >= items.n:
            return
        j = items.by_ratio[np.uint64(tightest), np.uint64(place)]
        toggle(swarm.bits, SCRATCH, j)
        i = obstacle(items, swarm, row, j)
        if i < 0:
            move(items, swarm, row, j, True)
            if full(items, swarm, row):
                return
        for k in range(vectors_in(swarm.bits)):
            hopeful = load(swarm.bits, SCRATCH, k)
            if i < 0:
                hopeful = sift(items, swarm, row, hopeful, k)
            else:
                hopeful &= fitting(items, swarm, row, i, k)
            store(swarm.bits, SCRATCH, k, hopeful)
