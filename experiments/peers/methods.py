"""The methods that are compared, and one run of any of them."""

import time
from collections.abc import Callable
from functools import partial

import instances
import solvers
from experiments.peers.exact import cp_sat, highs
from experiments.peers.genetic import genetic_algorithm
from instances.instance import Instance
from solvers import registry

Method = Callable[[Instance, float, int], list[int] | None]

PEERS: dict[str, Method] = {"pymoo": genetic_algorithm, "HiGHS": highs, "CP-SAT": cp_sat}


def ours(solver: str, preset: str, instance: Instance, seconds: float, seed: int) -> list[int]:
    """Gives the variables that a built-in solver sets to 1, with one of its presets."""
    params = {}
    if solver == "bafsa":  # so that it uses all of the time
        params["iterations"] = 10**9
    run = solvers.solve(solver, instance, params, preset=preset, seed=seed, seconds=seconds)
    return run.selected


def methods(problem: str) -> dict[str, Method]:
    """Gives all methods for a kind of problem, by their labels."""
    fitting = [name for name in registry.NAMES if registry.get(name).problem == problem]
    pairs = [(solver, preset) for solver in fitting for preset in ("paper", "timed")]
    return {" ".join(pair): partial(ours, *pair) for pair in pairs} | PEERS


def attempt(method: Method, name: str, seconds: float, seed: int) -> dict[str, float | None]:
    """Gives a run's gap in percent, if it has a solution, and how long the whole call took."""
    instance = instances.load(name)
    start = time.perf_counter()
    selected = method(instance, seconds, seed)
    took = time.perf_counter() - start
    if selected is None:
        return {"gap": None, "took": took}
    assert instance.is_feasible(selected) and instance.best_known is not None
    return {"gap": 100 * abs(instance.value(selected) / instance.best_known - 1), "took": took}
