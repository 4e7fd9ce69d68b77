"""The order in which `bafsa` and `mhpso` add and drop items."""

from collections.abc import Mapping
from typing import Any

from instances.knapsack import Knapsack
from solvers.kernel.preparing import by_density, by_pseudo_utility
from solvers.kernel.running import Prepared
from solvers.parameters import Choice

_RANKINGS = {"density": by_density, "duals": by_pseudo_utility}

RANKING = Choice(
    "ranking",
    "density",
    "of the items in the repair: the paper's, or by LP duals",
    choices=tuple(_RANKINGS),
    optional=True,
)


def ranked(knapsack: Knapsack, params: Mapping[str, Any]) -> Prepared:
    """Prepares a knapsack for a kernel, with its items in the order that `ranking` names."""
    prepare = _RANKINGS[params.get(RANKING.name, RANKING.default)]
    return prepare(knapsack)
