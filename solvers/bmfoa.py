"""bMFOA: the binary multi-swarm fruit fly optimization algorithm, for the knapsack."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.knapsack import Knapsack
from solvers.kernel import frequency_tree
from solvers.kernel.chance import below, deal, uniform
from solvers.kernel.compiling import Kernel, step
from solvers.kernel.frequency_tree import Tree, weight
from solvers.kernel.lists import entry, list_members, new_list
from solvers.kernel.preparing import by_pseudo_utility
from solvers.kernel.running import Setup
from solvers.kernel.slacks import Items
from solvers.kernel.sorting import rank
from solvers.kernel.swarm import (
    FREE,
    Swarm,
    best_of,
    better,
    blend,
    copy,
    evaluate,
    fitness,
    flip,
    mutate,
    randomize,
    spent,
    worst_of,
)
from solvers.kernel.tables import copy_row
from solvers.parameters import Real, Whole
from solvers.solver import Solver

CHILD, BEST_CHILD, LOCATIONS = range(FREE, FREE + 3)  # N locations, then N sub-swarms of S


class Settings(NamedTuple):
    N: int
    S: int
    k: int
    c: float
    fitnesses: NDArray[np.float64]
    elite: NDArray[np.int64]
    selected: NDArray[np.int32]  # the items of one location
    shares: NDArray[np.int64]


@Kernel
def swarms(items: Items, swarm: Swarm, s: Settings, tree: Tree) -> None:
    """Runs the main loop of bMFOA until the budget is spent."""
    for fly in range(_sub_swarm(s, 0), _sub_swarm(s, s.N)):
        if spent(swarm):
            return
        randomize(items, swarm, fly)
        evaluate(items, swarm, fly)
    for a in range(s.N):
        copy(swarm, best_of(swarm, _sub_swarm(s, a), s.S), LOCATIONS + a)
    while not spent(swarm):
        item_frequency_tree(items, swarm, s, tree)
        for a in range(s.N):
            smell_based_search(items, swarm, s, tree, a)
        for a in range(s.N):
            multi_swarm_cooperation(items, swarm, s, a)
            swarm_location_escape(items, swarm, s, a)


@step
def item_frequency_tree(items: Items, swarm: Swarm, s: Settings, tree: Tree) -> None:
    """Section 2.2.1: the tree of the elite, the best phi percent of all sub-swarms."""
    for i in range(s.N * s.S):
        s.fitnesses[i] = fitness(items, swarm, _sub_swarm(s, 0) + i)
    rank(s.fitnesses, s.elite, len(tree.values))
    for t in range(len(tree.values)):
        tree.values[t] = s.fitnesses[s.elite[t]]
        copy_row(swarm.bits, _sub_swarm(s, 0) + s.elite[t], tree.transactions, t)
    frequency_tree.build(tree, swarm.pool)


@step
def smell_based_search(items: Items, swarm: Swarm, s: Settings, tree: Tree, a: int) -> None:
    """Makes S individuals, each the location with one item flipped. It then follows the best."""
    location = LOCATIONS + a
    flies = _sub_swarm(s, a)
    selected = s.selected[: list_members(swarm.bits, location, s.selected)]
    for fly in range(flies, flies + s.S):
        if spent(swarm):
            return
        dropping = uniform(swarm.rng) < 0.5
        rare, size = down_to_top_search(swarm, s, tree, location, selected, dropping)
        if size <= dropping:
            mutate(items, swarm, location, fly, 1)
        else:
            swarm.pool[0] = (
                drop_operator(swarm, tree, rare, size)
                if dropping
                else add_operator(swarm, s, tree, rare, size)
            )
            flip(items, swarm, location, fly, swarm.pool, 1)
        evaluate(items, swarm, fly)
    best = best_of(swarm, flies, s.S)
    if not better(swarm, location, best):
        copy(swarm, best, location)


@step
def down_to_top_search(
    swarm: Swarm, s: Settings, tree: Tree, location: int, selected: Any, dropping: bool
) -> tuple[int, int]:
    """Algorithm 2. Gives the rarest of k selected items, and lists S_drop or S_add in the pool."""
    k = deal(swarm.rng, selected, s.k)
    rare = -1
    if k == 0:
        return rare, 0
    for drawn in range(k):
        i = entry(selected, drawn)
        rare = i if rare < 0 or tree.places[0, i] > tree.places[0, rare] else rare
    for drawn in range(k):  # for the length of the search, the k items count as below the rarest
        tree.places[0, selected[drawn]] += len(tree.header) * (selected[drawn] != rare)
    size = frequency_tree.candidates(tree, rare, swarm.bits, location, dropping, swarm.pool)
    for drawn in range(k):
        tree.places[0, selected[drawn]] -= len(tree.header) * (selected[drawn] != rare)
    return rare, size


@step
def add_operator(swarm: Swarm, s: Settings, tree: Tree, rare: int, size: int) -> Any:
    """Algorithm 3: an item from the pool, in proportion to its weight."""
    total = 0
    for k in range(size):
        total += weight(tree, rare, swarm.pool[k])
        s.shares[k] = total
    share = uniform(swarm.rng) * total
    place = 0
    for k in range(size - 1):
        place += s.shares[k] <= share
    return np.int64(swarm.pool[place])


@step
def drop_operator(swarm: Swarm, tree: Tree, rare: int, size: int) -> Any:
    """Algorithm 4: an item from the pool, in proportion to the weight of all the others.

    A uniform draw is kept with the chance 1 - weight / total, which a few terms usually settle.
    """
    while True:
        i = swarm.pool[below(swarm.rng, size)]
        weight_of_i = weight(tree, rare, i)
        r = uniform(swarm.rng)
        total = 0
        for k in range(size):
            total += weight(tree, rare, swarm.pool[k])
            if r * total >= weight_of_i:
                return np.int64(i)


@step
def multi_swarm_cooperation(items: Items, swarm: Swarm, s: Settings, a: int) -> None:
    """Section 2.3: uniform crossovers of the location with each individual of another sub-swarm."""
    others = _sub_swarm(s, (a + 1 + below(swarm.rng, s.N - 1)) % s.N)
    copy(swarm, LOCATIONS + a, BEST_CHILD)
    for other in range(others, others + s.S):
        if spent(swarm):
            return
        blend(items, swarm, LOCATIONS + a, other, CHILD, 0.5)
        evaluate(items, swarm, CHILD)
        if better(swarm, CHILD, BEST_CHILD):
            copy(swarm, CHILD, BEST_CHILD)
    copy(swarm, BEST_CHILD, LOCATIONS + a)


@step
def swarm_location_escape(items: Items, swarm: Swarm, s: Settings, a: int) -> None:
    """Equation 6: the more alike a sub-swarm's values, the likelier its location starts again."""
    best = best_of(swarm, _sub_swarm(s, a), s.S)
    worst = worst_of(swarm, _sub_swarm(s, a), s.S)
    spread = fitness(items, swarm, best) - fitness(items, swarm, worst)
    if uniform(swarm.rng) < math.exp(-spread / s.c):
        randomize(items, swarm, LOCATIONS + a)
        evaluate(items, swarm, LOCATIONS + a)


