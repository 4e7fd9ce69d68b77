"""BFFSA: the fruit fly loop on the set covering problem, after column domination and inclusion."""

from collections.abc import Mapping
from typing import Any

from instances.covering import Covering
from solvers import fruit_flies
from solvers.kernel.reducing import reduced
from solvers.kernel.running import Setup
from solvers.solver import Solver


def set_up(covering: Covering, params: Mapping[str, Any]) -> Setup:
    return fruit_flies.set_up(reduced(covering), params)


SOLVER = Solver(
    name="bffsa",
    title="binary fruit fly swarm algorithm",
    paper="Crawford et al., Computers, Materials & Continua, 2022",
    problem="scp",
    revision=1,
    parameters=fruit_flies.parameters(
        N=50, S=5, b=15.0, transfer="s4", move="better", pair="generation"
    ),
    set_up=set_up,
)
