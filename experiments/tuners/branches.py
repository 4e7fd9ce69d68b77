"""A formula whose best branching rule wins only together with its own three parameters.

With those drawn at random it is worse than the default rule, which tuning improves by far less.
"""

import math
import zlib

import numpy as np

from experiments.tuners.function import no_kernel
from solvers.parameters import Choice, Params, Real, show_all
from solvers.solver import Solver

RULES = ("usual", "plain", "hidden", "poor")
_LOG_FACTORS = {"usual": 0, "plain": 0.2, "hidden": -0.7, "poor": 0.4}  # at each rule's best
_OPTIMA = {"x0": 0.2, "x1": 0.7, "x2": 0.35, "x3": 0.6, "x4": 0.5, "x5": 0.5}
_OPTIMA |= {"hidden0": 0.15, "hidden1": 0.8, "hidden2": 0.3, "usual0": 0.3, "poor0": 0.6}
_WEIGHTS = {"x0": 2, "x1": 1.5, "x2": 1, "x3": 0.5, "x4": 0, "x5": 0}
_WEIGHTS |= {"hidden0": 3, "hidden1": 3, "hidden2": 3, "usual0": 2, "poor0": 2}
_MOST_LOSS = 1.3  # of a rule's own parameters, so that far from its best nothing points there
_LUCK = 0.2


def _declared(name: str) -> Real:
    rule = name.rstrip("0123456789")
    when = f"rule == '{rule}'" if rule in RULES else None
    return Real(name, 0.5, "", valid=(0, 1), search=(0, 1), when=when)


_RULE = Choice("rule", "usual", "", choices=RULES)
_PARAMETERS: tuple[Choice | Real, ...] = (_RULE, *map(_declared, _OPTIMA))
SOLVER = Solver("branches", "", "", "", 1, _PARAMETERS, no_kernel)


def gap(params: Params, instance: int, seed: int) -> float:
    """Gives the gap of one run. Every whole number from 0 up is an instance."""
    losses = {
        name: _WEIGHTS[name] * (float(params[name] or 0) - best) ** 2
        for name, best in _OPTIMA.items()
        if name in params
    }
    shared = sum(loss for name, loss in losses.items() if name.startswith("x"))
    of_the_rule = min(sum(losses.values()) - shared, _MOST_LOSS)
    scale = np.random.default_rng([2, instance]).lognormal(0, 0.5)
    luck = np.random.default_rng([seed, zlib.crc32(show_all(params).encode())]).normal(0, _LUCK)
    return float(scale * math.exp(_LOG_FACTORS[str(params["rule"])] + shared + of_the_rule + luck))