@step
def _sub_swarm(s: Settings, a: int) -> int:
    return LOCATIONS + s.N + a * s.S


def set_up(knapsack: Knapsack, params: Mapping[str, Any]) -> Setup:
    prepared = by_pseudo_utility(knapsack)
    items = prepared.problem
    N = params["N"]
    S = params["S"]
    settings = Settings(
        N,
        S,
        params["k"],
        c=params["c"] * prepared.scale / 2**items.value_shift,
        fitnesses=np.zeros(N * S),
        elite=np.zeros(N * S, np.int64),
        selected=new_list(items.n),
        shares=np.zeros(items.n, np.int64),
    )
    elite = max(1, math.floor(round(N * S * params["phi"] / 100, 9)))
    tree = frequency_tree.new_tree(items.n, items.everything.shape[1], elite)
    return Setup(swarms, prepared, rows=LOCATIONS + N + N * S, arguments=(settings, tree))


SOLVER = Solver(
    name="bmfoa",
    title="binary multi-swarm fruit fly optimization algorithm",
    paper="Du et al., International Journal of Bio-Inspired Computation, 2023",
    problem="mkp",
    revision=1,
    parameters=(
        Whole("N", 25, "sub-swarms", valid=(2, 200), search=(2, 100), log=True),
        Whole("S", 25, "individuals in each", valid=(1, 200), search=(2, 100), log=True),
        Real(
            "phi", 10.0, "percent that are elite; also φ", valid=(0, 100), search=(1, 50), alias="φ"
        ),
        Whole("k", 3, "items that start a search", valid=(1, 100_000), search=(1, 10)),
        Real(
            "c", 20.0, "escape constant, in profit", valid=(1e-6, 1e12), search=(0.1, 100), log=True
        ),
    ),
    set_up=set_up,
)
