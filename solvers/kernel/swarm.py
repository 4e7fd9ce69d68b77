"""The solutions of one run, with its budget and its random state, for any problem.

A solution is a row number. Its ledger (a knapsack's slacks) and its value are kept up to date bit
by bit and never recomputed. A larger value is better. A problem joins by implementing `account`,
`repair`, `trim`, `neighbour` and `fitness` for its own type.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.kernel.bitsets import Bitsets, only, toggle, word_of
from solvers.kernel.chance import (
    Rng,
    biased_word,
    deal,
    generator,
    random_word,
    skip_trials,
)
from solvers.kernel.compiling import overload, step
from solvers.kernel.curves import MARKS, mark_of
from solvers.kernel.lists import List, entry, list_differences, list_word, new_list
from solvers.kernel.tables import (
    Table,
    aligned,
    borrow,
    copy_row,
    encode,
    give_back,
    load,
    load_one,
    store,
    store_one,
    vectors_in,
    zeros_like,
)
from solvers.kernel.vectors import either, greater

# Rows that every swarm has. An algorithm's own rows start at FREE.
EMPTY, BEST, TARGET, SCRATCH, FREE = range(5)

USED, LIMIT = range(2)


class Swarm(NamedTuple):
    bits: Bitsets
    ledger: Table
    depth: int  # how many rows of `ledger` each solution has
    value: NDArray[Any]  # that of each row, and then the marks of the curve
    budget: NDArray[np.int64]  # evaluations USED and their LIMIT; a limit of 1 ends the run
    rng: Rng
    deck: List  # the n variables, in the order that the last shuffle left
    pool: List  # room for a list of variables, within one step


def new_swarm(problem: Any, rows: int, seed: int, evaluations: int, target: int | None) -> Swarm:
    """Makes a swarm of `rows` rows. `target` is in the units of the problem's `values`."""
    ledger = problem.empty_ledger
    reach = 2 ** (8 * problem.values.itemsize - 1) - 1  # beyond any solution's value
    swarm = Swarm(
        bits=zeros_like(problem.everything, rows),
        ledger=zeros_like(ledger, rows * len(ledger)),
        depth=len(ledger),
        value=aligned((rows + MARKS,), problem.values.dtype),
        budget=np.array([0, evaluations], np.int64),
        rng=generator(seed),
        deck=np.arange(problem.n, dtype=np.int32),
        pool=new_list(problem.n),
    )
    swarm.ledger[: len(ledger)] = ledger  # of EMPTY
    goal = reach if target is None else max(-reach, min(target, reach))
    swarm.value[[BEST, TARGET]] = encode(np.array([-reach, goal], object), swarm.value.dtype)
    swarm.value[rows:] = swarm.value[BEST]
    return swarm


def account(problem: Any, swarm: Swarm, source: int, row: int, listed: List, count: int) -> None:
    """Gives a row its ledger and value, from those of another solution and from a list of the
    `count` variables in which the two differ."""
    raise NotImplementedError("only compiled code calls this")


def repair(problem: Any, swarm: Swarm, row: int) -> None:
    """Makes a solution feasible."""
    raise NotImplementedError("only compiled code calls this")


def trim(problem: Any, swarm: Swarm, sets: Bitsets, row: int) -> None:
    """Clears bits that the repair is sure to clear, before `account` spends time on them."""
    raise NotImplementedError("only compiled code calls this")


def neighbour(problem: Any, swarm: Swarm, source: int, row: int, count: int) -> None:
    """Gives what `mutate` and then `repair` would, for a `source` that has been repaired."""
    raise NotImplementedError("only compiled code calls this")


def fitness(problem: Any, swarm: Swarm, row: int) -> float:
    """Gives a solution's share of a roulette wheel."""
    raise NotImplementedError("only compiled code calls this")


def implements(generic: Callable[..., Any], *kinds: type) -> Callable[[Any], Any]:
    """Registers a function as one of the generic steps above, for problems of certain types."""

    def register(function: Any) -> Any:
        @overload(generic)
        def choose(*arguments: Any) -> Any:
            return function if arguments[0].instance_class in kinds else None

        return step(function)

    return register


@step
def evaluate(problem: Any, swarm: Swarm, row: int) -> None:
    """Repairs and scores a solution, which is what counts as one evaluation."""
    repair(problem, swarm, row)
    score(swarm, row)


@step
def score(swarm: Swarm, row: int) -> None:
    """Counts a feasible solution and keeps it if it is the best. Past the limit it does neither."""
    if spent(swarm):
        return
    swarm.budget[USED] += 1
    if better(swarm, row, BEST):
        copy(swarm, row, BEST)
        mark = len(swarm.value) - MARKS + mark_of(swarm.budget[USED])
        store_one(swarm.value, mark, load_one(swarm.value, (row,)))
        if not better(swarm, TARGET, BEST):
            swarm.budget[LIMIT] = 1


