"""The shortest routes that PyVRP finds in a fixed number of tried moves."""

from functools import cache
from typing import Any

import pyvrp
from pyvrp import search

MOVES = 400_000  # and not iterations, which some settings make much longer
OPERATORS = ("Relocate2", "Swap11", "Swap21", "Swap22", "SwapTails")


@cache
def problem(file: str) -> pyvrp.ProblemData:
    return pyvrp.read(file, round_func="round")


def solve(params: dict[str, Any], instance: str, seed: int, fidelity: int = MOVES) -> int:
    def those(*names: str) -> dict[str, Any]:
        return {name: params[name] for name in names}

    data, rng = problem(instance), pyvrp.RandomNumberGenerator(seed=seed % 2**32)
    near = search.compute_neighbours(data, search.NeighbourhoodParams(**those("num_neighbours")))
    least = params["min_perturbations"]
    shaking = search.PerturbationParams(least, least + params["more_perturbations"])
    local_search = search.LocalSearch(data, rng, near, search.PerturbationManager(shaking))
    for name in ["Relocate1", *(name for name in OPERATORS if params[name])]:
        local_search.add_operator(getattr(search, name)(data))
    moves = 0

    def counted(solution: Any, costs: Any, exhaustive: bool = False) -> pyvrp.Solution:
        nonlocal moves
        improved = local_search(solution, costs, exhaustive)
        moves += max(local_search.statistics.num_moves, MOVES // 1000)
        return improved

    rules = pyvrp.PenaltyParams(
        **those("solutions_between_updates", "penalty_increase", "penalty_decrease"),
        **those("target_feasible", "max_penalty"),
    )
    penalties = pyvrp.PenaltyManager(rules.midpoint_penalties(data), rules)
    first = counted(pyvrp.Solution.make_random(data, rng), penalties.max_cost_evaluator(), True)
    settings = pyvrp.IteratedLocalSearchParams(**those("history_length", "exhaustive_on_best"))
    method = pyvrp.IteratedLocalSearch(data, penalties, counted, first, settings)
    best = method.run(lambda cost: moves >= fidelity, collect_stats=False).best
    return int(best.distance() + 1000 * sum(best.excess_load()))
