"""What the tuners are given: a space, training instances, and a way to make one run."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import instances
from experiments.tuners import function
from experiments.tuners.examples import GENERATORS, Example
from solvers import registry
from solvers.parameters import Params
from solvers.solver import Limits
from tuning.objectives.objective import USUAL
from tuning.space.parameter import Floats, Levels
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
    """With a `cutoff`, a run's value is its time to solve, and a budget is a sum of such times.
    Else its value is its gap, and a budget is a number of runs."""

    space: Space
    train: list[Any]
    test: list[Any]
    # Of a configuration, an instance and a seed. A time also takes a limit, and is infinite if the
    # instance is not solved within that.
    value: Callable[..., float]
    cutoff: float | None = None
    is_deterministic: bool = False
    test_seeds: int = 20  # for each test instance
    features: Floats | None = None  # of the training instances

    def cost(self, params: Params, instance: Any, seed: int) -> float:
        if not self.cutoff:
            return self.value(params, instance, seed)
        time = self.value(params, instance, seed, self.cutoff)
        return time if math.isfinite(time) else USUAL.penalty * self.cutoff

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
    """A built-in solver trains on the first, third and so on of its instances, and tests on the
    others."""
    if name in GENERATORS:
        example = Example(name)
        plan, value = example.plan, example.time if example.plan.goal.cutoff else example.gap
        numbers, split = list(range(len(plan.instances))), len(plan.train)
        about = plan.goal.cutoff, plan.is_deterministic
        return Task(plan.target.space, numbers[:split], numbers[split:], value, *about, 1)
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
