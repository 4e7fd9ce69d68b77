"""MHPSO: a particle swarm that moves by crossover, for the multidimensional knapsack problem."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.knapsack import Knapsack
from solvers.kernel.bitsets import Bitsets, toggle, word_of
from solvers.kernel.chance import below
from solvers.kernel.compiling import Kernel, step
from solvers.kernel.knapsack import AddUntilMisfit, DropAtRandom, drop_at_random
from solvers.kernel.lists import list_differences, list_word
from solvers.kernel.preparing import repaired_by
from solvers.kernel.running import Setup
from solvers.kernel.segments import swap_segments
from solvers.kernel.slacks import Items
from solvers.kernel.swarm import (
    FREE,
    Swarm,
    account,
    best_of,
    better,
    copy,
    evaluate,
    randomize,
    score,
    spent,
)
from solvers.kernel.tables import copy_row
from solvers.parameters import Choice, Whole
from solvers.rankings import RANKING, ranked
from solvers.solver import Solver

REPAIRS = {"pra": DropAtRandom, "cro": Items, "cro-stop": AddUntilMisfit}

CHILDREN = FREE
PARTICLES = FREE + 4  # S particles, then their S personal bests


class Settings(NamedTuple):
    S: int
    step: int  # 0 for a random one
    # The crossover shifts segments, so it needs each row's bits in the file's order of items too.
    strings: Bitsets
    item_at: NDArray[np.int64]
    position_of: NDArray[np.int64]


@Kernel
def fly(items: Items, swarm: Swarm, s: Settings) -> None:
    """Runs the main loop, which is section 5.5 of the paper."""
    for x in range(PARTICLES, PARTICLES + s.S):
        if spent(swarm):
            return
        randomize(items, swarm, CHILDREN)
        drop_at_random(items, swarm, CHILDREN)  # PRA, whatever the later repair
        score(swarm, CHILDREN)
        _settle(swarm, s, CHILDREN, x)
        _settle(swarm, s, CHILDREN, x + s.S)
    gbest = best_of(swarm, PARTICLES + s.S, s.S)
    while True:
        for x in range(PARTICLES, PARTICLES + s.S):
            if spent(swarm):
                return
            pbest = x + s.S
            for pair in range(2):  # equation 10
                crossover(items, swarm, s, gbest if pair else pbest, x, CHILDREN + 2 * pair)
            _settle(swarm, s, best_of(swarm, CHILDREN, 4), x)
            if better(swarm, x, pbest):
                _settle(swarm, s, x, pbest)
                gbest = pbest if better(swarm, pbest, gbest) else gbest


@step
def crossover(items: Items, swarm: Swarm, s: Settings, x1: int, x2: int, children: int) -> None:
    """Section 5.4: two children, by swapping segments of p + 1 bits at c1 and c2 crosswise."""
    n = items.n
    p = min(s.step if s.step else 1 + below(swarm.rng, n // 2), n - 1)
    c1 = below(swarm.rng, n - p)
    c2 = below(swarm.rng, n - p)
    for w in range(s.strings.shape[1]):
        s.strings[children, w] = s.strings[x1, w]
        s.strings[children + 1, w] = s.strings[x2, w]
    swap_segments(s.strings, children, c1, children + 1, c2, p + 1)
    swap_segments(s.strings, children, c2, children + 1, c1, p + 1)
    for k in range(2):
        _follow_string(items, swarm, s, x2 if k else x1, children + k)
        evaluate(items, swarm, children + k)


@step
def _follow_string(items: Items, swarm: Swarm, s: Settings, parent: int, child: int) -> None:
    """Makes the child's solution from its parent's, by the bits in which their strings differ."""
    count = 0
    for w in range(s.strings.shape[1] - 1):
        changed = word_of(s.strings, child, w) ^ word_of(s.strings, parent, w)
        count = list_word(changed, 64 * w, swarm.pool, count)
    # This is `flip` in one pass with the renumbering. Two passes make a run up to 16% slower.
    copy_row(swarm.bits, parent, swarm.bits, child)
    for at in range(count):
        j = swarm.pool[at] = s.item_at[np.uint64(swarm.pool[at])]
        toggle(swarm.bits, child, j)
    account(items, swarm, parent, child, swarm.pool, count)


@step
def _settle(swarm: Swarm, s: Settings, source: int, row: int) -> None:
    """Copies a solution to a particle's row, whose string follows where their bits differ."""
    for at in range(list_differences(swarm.bits, source, swarm.bits, row, swarm.pool)):
        toggle(s.strings, row, s.position_of[np.uint64(swarm.pool[at])])
    copy(swarm, source, row)


def set_up(knapsack: Knapsack, params: Mapping[str, Any]) -> Setup:
    prepared = repaired_by(REPAIRS[params["repair"]], ranked(knapsack, params))
    rows = PARTICLES + 2 * params["S"]
    item_at = np.argsort(prepared.labels)
    settings = Settings(
        params["S"],
        0 if params["step"] == "random" else params["step"],
        strings=np.zeros((rows, -(-len(item_at) // 64) + 1), np.int64),
        item_at=item_at,
        position_of=np.argsort(item_at),
    )
    return Setup(fly, prepared, rows, arguments=(settings,))


SOLVER = Solver(
    name="mhpso",
    title="modified hybrid particle swarm optimization",
    paper="Labed, Gherboudj and Chikhi",
    problem="mkp",
    revision=1,
    parameters=(
        Whole("S", 50, "particles", valid=(1, 10_000), search=(5, 500), log=True),
        Whole(
            "step",
            "random",
            "p: a segment has p + 1 bits",
            valid=(1, 100_000),
            search=(1, 50),
            log=True,
            word="random",
        ),
        Choice("repair", "cro", "at random, or by rank", choices=tuple(REPAIRS)),
        RANKING,
    ),
    set_up=set_up,
)