@step
def spent(swarm: Swarm) -> Any:
    return swarm.budget[USED] >= swarm.budget[LIMIT]


@step
def better(swarm: Swarm, a: int, b: int) -> Any:
    return greater(load_one(swarm.value, (a,)), load_one(swarm.value, (b,))) != 0


@step
def best_of(swarm: Swarm, start: int, count: int) -> int:
    """Gives the first of the best among `count` rows."""
    best = start
    for row in range(start + 1, start + count):
        best = either(better(swarm, row, best), row, best)
    return best


@step
def worst_of(swarm: Swarm, start: int, count: int) -> int:
    worst = start
    for row in range(start + 1, start + count):
        worst = either(better(swarm, worst, row), row, worst)
    return worst


@step
def copy(swarm: Swarm, source: int, row: int) -> None:
    copy_row(swarm.bits, source, swarm.bits, row)
    copy_ledger(swarm, source, row)


@step
def copy_ledger(swarm: Swarm, source: int, row: int) -> None:
    """Copies a solution's ledger and value, but not its bits."""
    for part in range(swarm.depth):
        copy_row(swarm.ledger, source * swarm.depth + part, swarm.ledger, row * swarm.depth + part)
    store_one(swarm.value, row, load_one(swarm.value, (source,)))


@step
def flip(problem: Any, swarm: Swarm, source: int, row: int, listed: List, count: int) -> None:
    """Copies a solution, with the first `count` variables of a list flipped."""
    if vectors_in(swarm.bits) == 1:  # in registers, where no flip waits for the one before
        bits = load(swarm.bits, source, 0)
        for at in range(count):
            bits ^= only(entry(listed, at))
        store(swarm.bits, row, 0, bits)
    else:
        copy_row(swarm.bits, source, swarm.bits, row)
        for at in range(count):
            toggle(swarm.bits, row, entry(listed, at))
    account(problem, swarm, source, row, listed, count)


@step
def mutate(problem: Any, swarm: Swarm, source: int, row: int, count: int) -> None:
    """Copies a solution with `count` different bits flipped, or all if there are not so many."""
    flip(problem, swarm, source, row, swarm.deck, deal(swarm.rng, swarm.deck, count))


@step
def become(problem: Any, swarm: Swarm, row: int, near: int, sets: Bitsets, wanted: int) -> None:
    """Gives a row the bits `sets[wanted]`, at the cost of their distance from solution `near`."""
    copy_row(sets, wanted, swarm.bits, row)
    count = list_differences(swarm.bits, near, sets, wanted, swarm.pool)
    account(problem, swarm, near, row, swarm.pool, count)


@step
def randomize(problem: Any, swarm: Swarm, row: int) -> None:
    """Draws a solution in which each bit is 1 with the chance 1/2."""
    for w in range((problem.n + 63) >> 6):
        swarm.bits[SCRATCH, w] = random_word(swarm.rng) & problem.everything[0, w]
    _flip_scratch(problem, swarm, EMPTY, row)


@step
def blend(problem: Any, swarm: Swarm, base: int, other: int, row: int, chance: float) -> None:
    """Takes each bit from `other` with the given chance, and else from `base`."""
    rng = borrow(swarm.rng, 0)
    for w in range((problem.n + 63) >> 6):
        flips = word_of(swarm.bits, base, w) ^ word_of(swarm.bits, other, w)
        if flips:
            flips &= biased_word(rng, chance)
        else:
            skip_trials(rng, 64)
        swarm.bits[SCRATCH, w] = flips
    give_back(rng, swarm.rng, 0)
    _flip_scratch(problem, swarm, base, row)


@step
def scramble(problem: Any, swarm: Swarm, source: int, row: int, chance: float) -> None:
    """Copies a solution, and flips each bit with the given chance."""
    rng = borrow(swarm.rng, 0)
    for w in range((problem.n + 63) >> 6):
        swarm.bits[SCRATCH, w] = biased_word(rng, chance) & problem.everything[0, w]
    give_back(rng, swarm.rng, 0)
    _flip_scratch(problem, swarm, source, row)


@step
def _flip_scratch(problem: Any, swarm: Swarm, source: int, row: int) -> None:
    """Does what `flip` does, for the variables in the set SCRATCH."""
    count = 0
    for w in range((problem.n + 63) >> 6):
        flips = swarm.bits[SCRATCH, w]
        swarm.bits[np.uint64(row), np.uint64(w)] = word_of(swarm.bits, source, w) ^ flips
        count = list_word(flips, 64 * w, swarm.pool, count)
    account(problem, swarm, source, row, swarm.pool, count)
