"""The built-in solvers by name."""

from collections.abc import Mapping
from importlib import import_module
from os import PathLike
from typing import TYPE_CHECKING, Any

import instances
from solvers import presets
from solvers.solver import Limits, Run, Solver
from swarmtune.errors import unknown

if TYPE_CHECKING:
    from instances.instance import Instance

# Each is a module of this package with a `SOLVER`, imported on use because Numba is slow to load.
NAMES = ("bfoa", "bffsa", "bmfoa", "bafsa", "mhpso")


def get(name: str) -> Solver:
    """Gives the built-in solver of this name, or raises `InputError`."""
    if name not in NAMES:
        raise unknown("solver", name, NAMES)
    solver: Solver = import_module(f"solvers.{name}").SOLVER
    return solver


def solve(
    solver: str,
    instance: "Instance | str | PathLike[str]",
    params: Mapping[str, Any] | None = None,
    *,
    preset: str | None = None,
    seed: int = 1,
    evaluations: int | None = None,
    seconds: float | None = None,
    target: float | str | None = None,
) -> Run:
    """Makes one run of a built-in solver.

    The run ends at the first limit that it reaches. With neither `evaluations` nor `seconds`, the
    limit is that of the solver's paper, or a quarter of a second with a timed preset.

    Args:
        solver: the solver's name, such as `"bfoa"`. `swarmtune solvers` lists them.
        instance: an instance, or a path or name that `instances.load` takes.
        params: values of parameters. The others come from the `preset`, or keep their defaults.
        preset: a named set of parameters, such as `"timed"` or `"tuned"`.
        seed: a whole number of 0 or more, from which all of the run's random draws follow.
        evaluations: how many solutions the run may evaluate.
        seconds: how long the run may search.
        target: a value that is good enough to end the run, or `"best_known"`.

    Example:
        import instances
        import solvers

        knapsack = instances.Knapsack(profits=[6, 5, 4], weights=[[3, 2, 2]], capacities=[4])
        run = solvers.solve("bfoa", knapsack, {"N": 10}, evaluations=100)
        print(run.value, run.selected)  # 9 [1, 2]
    """
    chosen = get(solver)
    limits = presets.with_its_time(preset, Limits(evaluations, seconds, target))
    if isinstance(instance, str | PathLike):
        instance = instances.load(instance)
    params = {**presets.preset(solver, preset, instance), **(params or {})}
    return chosen.run(instance, params, seed, limits)
