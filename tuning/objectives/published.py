"""The measures in which the papers publish their results."""

from collections.abc import Callable
from typing import Any

KEYS = ("instances", "params", "measure", "reference")  # the columns that say what a row is of
NEEDS_BOUND = "lp_gap"  # the measure that needs each instance's LP bound


def _value_of_best_run(runs: Any) -> Any:
    best_run = runs["dev"].idxmin()
    return runs["value"][best_run]


# A cell holds the runs of one configuration on one instance. Each function takes a table of runs
# that is grouped into cells, and gives a figure for each cell. The column `dev` is a run's gap to
# the paper's reference, and `lp` its gap to the LP bound.
OF_A_CELL: dict[str, Callable[[Any], Any]] = {
    "mean": lambda cells: cells["value"].mean(),
    "std": lambda cells: cells["value"].std(),
    "best": lambda cells: cells.apply(_value_of_best_run),
    "min_dev": lambda cells: cells["dev"].min(),
    "ave_dev": lambda cells: cells["dev"].mean(),
    "var_dev": lambda cells: cells["dev"].var(),
    "success_rate": lambda cells: 100 * cells["reached"].mean(),
    NEEDS_BOUND: lambda cells: cells["lp"].min(),
}
MEASURES = (*OF_A_CELL, "optima", "optima_of_any", "best_configuration")
