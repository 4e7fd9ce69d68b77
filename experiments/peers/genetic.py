"""pymoo's binary genetic algorithm, with a repair in NumPy."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from instances import Covering, Knapsack
from instances.instance import Instance

Bits = NDArray[np.bool_]


def knapsack_repair(knapsack: Knapsack) -> Callable[[Bits], None]:
    """Gives the repair RO1 in NumPy, as a careful user would write it."""
    weights = knapsack.weights.T
    capacities = knapsack.capacities
    order = np.argsort(-knapsack.profits / (weights @ knapsack.duals))

    def repair(x: Bits) -> None:
        chosen = order[x[order]]
        x[chosen[(weights[chosen].cumsum(axis=0) > capacities).any(axis=1)]] = False
        slack = capacities - x @ weights
        left = order[~x[order]]
        while True:
            left = left[(weights[left] <= slack).all(axis=1)]
            if not left.size:
                return
            x[left[0]] = True
            slack = slack - weights[left[0]]
            left = left[1:]

    return repair


def covering_repair(covering: Covering) -> Callable[[Bits], None]:
    """Gives Beasley and Chu's repair in NumPy."""
    costs = covering.costs
    rows = covering.rows
    covers = np.zeros((covering.n, covering.m), bool)
    for i, columns in enumerate(rows):
        covers[columns, i] = True
    dearest_first = np.argsort(-costs)
    rows_of = list(map(np.flatnonzero, covers))

    def repair(x: Bits) -> None:
        counts = covers[x].sum(axis=0)
        while (uncovered := np.flatnonzero(counts == 0)).size:
            columns = rows[uncovered[0]]
            j = columns[(costs[columns] / covers[columns][:, uncovered].sum(axis=1)).argmin()]
            x[j] = True
            counts[rows_of[j]] += 1
        for j in dearest_first[x[dearest_first]]:
            if counts[rows_of[j]].min(initial=2) > 1:
                x[j] = False
                counts[rows_of[j]] -= 1

    return repair


def genetic_algorithm(instance: Instance, seconds: float, seed: int) -> list[int]:
    """Solves with pymoo's own set-up for binary variables, and its default population of 100."""
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.core.repair import Repair
    from pymoo.operators.crossover.pntx import TwoPointCrossover
    from pymoo.operators.mutation.bitflip import BitflipMutation
    from pymoo.operators.sampling.rnd import BinaryRandomSampling
    from pymoo.optimize import minimize

    if isinstance(instance, Knapsack):
        losses = -instance.profits
        repair = knapsack_repair(instance)
    else:
        assert isinstance(instance, Covering)
        losses = instance.costs
        repair = covering_repair(instance)

    class Loss(Problem):  # type: ignore[misc]
        def _evaluate(self, x: Bits, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = x @ losses

    class Repaired(Repair):  # type: ignore[misc]
        def _do(self, problem: Any, population: Bits, **_: Any) -> Bits:
            for x in population:
                repair(x)
            return population

    operators = {"crossover": TwoPointCrossover(), "mutation": BitflipMutation()}
    algorithm = GA(sampling=BinaryRandomSampling(), repair=Repaired(), **operators)
    problem = Loss(n_var=instance.n, xl=0, xu=1, vtype=bool)
    best = minimize(problem, algorithm, ("time", seconds), seed=seed).X
    return [int(j) for j in np.flatnonzero(best)]
