"""Formulas that stand in for a solver's time to solve, where no small real task shows the point.

A few parameters matter much and many little, and neighbours interact. A run takes its instance's
own time, times a factor for the configuration, times luck.
"""

import math
import zlib
from typing import NamedTuple

import numpy as np

from experiments.tuners.function import no_kernel
from experiments.tuners.tasks import TuningTask
from solvers.parameters import Choice, Parameter, Params, Real, show_all
from solvers.solver import Solver
from tuning.space.parameter import Floats
from tuning.space.space import Space

INSTANCES = 40
USUAL_TIME = 1000  # of the defaults
CUTOFF = 30.0 * USUAL_TIME
UNCONDITIONAL = 25
_LEVELS = ("a", "b", "c")


def solver(parameters: int) -> Solver:
    """Every second parameter is a choice. Beyond the first few, each depends on an earlier one."""

    def declared(k: int) -> Parameter:
        when = None
        if k >= UNCONDITIONAL:
            when = f"p{k // 8 * 2} == '{_LEVELS[k % 3]}'"
        if k % 2 == 0:
            return Choice(f"p{k}", "a", "", choices=_LEVELS, when=when)
        return Real(f"p{k}", 0.5, "", valid=(0, 1), search=(0, 1), when=when)

    return Solver("simulated", "", "", "", 1, tuple(map(declared, range(parameters))), no_kernel)


class Response(NamedTuple):
    """How a solver's cost depends on its parameters."""

    weights: Floats  # of each parameter
    optima: Floats  # of each number
    costs: Floats  # of each choice's levels

    @classmethod
    def drawn(cls, rng: np.random.Generator, count: int) -> "Response":
        """Draws a response for so many parameters."""
        ranks = np.argsort(np.argsort(rng.random(count) * np.maximum(np.arange(count), 25)))
        costs = rng.normal(0.3, 0.6, (count, len(_LEVELS))) * [0, 1, 1]
        return cls(1 / (1 + ranks / 2), rng.uniform(0.1, 0.9, count), costs)

    def log_factor(self, params: Params) -> float:
        """Gives the logarithm of a configuration's factor, which is 0 for the defaults."""
        total = 0.0
        default_misses = 0.5 - self.optima
        default_misses[::2] = 0
        misses = default_misses.copy()
        for name, value in params.items():
            k = int(name[1:])
            if isinstance(value, str):
                total += self.weights[k] * self.costs[k, _LEVELS.index(value)]
            elif value is not None:
                misses[k] += value - 0.5
        coupled = misses + 0.5 * np.roll(misses, 2)
        default_coupled = default_misses + 0.5 * np.roll(default_misses, 2)
        return float(total + 3 * self.weights @ (coupled**2 - default_coupled**2))


class Simulated:
    """A solver whose true mean cost is known.

    Args:
        parameters: how many it has.
        is_mixed: whether odd and even instances are two families. Half of what a configuration
            does to one then has nothing to do with the other.
        seed: it decides the solver and its instances.
        luck: the standard deviation of a run's logarithm.
    """

    def __init__(self, parameters: int, is_mixed: bool, seed: int = 0, luck: float = 0.4) -> None:
        self._parameters = parameters
        self._is_mixed = is_mixed
        self._luck = luck
        generators = (np.random.default_rng([seed, 1, k]) for k in range(3))
        self._common, *self._families = (Response.drawn(rng, parameters) for rng in generators)
        rng = np.random.default_rng([seed, 0])
        self._times = USUAL_TIME * rng.lognormal(-0.5, 1, INSTANCES)
        # The first tells the family, the second the size, and three tell nothing.
        self.features = rng.normal(size=(INSTANCES, 5))
        self.features[:, 0] = 0.2 * self.features[:, 0] + np.arange(INSTANCES) % 2
        self.features[:, 1] = 0.5 * self.features[:, 1] + np.log(self._times)

    def task(self, is_timed: bool = True) -> TuningTask:
        """Gives its task, for a time or a gap. It has no test instances: `slowdown` is exact."""
        space = Space(solver(self._parameters), None, [])
        train = list(range(INSTANCES))
        if is_timed:
            return TuningTask(space, train, [], self.time, CUTOFF)
        return TuningTask(space, train, [], self.gap)

    def time(self, params: Params, instance: int, seed: int, limit: float) -> float:
        """Gives a run's time to solve, which is infinite unless it is below the limit."""
        time = float(self._times[instance] * self.gap(params, instance, seed))
        if time < limit:
            return time
        return math.inf

    def gap(self, params: Params, instance: int, seed: int) -> float:
        """Gives a run's cost as a multiple of the defaults' usual one."""
        luck = np.random.default_rng([seed, zlib.crc32(show_all(params).encode())])
        return self._factor(params, instance) * luck.lognormal(0, self._luck)

    def slowdown(self, params: Params) -> float:
        """Gives the mean cost on new instances, as a multiple of the defaults'."""
        return (self._factor(params, 0) + self._factor(params, 1)) / 2

    def _factor(self, params: Params, instance: int) -> float:
        common = self._common.log_factor(params)
        if not self._is_mixed:
            return math.exp(common)
        return math.exp((common + self._families[instance % 2].log_factor(params)) / math.sqrt(2))
