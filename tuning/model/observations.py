"""Runs as the model takes them. The search and the report both make theirs here."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from tuning.objectives.failures import penalized
from tuning.objectives.log_times import LogTimes
from tuning.objectives.objective import Objective
from tuning.objectives.objectives import Objectives
from tuning.objectives.outcomes import Outcomes
from tuning.objectives.scores import Scores
from tuning.objectives.scoring import CostedRuns, CostScoring, Scoring
from tuning.runs.outcome import Status
from tuning.space.parameter import Floats, Ints, Mask


class Hint(Protocol):
    """What an earlier study has found, or this one's runs at a lower fidelity.

    Attributes:
        leaders: the points of its best configurations.
        expected_weights: of each of its columns in a model, before that has any runs.
    """

    expected_weights: tuple[float, ...]
    is_of_this_study: bool
    leaders: Floats

    def columns(self, points: Floats) -> Floats:
        """Gives what a model is to know of each point. The first column is its predicted score."""


@dataclass(frozen=True)
class Observations:
    """The runs of some proposals, in one objective.

    Attributes:
        proposed: a point for each proposal.
        proposals: the proposal of each run.
        scoring: the objective's rule that turns the runs' costs into scores.
        instance_features: a row for each training instance, if they have features.
        exhausted: the proposals that have had all their runs.
        numbers: each proposal's place among all of its search.
        awaited: the points of runs under way, which the model allows for.
        hints: from the studies in `start_from`, and from short runs.
        weighs_mishaps: whether the model looks for a region in which runs rarely go wrong.
    """

    proposed: Floats
    proposals: Ints
    runs: CostedRuns
    scoring: Scoring
    instance_features: Floats | None = None
    exhausted: Sequence[int] = ()
    numbers: Sequence[int] = ()
    awaited: Sequence[Sequence[float]] = ()
    hints: Sequence[Hint] = ()
    weighs_mishaps: bool = True

    @classmethod
    def of_trials(cls, points: Floats, costs: Floats) -> "Observations":
        """Gives one run at each point, all on one instance."""
        count = len(costs)
        runs = CostedRuns(np.zeros(count, int), costs, np.ones(count), np.zeros(count, bool))
        return cls(points, np.arange(count), runs, CostScoring())

    def __len__(self) -> int:
        return len(self.proposed)

    @property
    def has_short_runs(self) -> bool:
        """Whether runs at a lower fidelity are among its hints."""
        return any(hint.is_of_this_study for hint in self.hints)

    @cached_property
    def distinct(self) -> tuple[Floats, Ints]:
        """The different points, and each proposal's row among them."""
        return distinct_rows(self.proposed)

    @property
    def rows(self) -> Ints:
        """Each run's row among the distinct points."""
        _, row_of = self.distinct
        return np.asarray(row_of[self.proposals])

    def scores(self) -> Scores | LogTimes:
        """Gives the runs' scores."""
        return self.scoring.scores(self.runs, self.rows)

    def priced_costs(self) -> Floats:
        """Gives the runs' costs, with the price of a failure for a failed run."""
        return penalized(self.runs.costs, self.scoring.price)


def observed(
    objectives: Objectives,
    objective: Objective,
    points: Sequence[Sequence[float]],
    runs: Sequence[Outcomes],
    instance_features: Floats | None = None,
) -> Observations:
    """Gives the runs of some proposals in one of a study's objectives.

    Args:
        objectives: all of the study.
        objective: the one that is observed.
        points: of the proposals.
        runs: of each proposal.
        instance_features: a row for each training instance, if they have features.
    """
    if not runs:
        return Observations.of_trials(np.empty((0, 0)), np.empty(0))
    outcomes = Outcomes.joined(runs)
    # A price and a bound are in the unit of costs, so those need their scale now.
    if objective.price is not None or objective.settings.is_constraint:
        objective = copy.deepcopy(objective)
        objective.calibrate(outcomes)
    costs, scoring = _as_judged(objectives, objective, outcomes)
    weights = objective.weights(costs, outcomes.instances)
    capped = outcomes.have(Status.CAPPED)
    return Observations(
        proposed=np.array(points),
        proposals=np.repeat(np.arange(len(runs)), [len(part) for part in runs]),
        runs=CostedRuns(outcomes.instances, costs, weights, capped, objective.gave_up(outcomes)),
        scoring=scoring,
        instance_features=instance_features,
    )


def _as_judged(
    objectives: Objectives, objective: Objective, outcomes: Outcomes
) -> tuple[Floats, Scoring]:
    """Gives the costs and their scoring, in which what no price excuses is an unpriced failure."""
    costs = objective.costs(outcomes)
    scoring = objectives.scoring(objective)
    errors = objectives.errors(outcomes)
    if objective.settings.is_constraint and objective.is_at_its_bound(outcomes):
        # No margin to such a bound can be kept. The other objectives avoid its errors instead.
        return np.full(len(costs), np.nanmin(costs)), scoring
    is_refused = outcomes.have(Status.WRONG) | gave_up(objectives, outcomes) | errors
    if not is_refused.any():
        return costs, scoring
    if not isinstance(scoring, CostScoring):
        return np.where(errors, np.nan, costs), scoring
    if scoring.price is not None:
        costs = penalized(costs, scoring.price)
    return np.where(is_refused, np.nan, costs), scoring._replace(price=None)


def gave_up(objectives: Objectives, outcomes: Outcomes) -> Mask:
    """Marks the runs that only look good because they gave up where others did not."""
    if not objectives.rewards_giving_up:
        return np.zeros(len(outcomes), bool)
    has_ended = outcomes.have(Status.OK)
    unsolved = outcomes.unsolved()
    is_solvable = np.isin(outcomes.instances, outcomes.instances[has_ended & ~unsolved])
    return np.asarray(has_ended & unsolved & is_solvable)


def distinct_rows(points: Floats) -> tuple[Floats, Ints]:
    """Gives the different rows in the order of first mention, and each row's place among them."""
    places: dict[bytes, int] = {}
    keys = np.nan_to_num(points, nan=-1).round(9) + 0.0  # so that there is no negative zero
    row_of = np.array([places.setdefault(key.tobytes(), len(places)) for key in keys])
    _, firsts = np.unique(row_of, return_index=True)
    return points[firsts], row_of
