"""bFOA: the binary fruit fly optimization algorithm for the multidimensional knapsack problem."""

from collections.abc import Mapping
from typing import Any

from instances.knapsack import Knapsack
from solvers import fruit_flies
from solvers.kernel.preparing import by_constraint, by_pseudo_utility
from solvers.kernel.running import Setup
from solvers.parameters import Choice
from solvers.solver import Solver

REPAIRS = {"ro1": by_pseudo_utility, "ro2": by_constraint}


def set_up(knapsack: Knapsack, params: Mapping[str, Any]) -> Setup:
    return fruit_flies.set_up(REPAIRS[params["repair"]](knapsack), params)


SOLVER = Solver(
    name="bfoa",
    title="binary fruit fly optimization algorithm",
    paper="Wang, Zheng and Wang, Knowledge-Based Systems, 2013",
    problem="mkp",
    revision=1,
    parameters=(
        *fruit_flies.parameters(N=40, S=3, b=30.0, transfer="s2", move="always", pair="bit"),
        Choice("repair", "ro1", "by LP duals (ro1) or by constraint (ro2)", choices=tuple(REPAIRS)),
    ),
    set_up=set_up,
)
