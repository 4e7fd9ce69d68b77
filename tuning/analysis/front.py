"""A front's members beside the baseline, on blocks that had no part in choosing them."""

from collections.abc import Mapping, Sequence

import numpy as np

from tuning.analysis.intervals import for_mean
from tuning.objectives.failures import penalized
from tuning.objectives.front import Constraints, non_dominated
from tuning.objectives.objective import Objective, Outcomes
from tuning.space.parameter import Floats
from tuning.storage.conclusion import BROKEN, KEPT, UNSURE, Confirmation, Front, Member


def front_of(
    objectives: Sequence[Objective],
    runs: Mapping[int, Outcomes],
    compared: Mapping[int, Sequence[Confirmation]],
    baseline: int,
    is_deterministic: bool,
) -> Front:
    """Both go by configuration. `compared` has the members, with the recommendation first."""
    outcomes = Outcomes.joined(list(runs.values()))
    shape = len(runs), -1, len(np.unique(outcomes.instances))
    raw = [one.costs(outcomes.of_objective(k)) for k, one in enumerate(objectives)]
    priced = [penalized(own, one.price) for own, one in zip(raw, objectives, strict=True)]
    costs = dict(zip(runs, np.stack([own.reshape(shape) for own in priced], axis=1), strict=True))
    failed = dict(zip(runs, np.isnan(raw).any(axis=0).reshape(shape).sum(axis=(1, 2)), strict=True))

    def member(number: int) -> Member:
        found = Member(
            configuration=number,
            objectives={},
            intervals={},
            bounds={},
            failed=int(failed[number]),
            confirmations={},
        )
        for k, objective in enumerate(objectives):
            figure, own = objective.settings.figure, costs[number][k]
            interval = for_mean(own, is_deterministic)
            if objective.settings.cutoff:  # a few penalties would carry it below 0
                interval = interval._replace(low=max(interval.low, 0))
            found["objectives"][figure] = objective.quoted(float(own.mean()))
            found["intervals"][figure] = sorted(map(objective.quoted, interval))
            if objective.settings.is_constraint:
                found["bounds"][figure] = _state(Constraints.of([objective]), *np.array(interval))
            if number in compared:
                found["confirmations"][figure] = compared[number][k].to_json(objective.wording.name)
        return found

    numbers, bounds = np.array(list(compared)), Constraints.of(objectives)
    means = np.array([costs[number].mean(axis=(1, 2)) for number in compared])
    is_feasible = bounds.excess(means, means) == 0
    held = numbers[is_feasible][non_dominated(means[is_feasible][:, bounds.is_free])].tolist()
    best, *others = compared
    return Front(
        members=[member(best), *(member(number) for number in others if number in held)],
        dropped=[member(number) for number in others if number not in held],
        baseline=member(baseline),
    )


def _state(bounds: Constraints, low: Floats, high: Floats) -> str:
    if not bounds.excess(low, high):
        return KEPT
    return BROKEN if bounds.excess(high, low) else UNSURE
