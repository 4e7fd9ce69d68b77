"""Runs as the model takes them. The search and the report both make theirs here."""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tuning.objectives.objective import Objective, Outcomes
from tuning.objectives.scores import Scores
from tuning.space.parameter import Floats, Ints


class Observation(NamedTuple):
    """The runs of one proposal. A failed run's cost is NaN."""

    point: Sequence[float]
    instances: Ints
    costs: Floats
    weights: Floats | None = None
    price: float | None = None  # of a failed run, if the study gives one
    is_exhausted: bool = False  # more runs would tell nothing new


def observed(
    objective: Objective, points: Sequence[Sequence[float]], runs: Sequence[Outcomes]
) -> list[Observation]:
    if not runs:
        return []
    outcomes = Outcomes.joined(runs)
    if objective.price is not None:  # it is in the unit of costs, so they need their scale now
        objective = copy.deepcopy(objective)
        objective.calibrate(outcomes)
    costs = objective.costs(outcomes)
    columns = outcomes.instances, costs, objective.weights(costs, outcomes.instances)
    ends = np.cumsum([len(one.instances) for one in runs]).tolist()
    return [
        Observation(point, *(column[start:end] for column in columns), objective.price)  # type: ignore[arg-type, call-arg]
        for point, start, end in zip(points, [0, *ends], ends, strict=False)
    ]


def scores_of(observations: Sequence[Observation]) -> Scores:
    costs = np.concatenate([one.costs for one in observations])
    instances = np.concatenate([one.instances for one in observations])
    given = [one.weights for one in observations if one.weights is not None]
    return Scores(costs, instances, observations[0].price, np.concatenate(given) if given else None)
