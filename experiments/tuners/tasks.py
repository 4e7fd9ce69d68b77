"""What the tuners are given: a space, training instances, and a way to make one run."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import instances
from experiments.tuners import function
from solvers import registry
from solvers.parameters import Params
from solvers.solver import Limits
from tuning.space.parameter import Levels
from tuning.space.space import Space

EVALUATIONS = 10_000
SETS = {
    "bfoa": ["10.250-*"],
    "bffsa": ["scp4", "scp5", "scpa", "scpc"],
    "bmfoa": ["10.100-*"],
    "bafsa": ["5.100-*"],
    "mhpso": ["5.100-*"],
}


@dataclass(frozen=True)
class Task:
    space: Space
    train: list[Any]
    test: list[Any]
    gap: Callable[[Params, Any, int], float]  # of a configuration, an instance and a seed

    def start(self) -> Params:
        """The defaults, in the numbers that a peer can take for `n` and `random`."""
        words = {"n": 100, "random": 50}
        return {
            name: value if self.is_choice(name) else words.get(str(value), value)
            for name, value in self.space.baseline().items()
        }

    def is_choice(self, name: str) -> bool:
        return isinstance(self.space.parameters[name].domain, Levels)


@cache
def task(name: str, evaluations: int = EVALUATIONS) -> Task:
    """Trains on the first, third and so on of its instances, and tests on the others."""
    if name == "function":
        space, numbers = Space(function.SOLVER, None, []), list(range(30))
        return Task(space, numbers[::2], numbers[1::2], function.gap)
    solver = registry.get(name)
    loaded = [instance for entry in SETS[name] for instance in instances.load_all(entry)]

    def gap(params: Params, instance: Any, seed: int) -> float:
        value = solver.run(instance, params, seed, Limits(evaluations)).value
        missed = 100 * (value / instance.best_known - 1)
        return float(missed if instance.direction == "minimize" else -missed)

    return Task(Space(solver, None, []), loaded[::2], loaded[1::2], gap)
