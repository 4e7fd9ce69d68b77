"""The measures in which the papers publish their results."""

from collections.abc import Callable
from typing import Any

KEYS = ("instances", "params", "measure", "reference")  # the columns that say what a row is of
NEEDS_BOUND = "lp_gap"

# For one configuration on one instance. `dev` is a run's gap to the paper's reference, and `lp`
# its gap to the LP bound.
OF_A_CELL: dict[str, Callable[[Any], Any]] = {
    "mean": lambda cell: cell["value"].mean(),
    "std": lambda cell: cell["value"].std(),
    "best": lambda cell: cell.apply(lambda runs: runs["value"][runs["dev"].idxmin()]),
    "min_dev": lambda cell: cell["dev"].min(),
    "ave_dev": lambda cell: cell["dev"].mean(),
    "var_dev": lambda cell: cell["dev"].var(),
    "success_rate": lambda cell: 100 * cell["reached"].mean(),
    NEEDS_BOUND: lambda cell: cell["lp"].min(),
}
MEASURES = (*OF_A_CELL, "optima", "optima_of_any", "best_configuration")
