"""HiGHS and CP-SAT on the plain 0-1 model, with one thread and otherwise their defaults.

Each is imported where it is used, as OR-Tools holds a HiGHS of its own and the two clash.
"""

import numpy as np

from instances import Covering, Knapsack
from instances.instance import Instance


def highs(instance: Instance, seconds: float, seed: int) -> list[int] | None:
    """Gives the variables that HiGHS sets to 1, or None if it finds no solution in time."""
    import highspy

    model = highspy.Highs()  # type: ignore[no-untyped-call]
    options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "random_seed": seed}
    for name, value in (options | {"time_limit": seconds}).items():
        model.setOptionValue(name, value)
    n = instance.n
    everything = np.arange(n, dtype=np.int32)
    model.addVars(n, np.zeros(n), np.ones(n))
    model.changeColsIntegrality(n, everything, np.ones(n, np.uint8))
    if isinstance(instance, Knapsack):
        model.changeColsCost(n, everything, -instance.profits.astype(float))
        for weights, capacity in zip(instance.weights, instance.capacities, strict=True):
            model.addRow(-highspy.kHighsInf, float(capacity), n, everything, weights.astype(float))
    else:
        assert isinstance(instance, Covering)
        model.changeColsCost(n, everything, instance.costs.astype(float))
        for columns in instance.rows:
            size = len(columns)
            model.addRow(1.0, highspy.kHighsInf, size, np.array(columns, np.int32), np.ones(size))
    model.run()
    solution = model.getSolution()
    if not solution.value_valid:
        return None
    chosen: list[int] = np.flatnonzero(np.array(solution.col_value) > 0.5).tolist()
    return chosen


def cp_sat(instance: Instance, seconds: float, seed: int) -> list[int] | None:
    """Gives the variables that CP-SAT sets to 1, or None if it finds no solution in time."""
    from ortools.sat.python import cp_model

    model = cp_model.CpModel()
    total = cp_model.LinearExpr.weighted_sum
    x = [model.new_bool_var("") for _ in range(instance.n)]
    if isinstance(instance, Knapsack):
        model.maximize(total(x, instance.profits.tolist()))
        for weights, capacity in zip(instance.weights, instance.capacities, strict=True):
            model.add(total(x, weights.tolist()) <= int(capacity))
    else:
        assert isinstance(instance, Covering)
        model.minimize(total(x, instance.costs.tolist()))
        for columns in instance.rows:
            model.add_bool_or([x[j] for j in columns])
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = 1
    solver.parameters.random_seed = seed
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None
    return [j for j in range(instance.n) if solver.value(x[j])]
