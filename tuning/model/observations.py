"""Runs as the model takes them. The search and the report both make theirs here."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from tuning.objectives.log_times import LogTimes
from tuning.objectives.objective import Objective, Outcomes
from tuning.objectives.scores import Scores
from tuning.space.parameter import Floats, Ints, Mask


class Hint(Protocol):
    """What an earlier study has found."""

    leaders: Floats  # points

    def scores(self, points: Floats) -> Floats: ...


@dataclass(frozen=True)
class Observations:
    """The runs of some proposals, as columns. A failed run's cost is NaN."""

    proposed: Floats  # a point for each proposal
    proposals: Ints  # of each run
    instances: Ints
    costs: Floats
    weights: Floats
    capped: Mask  # their costs are only lower bounds
    price: float | None = None  # of a failed run, if the study gives one
    cutoff: float | None = None  # if the costs are times to solve
    instance_features: Floats | None = None  # a row for each training instance
    exhausted: Sequence[int] = ()  # proposals that have had all their runs
    numbers: Sequence[int] = ()  # of each proposal, among all of its search
    awaited: Sequence[Sequence[float]] = ()  # the points of runs under way, to allow for
    in_proportion: bool = False  # as `Scores` says
    hints: Sequence[Hint] = ()

    @classmethod
    def of_trials(cls, points: Floats, costs: Floats) -> "Observations":
        """One run each, with no instances."""
        nothing = np.zeros(len(costs), int)
        return cls(points, np.arange(len(costs)), nothing, costs, nothing + 1.0, nothing > 0)

    def __len__(self) -> int:
        return len(self.proposed)

    @cached_property
    def distinct(self) -> tuple[Floats, Ints]:
        """The different points, and each proposal's row among them."""
        return distinct_rows(self.proposed)

    @property
    def rows(self) -> Ints:
        """Of each run, among the distinct points."""
        return np.asarray(self.distinct[1][self.proposals])

    def scores(self) -> Scores | LogTimes:
        return self.log_times() if self.cutoff else self.scaled_costs()

    def scaled_costs(self) -> Scores:
        return Scores(self.costs, self.instances, self.price, self.weights, self.in_proportion)

    def log_times(self) -> LogTimes:
        assert self.cutoff and self.price is not None
        columns = self.costs, self.instances, self.rows, self.capped, self.weights
        return LogTimes(*columns, self.cutoff, self.price)


def observed(
    objective: Objective,
    points: Sequence[Sequence[float]],
    runs: Sequence[Outcomes],
    instance_features: Floats | None = None,
    place: int = 0,
) -> Observations:
    """`place` is the objective's among several."""
    if not runs:
        return Observations.of_trials(np.empty((0, 0)), np.empty(0))
    outcomes, settings = Outcomes.joined(runs).of_objective(place), objective.settings
    # A price and a bound are in the unit of costs, so those need their scale now.
    if objective.price is not None or settings.is_constraint:
        objective = copy.deepcopy(objective)
        objective.calibrate(outcomes)
    costs = objective.costs(outcomes)
    return Observations(
        np.array(points),
        np.repeat(np.arange(len(runs)), [len(one.instances) for one in runs]),
        outcomes.instances,
        costs,
        objective.weights(costs, outcomes.instances),
        outcomes.capped,
        objective.price,
        settings.cutoff,
        instance_features,
        in_proportion=outcomes.others.size > 0 and settings.figure != "value",
    )


def distinct_rows(points: Floats) -> tuple[Floats, Ints]:
    """The different rows in the order of first mention, and each row's place among them."""
    places: dict[bytes, int] = {}
    keys = np.nan_to_num(points, nan=-1).round(9) + 0.0
    row_of = np.array([places.setdefault(key.tobytes(), len(places)) for key in keys])
    return points[np.unique(row_of, return_index=True)[1]], row_of
