"""Set covering's steps: counting how often each row is covered, and Beasley and Chu's repair.

A ledger holds those counts in binary, as one bitset of rows for each digit, or plane. So a column
is added to all its rows at once, and the uncovered rows are those that are in no plane.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.kernel.bitsets import (
    Bitsets,
    first,
    has,
    highest,
    is_empty,
    lowest,
    population,
    toggle,
)
from solvers.kernel.chance import deal
from solvers.kernel.compiling import step
from solvers.kernel.lists import List, entry, list_members
from solvers.kernel.swarm import (
    SCRATCH,
    Swarm,
    account,
    copy,
    copy_ledger,
    fitness,
    flip,
    implements,
    neighbour,
    repair,
    trim,
)
from solvers.kernel.tables import (
    borrow,
    copy_row,
    lanes_of,
    load,
    load_one,
    store,
    store_one,
    vectors_in,
)
from solvers.kernel.vectors import coarse, either, inverted_if, negated_if, without


class Columns(NamedTuple):
    """A reduced covering as kernels read it. Columns are numbered cheapest first."""

    n: int
    values: NDArray[Any]  # the costs; a solution's value is minus its cost
    value_shift: int  # brings any total cost under 2**62
    fixed_cost: float  # of the columns that the reduction fixed, shifted alike
    costs: NDArray[np.float64]
    covers: Bitsets  # the rows of each column
    most_covered: int  # by any one column
    starts: NDArray[np.int64]  # row i is covered by columns[starts[i] : starts[i + 1]]
    columns: NDArray[np.int32]
    all_rows: Bitsets
    empty_ledger: Bitsets  # the planes, at least two
    everything: Bitsets


@implements(account, Columns)
def _account(c: Columns, swarm: Swarm, source: int, row: int, listed: List, count: int) -> None:
    copy_ledger(swarm, source, row)
    for at in range(count):
        j = entry(listed, at)
        _book(c, swarm, row, j, has(swarm.bits, source, j))


@implements(fitness, Columns)
def _fitness(c: Columns, swarm: Swarm, row: int) -> float:
    cost = c.fixed_cost - coarse(load_one(swarm.value, (row,)), c.value_shift)
    return float(1 / max(cost, 1e-9))


@implements(trim, Columns)
def _trim(c: Columns, swarm: Swarm, sets: Bitsets, row: int) -> None:
    """The repair removes the dearest first, so no column stays whose rows cheaper ones cover."""
    uncovered = borrow(swarm.ledger, _working(swarm))
    copy_row(c.all_rows, 0, uncovered, 0)
    for w in range((c.n + 63) >> 6):
        word = sets[np.uint64(row), np.uint64(w)] if _holds_any(uncovered) else 0
        kept = 0
        while word:
            j = 64 * w + lowest(word)
            kept |= either(_gains(c, j, uncovered), word & -word, 0)
            _strike_out(c, j, uncovered)
            word &= word - 1
        sets[np.uint64(row), np.uint64(w)] = kept


@implements(neighbour, Columns)
def _neighbour(c: Columns, swarm: Swarm, source: int, row: int, count: int) -> None:
    count = deal(swarm.rng, swarm.deck, count)
    if _is_undone(c, swarm, source, count):
        copy(swarm, source, row)
    else:
        flip(c, swarm, source, row, swarm.deck, count)
        _repair(c, swarm, row)


@step
def _is_undone(c: Columns, swarm: Swarm, source: int, count: int) -> Any:
    """Tells whether the deck's first flips only add columns, and make no dearer one redundant.

    The repair would then remove them again. In a large instance, most neighbours come to that.
    """
    removes = 0
    cheapest = c.n
    for at in range(count):
        removes |= has(swarm.bits, source, entry(swarm.deck, at))
        cheapest = min(cheapest, entry(swarm.deck, at))
    if removes:
        return False
    dearer = list_members(swarm.bits, source, swarm.pool, cheapest)
    if not dearer:
        return True
    once = borrow(swarm.ledger, _working(swarm))
    _mark_fewer(c, swarm, source, 2, once)
    for at in range(count):
        _strike_out(c, entry(swarm.deck, at), once)
    needed = 0
    for at in range(dearer):
        needed += _gains(c, entry(swarm.pool, at), once)
    return needed == dearer


@implements(repair, Columns)
def _repair(c: Columns, swarm: Swarm, row: int) -> None:
    cover(c, swarm, row)
    remove_redundant(c, swarm, row)


@step
def cover(c: Columns, swarm: Swarm, row: int) -> None:
    """For each uncovered row, adds the column with the least cost for each row that it gains."""
    uncovered = borrow(swarm.ledger, _working(swarm))
    _mark_fewer(c, swarm, row, 1, uncovered)
    for k in range(vectors_in(uncovered)):
        while not is_empty(load(uncovered, 0, k)):
            i = 64 * lanes_of(uncovered) * k + first(load(uncovered, 0, k))
            j = _cheapest_for(c, i, uncovered)
            _move(c, swarm, row, j, 0)
            _strike_out(c, j, uncovered)


@step
def _cheapest_for(c: Columns, i: int, uncovered: Bitsets) -> int:
    left = 0
    for k in range(vectors_in(uncovered)):
        left += population(load(uncovered, 0, k))
    most = min(left, c.most_covered)
    best = 0
    best_gain = 0.0
    best_cost = 1.0
    for at in range(c.starts[np.uint64(i)], c.starts[np.uint64(i + 1)]):
        j = entry(c.columns, at)
        cost = c.costs[np.uint64(j)]
        if cost * best_gain >= best_cost * most:  # no dearer column can gain enough either
            break
        gain = 0
        for k in range(vectors_in(uncovered)):
            gain += population(load(c.covers, j, k) & load(uncovered, 0, k))
        if cost * best_gain < best_cost * gain:
            best = j
            best_gain = float(gain)
            best_cost = cost
    return best


@step
def remove_redundant(c: Columns, swarm: Swarm, row: int) -> None:
    """Removes, the dearest first, each column whose rows are all covered twice."""
    once = borrow(swarm.ledger, _working(swarm))
    _mark_fewer(c, swarm, row, 2, once)
    # A column that is needed stays so. One pass with no branch leaves the few that are in doubt.
    end = list_members(swarm.bits, row, swarm.pool)
    while end:
        start = max(end - 64, 0)
        doubtful = 0
        for at in range(end - 1, start - 1, -1):
            doubtful += doubtful + (not _gains(c, entry(swarm.pool, at), once))
        while doubtful:
            j = entry(swarm.pool, start + highest(doubtful))
            doubtful ^= 1 << highest(doubtful)
            if not _gains(c, j, once):
                _move(c, swarm, row, j, 1)
                _mark_fewer(c, swarm, row, 2, once)
        end = start


@step
def _move(c: Columns, swarm: Swarm, row: int, j: int, removed: int) -> None:
    """Adds a column, or with `removed = 1` removes it."""
    toggle(swarm.bits, row, j)
    _book(c, swarm, row, j, removed)


@step
def _book(c: Columns, swarm: Swarm, row: int, j: int, removed: int) -> None:
    for k in range(vectors_in(c.covers)):
        carry = load(c.covers, j, k)  # or, when subtracting, the borrow
        for plane in range(row * swarm.depth, (row + 1) * swarm.depth):
            old = load(swarm.ledger, plane, k)
            store(swarm.ledger, plane, k, old ^ carry)
            carry &= inverted_if(removed, old)
    cost = negated_if(removed, load_one(c.values, (j,)))
    store_one(swarm.value, row, load_one(swarm.value, (row,)) - cost)


@step
def _mark_fewer(c: Columns, swarm: Swarm, row: int, times: int, rows: Bitsets) -> None:
    """Sets `rows` to those that are covered fewer than 1 or 2 times."""
    for k in range(vectors_in(rows)):
        fewer = load(c.all_rows, 0, k)
        for plane in range(row * swarm.depth + times - 1, (row + 1) * swarm.depth):
            fewer = without(fewer, load(swarm.ledger, plane, k))
        store(rows, 0, k, fewer)


@step
def _gains(c: Columns, j: int, rows: Bitsets) -> Any:
    """Tells whether a column covers any of these rows."""
    common = load(c.covers, j, 0) & load(rows, 0, 0)
    for k in range(1, vectors_in(rows)):
        common |= load(c.covers, j, k) & load(rows, 0, k)
    return not is_empty(common)


@step
def _holds_any(rows: Bitsets) -> Any:
    union = load(rows, 0, 0)
    for k in range(1, vectors_in(rows)):
        union |= load(rows, 0, k)
    return not is_empty(union)


@step
def _strike_out(c: Columns, j: int, rows: Bitsets) -> None:
    for k in range(vectors_in(rows)):
        store(rows, 0, k, without(load(rows, 0, k), load(c.covers, j, k)))


@step
def _working(swarm: Swarm) -> int:
    """Gives a row of the ledger that any step may borrow."""
    return SCRATCH * swarm.depth
