"""The gap reached in equal time by our solvers and by pymoo's binary GA with a repair.

python -m experiments.peers [--seconds 1] [--runs 5]      (needs: pip install pymoo)
"""

import argparse
import statistics
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

import instances
import solvers
from instances import Covering, Knapsack
from instances.instance import Instance
from solvers import registry
from tuning.cli.terminal import echo_table

INSTANCES = ["5.100-00", "gk06", "30.500-00", "gk10", "scp41", "scpc1"]

Bits = NDArray[np.bool_]


def knapsack_repair(knapsack: Knapsack) -> Callable[[Bits], None]:
    """RO1 in NumPy, as a careful user would write it."""
    weights, capacities = knapsack.weights.T, knapsack.capacities
    order = np.argsort(-knapsack.profits / (weights @ knapsack.duals))

    def repair(x: Bits) -> None:
        chosen = order[x[order]]
        x[chosen[(weights[chosen].cumsum(axis=0) > capacities).any(axis=1)]] = False
        slack, left = capacities - x @ weights, order[~x[order]]
        while (left := left[(weights[left] <= slack).all(axis=1)]).size:
            x[left[0]] = True
            slack, left = slack - weights[left[0]], left[1:]

    return repair


def covering_repair(covering: Covering) -> Callable[[Bits], None]:
    """Beasley and Chu's repair in NumPy."""
    costs, rows = covering.costs, covering.rows
    covers = np.zeros((covering.n, covering.m), bool)
    for i, columns in enumerate(rows):
        covers[columns, i] = True
    dearest_first, rows_of = np.argsort(-costs), list(map(np.flatnonzero, covers))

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


def genetic_algorithm(instance: Instance, seconds: float, seed: int) -> float:
    """pymoo's own set-up for binary variables, with its default population of 100."""
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.core.repair import Repair
    from pymoo.operators.crossover.pntx import TwoPointCrossover
    from pymoo.operators.mutation.bitflip import BitflipMutation
    from pymoo.operators.sampling.rnd import BinaryRandomSampling
    from pymoo.optimize import minimize

    if isinstance(instance, Knapsack):
        losses, repair = -instance.profits, knapsack_repair(instance)
    else:
        assert isinstance(instance, Covering)
        losses, repair = instance.costs, covering_repair(instance)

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
    selected = np.flatnonzero(minimize(problem, algorithm, ("time", seconds), seed=seed).X).tolist()
    assert instance.is_feasible(selected)
    return instance.value(selected)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=1.0)
    parser.add_argument("--runs", type=int, default=5)
    options = parser.parse_args()

    def mean_gap(instance: Instance, name: str) -> str:
        if name != "pymoo" and registry.get(name).problem != instance.problem:
            return "-"
        values = [
            genetic_algorithm(instance, options.seconds, seed)
            if name == "pymoo"
            else solvers.solve(name, instance, seed=seed, seconds=options.seconds).value
            for seed in range(1, options.runs + 1)
        ]
        assert instance.best_known is not None
        return f"{100 * abs(statistics.mean(values) / instance.best_known - 1):.2f}"

    names = ["pymoo", *registry.NAMES]
    loaded = map(instances.load, INSTANCES)
    rows = [[instance.name, *(mean_gap(instance, name) for name in names)] for instance in loaded]
    echo_table(["instance", *names], rows, "<>")


if __name__ == "__main__":
    main()
