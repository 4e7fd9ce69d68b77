"""The loop of the binary fruit fly algorithm (Wang, Zheng and Wang 2013), for any problem."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.binarization import DISCRETIZATIONS, TRANSFERS, chances
from solvers.kernel import probability_vector as vector
from solvers.kernel.chance import below, random_word, uniform
from solvers.kernel.compiling import Kernel, step
from solvers.kernel.probability_vector import DRAWN, ProbabilityVector
from solvers.kernel.running import Prepared, Setup
from solvers.kernel.swarm import (
    BEST,
    EMPTY,
    FREE,
    Swarm,
    become,
    best_of,
    better,
    copy,
    evaluate,
    fitness,
    neighbour,
    score,
    spent,
    trim,
)
from solvers.kernel.vectors import either
from solvers.parameters import Choice, Parameter, Real, Whole

GUIDE, NEIGHBOUR, SPARE, FLIES = range(FREE, FREE + 4)

PAIRS = ("bit", "fly", "generation")
PER_BIT, PER_FLY, PER_GENERATION = range(3)


class Settings(NamedTuple):
    N: int
    S: int
    L: int
    always_move: bool
    guide_ever: bool
    pair: int
    greedy_start: bool
    roulette: bool
    wheel: NDArray[np.float64]  # the running total of the last generation's fitness


def parameters(
    *, N: int, S: int, b: float, transfer: str, move: str, pair: str
) -> tuple[Parameter, ...]:
    """Declares the loop's parameters, with one solver's defaults."""
    return (
        Whole("N", N, "flies in a generation", valid=(2, 10_000), search=(4, 200), log=True),
        Whole("S", S, "neighbours of each fly", valid=(1, 10_000), search=(1, 20), log=True),
        Whole("L", 3, "bits flipped for a neighbour", valid=(1, 100_000), search=(1, 10)),
        Real("b", b, "vision sensitivity", valid=(0, 1000), search=(5, 100), log=True),
        Choice("transfer", transfer, "transfer function", choices=tuple(TRANSFERS)),
        Choice("discretization", "standard", "from probability to bit", choices=DISCRETIZATIONS),
        Real(
            "alpha",
            1 / 3,
            "threshold of the static rule",
            valid=(0, 1),
            search=(0.05, 0.95),
            when="discretization == 'static'",
        ),
        Choice("move", move, "when a fly takes its best neighbour", choices=("always", "better")),
        Choice("guide", "generation", "whose best fly leads", choices=("generation", "ever")),
        Choice("pair", pair, "how often F1 and F2 are drawn", choices=PAIRS),
        Choice("start", "random", "the first generation", choices=("random", "greedy")),
    )


def set_up(prepared: Prepared, params: Mapping[str, Any]) -> Setup:
    N = params["N"]
    settings = Settings(
        N,
        params["S"],
        params["L"],
        always_move=params["move"] == "always",
        guide_ever=params["guide"] == "ever",
        pair=PAIRS.index(params["pair"]),
        greedy_start=params["start"] == "greedy",
        roulette=params["discretization"] == "roulette",
        wheel=np.zeros(N),
    )
    table = chances(params["b"], params["transfer"], params["discretization"], params.get("alpha"))
    p = vector.probability_vector(table, prepared.problem.everything)
    return Setup(forage, prepared, rows=FLIES + 2 * N, arguments=(settings, p))


@Kernel
def forage(problem: Any, swarm: Swarm, s: Settings, p: ProbabilityVector) -> None:
    """Runs the main loop, one generation after another, until the budget is spent."""
    old = FLIES
    new = FLIES + s.N
    first = True
    while True:
        for i in range(s.N):
            if first:
                draw_first_fly(problem, swarm, s, p)
            else:
                draw_fly(problem, swarm, s, p, old, i)
            trim(problem, swarm, p.sets, DRAWN)
            become(problem, swarm, new + i, EMPTY if first else GUIDE, p.sets, DRAWN)
            evaluate(problem, swarm, new + i)
            nearby = smell_based_search(problem, swarm, s, new + i)
            if spent(swarm):
                return
            local_vision_based_search(swarm, s, new + i, nearby)
        global_vision_based_search(problem, swarm, s, p, new)
        old, new = new, old
        first = False


@step
def draw_first_fly(problem: Any, swarm: Swarm, s: Settings, p: ProbabilityVector) -> None:
    for w in range(p.sets.shape[1]):
        bits = -1 if s.greedy_start else random_word(swarm.rng)
        p.sets[DRAWN, w] = bits & problem.everything[0, w]


@step
def draw_fly(
    problem: Any, swarm: Swarm, s: Settings, p: ProbabilityVector, old: int, i: int
) -> None:
    """Section 4.1: fly `i` of the next generation, from the probability vector."""
    if s.pair == PER_FLY or (s.pair == PER_GENERATION and i == 0):
        F1 = below(swarm.rng, s.N)
        F2 = (F1 + 1 + below(swarm.rng, s.N - 1)) % s.N
        vector.from_pair(p, problem.everything, swarm.bits, GUIDE, old + F1, old + F2)
    other = old + (spin(swarm, s.wheel) if s.roulette else i)
    vector.draw(p, swarm.rng, problem.n, problem.everything, swarm.bits, GUIDE, other)


@step
def smell_based_search(problem: Any, swarm: Swarm, s: Settings, fly: int) -> int:
    """Section 4.2: the best of S neighbours, each with L bits flipped."""
    best = NEIGHBOUR
    trial = SPARE
    for k in range(s.S):
        if spent(swarm):
            break
        neighbour(problem, swarm, fly, trial, s.L)
        score(swarm, trial)
        best = either((k == 0) | better(swarm, trial, best), trial, best)
        trial = NEIGHBOUR + SPARE - best
    return best


@step
def local_vision_based_search(swarm: Swarm, s: Settings, fly: int, nearby: int) -> None:
    if s.always_move or better(swarm, nearby, fly):
        copy(swarm, nearby, fly)


@step
def global_vision_based_search(
    problem: Any, swarm: Swarm, s: Settings, p: ProbabilityVector, flies: int
) -> None:
    """Section 4.3: a new guide, and from it the new probability vector."""
    copy(swarm, BEST if s.guide_ever else best_of(swarm, flies, s.N), GUIDE)
    if s.pair == PER_BIT:
        vector.from_population(p, problem.everything, swarm.bits, GUIDE, flies, s.N)
    if s.roulette:
        total = 0.0
        for i in range(s.N):
            total += fitness(problem, swarm, flies + i)
            s.wheel[i] = total


@step
def spin(swarm: Swarm, wheel: NDArray[np.float64]) -> int:
    """Gives the first place whose running total exceeds a random share of the whole."""
    share = uniform(swarm.rng) * wheel[-1]
    low = 0
    high = len(wheel) - 1
    while low < high:
        middle = (low + high) >> 1
        if wheel[middle] > share:
            high = middle
        else:
            low = middle + 1
    return low
