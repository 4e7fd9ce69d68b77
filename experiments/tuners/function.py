"""A noisy function of 30 parameters, 8 of them conditional, that stands in for a large solver.

A few parameters matter much and many little. Neighbours interact, each instance has its own scale
and its own slightly moved optimum, and the noise grows with the gap.
"""

import math
from functools import cache
from typing import Any, NoReturn

import numpy as np

from solvers.parameters import Choice, Parameter, Params, Real, Whole
from solvers.solver import Solver

_LEVELS = ("a", "b", "c", "d")


def _declared(k: int) -> Parameter:
    when = None
    if k >= 22:
        when = f"c{k % 4} in ['a', 'b']"
    if k < 6:
        return Choice(f"c{k}", "a", "", choices=_LEVELS)
    if k % 4 == 0:
        return Whole(f"x{k}", 10, "", valid=(1, 100), search=(1, 100), log=True, when=when)
    return Real(f"x{k}", 0.5, "", valid=(0, 1), search=(0, 1), when=when)


def no_kernel(*_: Any) -> NoReturn:
    """Stands in for the kernel of a solver that is only a formula."""
    raise NotImplementedError("only its parameters are used; `gap` makes its runs")


SOLVER = Solver("function", "", "", "", 1, tuple(map(_declared, range(30))), no_kernel)

_fixed = np.random.default_rng(0)
_WEIGHTS = _fixed.permutation(4 * 0.88 ** np.arange(30))
_OPTIMUM = _fixed.uniform(0.1, 0.9, 30)
_LEVEL_COSTS = _fixed.permuted(np.tile([0, 0.05, 0.1, 0.2], (6, 1)), axis=1)
_ABSENT = 0.2  # an inactive parameter costs as much as one this far from its optimum


@cache
def _instance(number: int) -> tuple[float, Any]:
    """Gives an instance's scale and its optimum."""
    rng = np.random.default_rng([1, number])
    return rng.lognormal(0, 0.7), _OPTIMUM + rng.normal(0, 0.05, 30)


def gap(params: Params, instance: int, seed: int) -> float:
    """Gives the gap of one run. Every whole number from 0 up is an instance."""
    scale, optimum = _instance(instance)
    cost = 0.1
    misses = np.full(30, _ABSENT)
    for name, value in params.items():
        k = int(name[1:])
        if isinstance(value, str):
            cost += _WEIGHTS[k] * _LEVEL_COSTS[k, _LEVELS.index(value)]
        elif value is not None:
            place = value
            if k % 4 == 0:  # a whole number from 1 to 100, on a log scale
                place = math.log(value, 100)
            misses[k] = place - optimum[k]
    coupled = misses[6:] + 0.5 * np.roll(misses[6:], 1)
    cost += _WEIGHTS[6:] @ coupled**2
    noise = np.random.default_rng([seed, instance, *(1e9 * np.abs(misses)).astype(int)])
    return float(scale * cost * noise.lognormal(0, 0.3))
