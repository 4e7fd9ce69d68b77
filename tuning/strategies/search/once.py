"""A search on a deterministic solver, whose run on an instance is made and paid for once."""

from collections.abc import Sequence

import numpy as np

from solvers.parameters import Params, show_all
from tuning.objectives.failures import penalized
from tuning.strategies.budget import Budget
from tuning.strategies.search.model import Model
from tuning.strategies.search.observations import Observation

PATIENCE = 80  # proposals in a row that have run on every instance


class Once:
    def __init__(self, instances: int) -> None:
        self._instances = instances
        self._made: dict[str, set[int]] = {}  # by configuration: places in the cycle of instances
        self._in_vain = 0

    @property
    def is_exhausted(self) -> bool:
        return self._in_vain >= PATIENCE

    def has_all(self, params: Params) -> bool:
        return len(self._made.get(show_all(params), ())) == self._instances

    def grant(self, params: Params, blocks: range, budget: Budget) -> range:
        """The blocks, moved to begin on an instance that it has not met, and cut to the budget."""
        made, count = self._made.setdefault(show_all(params), set()), self._instances
        self._in_vain = self._in_vain + 1 if len(made) == count else 0
        start, place = blocks.start, blocks.start % count
        if place in made:
            start += next((other for other in range(count) if other not in made), place) - place
        for block in range(start, start + len(blocks)):
            if not budget.left():
                return range(start, block)
            if block % count not in made:
                budget.grant(1)
                made.add(block % count)
        return range(start, start + len(blocks))


def ranking(
    model: Model, observations: Sequence[Observation], instances: int
) -> tuple[list[int], list[float]]:
    """The model's rows, the best first, and each row's estimate.

    `instances` is their number if the solver is deterministic, and else 0. A configuration that
    has run on them all needs no model: among such, their exact means decide.
    """
    ranked, estimates = np.argsort(model.cautious, kind="stable"), model.estimates()
    costs = penalized(np.concatenate([one.costs for one in observations]), observations[0].price)
    rows = np.repeat(model.row_of, [len(one.costs) for one in observations])
    is_exact = np.bincount(rows) == instances
    estimates[is_exact] = np.bincount(rows, costs)[is_exact] / max(instances, 1)
    exact = ranked[is_exact[ranked]]
    ranked[is_exact[ranked]] = exact[np.argsort(estimates[exact], kind="stable")]
    return ranked.tolist(), estimates.tolist()
