"""What the tuners are given: a space, training instances, and a way to make one run."""

import itertools
import math
import statistics
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import instances
from experiments.tuners import branches, function
from experiments.tuners.examples import GENERATORS, Example
from solvers import registry
from solvers.parameters import Params
from solvers.solver import Limits
from tuning.objectives.objective import ObjectiveSettings
from tuning.runs.limits import Fidelities
from tuning.space.parameter import Floats, Levels
from tuning.space.space import Space

EVALUATIONS = 10_000
PENALTY = ObjectiveSettings().penalty  # cutoffs, for an unsolved run
SETS = {
    "bfoa": ["10.250-*"],
    "bffsa": ["scp4", "scp5", "scpa", "scpc"],
    "bmfoa": ["10.100-*"],
    "bafsa": ["5.100-*"],
    "mhpso": ["5.100-*"],
}
_FORMULAS = {"function": function, "branches": branches}
_NUMBERS_FOR_WORDS = {"n": 100, "random": 50}


@dataclass(frozen=True)
class TuningTask:
    """A solver to tune, with its instances.

    With a `cutoff`, a run's value is its time to solve, and a budget is a sum of such times. Else
    its value is its gap, and a budget is a number of runs.

    Attributes:
        value: makes a run of a configuration, an instance and a seed. For a time it also takes a
            limit, and gives infinity if the instance is not solved within that. With
            `fidelities` it may also take a fidelity.
        test_seeds: how many runs score a recommendation on each test instance.
        features: a row for each training instance, if they have features.
    """

    space: Space
    train: list[Any]
    test: list[Any]
    value: Callable[..., float]
    cutoff: float | None = None
    is_deterministic: bool = False
    test_seeds: int = 20
    features: Floats | None = None
    fidelities: Fidelities | None = None

    def cost(self, params: Params, instance: Any, seed: int) -> float:
        """Makes a run, and gives its gap or its penalised time."""
        if not self.cutoff:
            return self.value(params, instance, seed)
        time = self.value(params, instance, seed, self.cutoff)
        if math.isfinite(time):
            return time
        return PENALTY * self.cutoff

    def test_cost(self, params: Params, first_seed: int, replicates: int) -> float:
        """Gives a configuration's mean cost on the test instances.

        Args:
            params: those of the configuration.
            first_seed: that of the first run. Each further run has the next seed.
            replicates: how many runs it makes on each instance.
        """
        blocks = zip(self.test * replicates, itertools.count(first_seed))
        return statistics.mean(self.cost(params, instance, seed) for instance, seed in blocks)

    def start(self) -> Params:
        """Gives the defaults, with numbers that a peer can take in place of `n` and `random`."""
        params = dict(self.space.baseline())
        for name, value in params.items():
            if not self.is_choice(name):
                params[name] = _NUMBERS_FOR_WORDS.get(str(value), value)
        return params

    def is_choice(self, name: str) -> bool:
        """Whether the parameter has levels, and no range."""
        return isinstance(self.space.parameters[name].domain, Levels)


def first_test_seed(repetition: int) -> int:
    """Gives a seed beyond all that a tuner uses. It is the same for all tuners of a repetition."""
    return 2**32 * (1 + repetition)


@cache
def task(name: str, evaluations: int = EVALUATIONS) -> TuningTask:
    """Gives a task by its name.

    Args:
        name: that of a worked example or of a built-in solver, "function" or "branches".
        evaluations: the limit of a built-in solver's runs.
    """
    if name in GENERATORS:
        return _example_task(Example(name))
    if name in _FORMULAS:
        numbers = list(range(30))
        space = Space(_FORMULAS[name].SOLVER, None, [])
        return TuningTask(space, numbers[::2], numbers[1::2], _FORMULAS[name].gap)
    return _built_in_task(name, evaluations)


def _example_task(example: Example) -> TuningTask:
    plan = example.plan
    cutoff = plan.objectives.cutoff
    numbers = list(range(len(plan.instances)))
    return TuningTask(
        space=plan.target.space,
        train=numbers[: len(plan.train)],
        test=numbers[len(plan.train) :],
        value=example.time if cutoff else example.gap,
        cutoff=cutoff,
        is_deterministic=plan.is_deterministic,
        test_seeds=1,
    )


def _built_in_task(name: str, evaluations: int) -> TuningTask:
    """It trains on the first, third and so on of its instances, and tests on the others."""
    solver = registry.get(name)
    loaded = [instance for entry in SETS[name] for instance in instances.load_all(entry)]

    def gap(params: Params, instance: Any, seed: int, limit: int = evaluations) -> float:
        value = solver.run(instance, params, seed, Limits(limit)).value
        excess = float(100 * (value / instance.best_known - 1))
        if instance.direction == "maximize":
            return -excess
        return excess

    return TuningTask(Space(solver, None, []), loaded[::2], loaded[1::2], gap)
