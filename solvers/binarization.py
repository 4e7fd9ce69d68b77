"""Transfer functions and discretizations: how a real number becomes a bit."""

import itertools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray


def _sigmoid(x: float) -> float:
    if x >= 0:
        return 1 / (1 + math.exp(-x))
    return math.exp(x) / (1 + math.exp(x))  # the same, with no overflow


TRANSFERS: dict[str, Callable[[float], float]] = {
    "s1": lambda x: _sigmoid(2 * x),
    "s2": _sigmoid,
    "s3": lambda x: _sigmoid(x / 2),
    "s4": lambda x: _sigmoid(x / 3),
    "v1": lambda x: abs(math.erf(x * math.sqrt(math.pi) / 2)),
    "v2": lambda x: abs(math.tanh(x)),
    "v3": lambda x: abs(x / math.sqrt(1 + x * x)),
    "v4": lambda x: abs(2 / math.pi * math.atan(math.pi * x / 2)),
}

DISCRETIZATIONS = ("standard", "complement", "static", "elitist", "roulette")


def chances(
    b: float, transfer: str, discretization: str, alpha: float | None
) -> NDArray[np.float64]:
    """Gives the chance that a new bit is 1, indexed by `[other, G, F1 - F2 + 1]`.

    G is the guide's bit. `other` is the fly's own old bit or, for `roulette`, the drawn fly's.

    Args:
        b: the vision sensitivity.
        transfer: a key of `TRANSFERS`.
        discretization: one of `DISCRETIZATIONS`.
        alpha: the threshold of `static`, which no other discretization has.
    """
    table = np.zeros((2, 2, 3))
    for other, G, d in itertools.product((0, 1), (0, 1), (-1, 0, 1)):
        T = TRANSFERS[transfer](b * (G + d / 2 - 1 / 2))  # equations 4 and 5
        if discretization == "static":
            assert alpha is not None
            chance: float = _static_bit(T, alpha, other)
        else:
            new_bit = {"standard": 1, "complement": 1 - other, "elitist": G, "roulette": other}
            chance = T * new_bit[discretization]
        table[other, G, d + 1] = chance
    return table


def _static_bit(T: float, alpha: float, old_bit: int) -> int:
    if T <= alpha:
        return 0
    if T <= (1 + alpha) / 2:
        return old_bit
    return 1
