"""newS-bAFSA: the new simplified binary artificial fish swarm algorithm, for the knapsack."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from instances.knapsack import Knapsack
from solvers.kernel.ceiling import Ceiling, may_reach, new_ceiling
from solvers.kernel.chance import below, uniform
from solvers.kernel.compiling import Kernel, step
from solvers.kernel.knapsack import DropAtRandomThenAdd, add, drop_at_random
from solvers.kernel.preparing import repaired_by
from solvers.kernel.running import Setup
from solvers.kernel.slacks import Items
from solvers.kernel.swarm import (
    FREE,
    Swarm,
    best_of,
    better,
    blend,
    copy,
    evaluate,
    fitness,
    mutate,
    randomize,
    score,
    scramble,
    spent,
    worst_of,
)
from solvers.parameters import Choice, Real, Whole
from solvers.rankings import RANKING, ranked
from solvers.solver import Solver

MAX_FISH = 10_000

TRIAL, FISH = range(FREE, FREE + 2)  # N fish, then their N trial points


class Settings(NamedTuple):
    N: int
    iterations: int
    R: int
    tau1: float
    tau2: float
    N_loc: int
    L: int
    pm: float
    N_ref: int
    ceiling: Ceiling


@Kernel
def shoal(items: Items, swarm: Swarm, s: Settings) -> None:
    """Runs the main loop, which is algorithm 4 of the paper."""
    reinitialize(items, swarm, s.N, count=s.N, keep=-1)
    for t in range(1, s.iterations + 1):
        if t % s.R == 0:
            reinitialize(items, swarm, s.N, count=s.N // 2, keep=best_of(swarm, FISH, s.N))
        make_trial_points(items, swarm, s)
        if spent(swarm):
            return
        for fish in range(FISH, FISH + s.N):  # section 3.5
            if not better(swarm, fish, fish + s.N):
                copy(swarm, fish + s.N, fish)
        local_search(items, swarm, s)


@step
def reinitialize(items: Items, swarm: Swarm, N: int, count: int, keep: int) -> None:
    """Section 3.6: `count` fish at random, other than `keep`, start again."""
    left = N - (keep >= 0)
    for fish in range(FISH, FISH + N):
        if fish != keep and not spent(swarm):
            if below(swarm.rng, left) < count:
                randomize(items, swarm, fish)
                evaluate(items, swarm, fish)
                count -= 1
            left -= 1


@step
def make_trial_points(items: Items, swarm: Swarm, s: Settings) -> None:
    """Section 3.2. One random number decides a fish's behaviour."""
    best = best_of(swarm, FISH, s.N)
    span = fitness(items, swarm, best) - fitness(items, swarm, worst_of(swarm, FISH, s.N))
    for fish in range(FISH, FISH + s.N):
        if spent(swarm):
            return
        r = uniform(swarm.rng)
        trial = fish + s.N
        if fish == best:  # the best point's 4 flip-bit mutation
            mutate(items, swarm, fish, trial, 4)
        elif r < s.tau1:  # random behaviour
            randomize(items, swarm, trial)
        else:
            chasing = r >= s.tau2  # or else searching
            u = best if chasing else FISH + below(swarm.rng, s.N)
            effect_based_crossover(items, swarm, fish, u, trial, span)
        evaluate_against(items, swarm, s, trial, fish)


@step
def effect_based_crossover(
    items: Items, swarm: Swarm, fish: int, u: int, trial: int, span: float
) -> None:
    """Algorithm 1. The effect ratio q(u) / (q(u) + q(x)) needs only the two values' difference."""
    lead = (fitness(items, swarm, u) - fitness(items, swarm, fish)) / span if span > 0 else 0.0
    blend(items, swarm, fish, u, trial, 1 / (1 + math.exp(-lead)))


@step
def local_search(items: Items, swarm: Swarm, s: Settings) -> None:
    """Section 3.7: flip-bit mutations of some fish, and then the refinement of the best."""
    for _ in range(s.N_loc):
        fish = FISH + below(swarm.rng, s.N)
        for _ in range(s.L):
            if spent(swarm):
                return
            scramble(items, swarm, fish, TRIAL, s.pm)
            _keep_if_better(items, swarm, s, fish)
    best = best_of(swarm, FISH, s.N)
    for _ in range(s.N_ref):
        if spent(swarm):
            return
        mutate(items, swarm, best, TRIAL, 1)
        _keep_if_better(items, swarm, s, best)


@step
def _keep_if_better(items: Items, swarm: Swarm, s: Settings, fish: int) -> None:
    evaluate_against(items, swarm, s, TRIAL, fish)
    if better(swarm, TRIAL, fish):
        copy(swarm, TRIAL, fish)


@step
def evaluate_against(items: Items, swarm: Swarm, s: Settings, trial: int, fish: int) -> None:
    """Algorithms 2 and 3. Most trial points are sure to lose to their fish, and need no items."""
    drop_at_random(items, swarm, trial)
    if may_reach(s.ceiling, swarm.bits, trial, items.n, fitness(items, swarm, fish)):
        add(items, swarm, trial)
    score(swarm, trial)


def set_up(knapsack: Knapsack, params: Mapping[str, Any]) -> Setup:
    N = min(knapsack.n, MAX_FISH) if params["N"] == "n" else params["N"]
    # Rounded first, because 0.1 * 30 is a little over 3 in floating point.
    N_loc, N_ref = (math.ceil(round(params.get("tau3", 0) * size, 9)) for size in (N, knapsack.n))
    prepared = repaired_by(DropAtRandomThenAdd, ranked(knapsack, params))
    settings = Settings(
        N,
        params["iterations"],
        params["R"],
        params["tau1"],
        params["tau2"],
        N_loc,
        params.get("L", 0),
        params.get("pm", 0.0),
        N_ref,
        new_ceiling(knapsack, prepared),
    )
    return Setup(shoal, prepared, rows=FISH + 2 * N, arguments=(settings,))


_LOCAL = "local_search"

SOLVER = Solver(
    name="bafsa",
    title="new simplified binary artificial fish swarm algorithm",
    paper="Azad, Rocha and Fernandes (newS-bAFSA)",
    problem="mkp",
    revision=1,
    parameters=(
        Whole("N", "n", "fish", valid=(2, MAX_FISH), search=(4, 200), log=True, word="n"),
        Whole("iterations", 2000, "T_max", valid=(1, 10**9), search=(500, 5000), log=True),
        Whole("R", 100, "iterations between restarts", valid=(1, 10**9), search=(5, 500), log=True),
        Real("tau1", 0.1, "below it, random behaviour", valid=(0, 1), search=(0, 0.4)),
        Real("tau2", 0.9, "above it, chasing; else searching", valid=(0, 1), search=(0.4, 1)),
        Choice("local_search", True, "the two-step local search", choices=(True, False)),
        Whole(
            "L", 30, "mutations of a fish", valid=(1, 10**6), search=(1, 60), log=True, when=_LOCAL
        ),
        Real(
            "tau3", 0.1, "share of fish and of bits", valid=(0, 1), search=(0.01, 0.5), when=_LOCAL
        ),
        Real(
            "pm", 0.1, "chance of a flip", valid=(0, 1), search=(0.002, 0.3), log=True, when=_LOCAL
        ),
        RANKING,
    ),
    set_up=set_up,
    evaluations=None,
)
