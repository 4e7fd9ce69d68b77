"""Runs as the model takes them. The search and the report both make theirs here."""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tuning.objectives.log_times import LogTimes
from tuning.objectives.objective import Objective, Outcomes
from tuning.objectives.scores import Scores
from tuning.space.parameter import Floats, Ints, Mask


class Observation(NamedTuple):
    """The runs of one proposal. A failed run's cost is NaN."""

    point: Sequence[float]
    instances: Ints
    costs: Floats
    weights: Floats | None = None
    capped: Mask | None = None  # their costs are only lower bounds
    price: float | None = None  # of a failed run, if the study gives one
    cutoff: float | None = None  # if the costs are times to solve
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
    columns = (
        outcomes.instances,
        costs,
        objective.weights(costs, outcomes.instances),
        outcomes.capped,
    )
    limits = objective.price, objective.settings.cutoff
    ends = np.cumsum([len(one.instances) for one in runs]).tolist()
    return [
        Observation(point, *(column[start:end] for column in columns), *limits)  # type: ignore[arg-type, call-arg]
        for point, start, end in zip(points, [0, *ends], ends, strict=False)
    ]


def capped_of(observations: Sequence[Observation]) -> Mask:
    return np.concatenate(
        [
            np.zeros(len(one.costs), bool) if one.capped is None else one.capped
            for one in observations
        ]
    )


def scores_of(observations: Sequence[Observation]) -> Scores | LogTimes:
    costs = np.concatenate([one.costs for one in observations])
    instances = np.concatenate([one.instances for one in observations])
    given = [one.weights for one in observations if one.weights is not None]
    weights = np.concatenate(given) if given else np.ones(len(costs))
    price, cutoff = observations[0].price, observations[0].cutoff
    if cutoff and price is not None:
        places: dict[bytes, int] = {}
        own = [
            places.setdefault(np.array(one.point).tobytes(), len(places)) for one in observations
        ]
        rows = np.repeat(own, [len(one.costs) for one in observations])
        return LogTimes(costs, instances, rows, capped_of(observations), weights, cutoff, price)
    return Scores(costs, instances, price, weights)
