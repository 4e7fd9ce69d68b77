"""How a fixed design picks among configurations that have run on the same blocks."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from solvers.parameters import Params
from swarmtune.errors import InputError
from tuning.designs.response import losses_of
from tuning.objectives.front import BestRows, Constraints, choose_front
from tuning.objectives.objectives import Objectives
from tuning.space.parameter import Floats
from tuning.strategies.strategy import Evaluation, paired_costs


class Predicting(Protocol):
    """Predicts configurations from the results of a design's rows."""

    def best(self, losses: Sequence[float]) -> list[Params]:
        """Gives the configuration with the least predicted loss, if one is found."""

    def front(self, means: Floats, constraints: Constraints) -> list[Params]:
        """Gives the predicted front."""


class Selection:
    """Picks the configuration with the least loss in the one objective.

    Args:
        objectives: those of the study.
        statistic: `mean`, or `sn` for the signal-to-noise ratio.
        instances: how many training instances there are.
    """

    def __init__(self, objectives: Objectives, statistic: str, instances: int) -> None:
        self._objectives = objectives
        self._statistic = statistic
        self._instances = instances

    def losses(self, evaluations: Sequence[Evaluation]) -> list[float]:
        """Gives the statistic of each evaluation in the first objective. Less is better."""
        costs = paired_costs(self._objectives.lead, evaluations)
        return list(losses_of(costs, self._statistic).tolist())

    def best_rows(self, evaluations: Sequence[Evaluation], candidates: list[int]) -> BestRows:
        """Gives the places of the best evaluations, among those that the judge allows."""
        losses = self.losses(evaluations)
        return BestRows(front=[min(candidates, key=lambda row: losses[row])], feasible=[])

    def predicted(self, predictor: Predicting, rows: Sequence[Evaluation]) -> list[Params]:
        """Gives the configurations that the design's rows predict to be best."""
        return predictor.best(self.losses(rows))

    def runoff_roles(self, runoff: Sequence[Evaluation]) -> dict[str, int] | None:
        """Names the rivals of a runoff, if those are a predicted configuration and a row."""
        levels, row = runoff
        return {"best_levels": levels.configuration, "best_row": row.configuration}


class FrontSelection(Selection):
    """Picks the configurations that keep the bounds, and that no other beats."""

    def __init__(self, objectives: Objectives, statistic: str, instances: int) -> None:
        if statistic != "mean":
            raise InputError("strategy.statistic: a front is of means. Remove it.")
        super().__init__(objectives, statistic, instances)

    def best_rows(self, evaluations: Sequence[Evaluation], candidates: list[int]) -> BestRows:
        means, errors = self._means_and_errors(evaluations)
        best = choose_front(means[candidates], errors[candidates], self._objectives.constraints)
        return BestRows(
            front=[candidates[row] for row in best.front],
            feasible=[candidates[row] for row in best.feasible],
        )

    def predicted(self, predictor: Predicting, rows: Sequence[Evaluation]) -> list[Params]:
        means, _ = self._means_and_errors(rows)
        return predictor.front(means, self._objectives.constraints)

    def runoff_roles(self, runoff: Sequence[Evaluation]) -> dict[str, int] | None:
        return None

    def _means_and_errors(self, evaluations: Sequence[Evaluation]) -> tuple[Floats, Floats]:
        """Both have a row for each evaluation, and a column for each objective."""
        costs = np.array([paired_costs(objective, evaluations) for objective in self._objectives])
        costs = costs.reshape(len(self._objectives), len(evaluations), -1, self._instances)
        seeds = costs.shape[2]
        variances = costs.var(axis=2, ddof=min(seeds - 1, 1)).mean(axis=2)
        return costs.mean(axis=(2, 3)).T, np.sqrt(variances / (seeds * self._instances)).T


def selection_for(objectives: Objectives, statistic: str, instances: int) -> Selection:
    """Gives the selection that suits the objectives. The arguments are those of `Selection`."""
    if objectives.has_several:
        return FrontSelection(objectives, statistic, instances)
    return Selection(objectives, statistic, instances)
