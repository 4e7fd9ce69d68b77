"""A front's members beside the baseline, on blocks that had no part in choosing them."""

from collections.abc import Mapping, Sequence
from typing import TypedDict

import numpy as np

from tuning.judge.confirmation import Confirmation
from tuning.judge.history import History
from tuning.judge.judge import Judge
from tuning.objectives.front import non_dominated
from tuning.objectives.outcomes import Outcomes
from tuning.space.parameter import Floats, Json


class Member(TypedDict):
    """A configuration of a front, as the record keeps it. Its entries go by the figures."""

    configuration: int
    objectives: dict[str, float]  # means
    intervals: dict[str, list[float]]
    bounds: dict[str, str]  # the state of each constraint
    failed: int
    confirmations: dict[str, Json]  # against the baseline


class Front(TypedDict):
    """What became of the configurations that a strategy offered."""

    members: list[Member]  # the recommendation is the first
    dropped: list[Member]  # on these blocks, they were not sound or another member beat them
    baseline: Member


def confirm_front(
    judge: Judge, histories: Mapping[int, History], offered: Sequence[int], baseline: int
) -> Front:
    """Measures each configuration in every objective, and drops those that do not hold up.

    Args:
        judge: that of the study.
        histories: all runs of the offered configurations and of the baseline, by their numbers.
        offered: the numbers of the front's members, with the recommendation first.
        baseline: the number of the baseline.
    """
    confirmations = {
        number: _confirmations(judge, histories[number], histories[baseline], number == baseline)
        for number in offered
    }
    return _front(judge, histories, confirmations, baseline)


def judged_again(judge: Judge, histories: Mapping[int, History], stored: Front) -> Front:
    """Does what `confirm_front` does, but keeps the stored gains and their intervals."""
    baseline = stored["baseline"]["configuration"]
    confirmations: dict[int, dict[str, Json]] = {}
    for member in (*stored["members"], *stored["dropped"]):
        number = member["configuration"]
        confirmations[number] = {}
        for objective in judge.objectives:
            cost = objective.wording.name
            comparison = Confirmation.from_json(member["confirmations"][objective.figure], cost)
            judgement = judge.assess(histories[number], histories[baseline], objective)
            confirmations[number][objective.figure] = judgement.applied_to(comparison).to_json(cost)
    return _front(judge, histories, confirmations, baseline)


def _front(
    judge: Judge,
    histories: Mapping[int, History],
    confirmations: Mapping[int, dict[str, Json]],
    baseline: int,
) -> Front:
    offered = list(confirmations)
    costs = _costs(judge, histories)
    members = {}
    holding = []
    for number, history in histories.items():
        judgement = judge.assess(history, histories[baseline])
        members[number] = _measured(judge, number, history, costs[number])
        members[number]["bounds"] = judgement.bounds
        if number in offered:
            members[number]["confirmations"] = confirmations[number]
            if judgement.may_be_offered:
                holding.append(number)
    holding.sort(key=offered.index)

    means = np.reshape([costs[k].mean(axis=(1, 2)) for k in holding], (-1, len(judge.objectives)))
    unbeaten = non_dominated(means[:, judge.objectives.constraints.is_free])
    kept = {offered[0], *(holding[row] for row in unbeaten)}
    return Front(
        members=[members[number] for number in offered if number in kept],
        dropped=[members[number] for number in offered if number not in kept],
        baseline=members[baseline],
    )


def _costs(judge: Judge, histories: Mapping[int, History]) -> dict[int, Floats]:
    """Gives each configuration's costs by objective, seed and instance. All share one price."""
    outcomes = Outcomes.joined([history.deciding_runs() for history in histories.values()])
    shape = (len(histories), -1, len(np.unique(outcomes.instances)))
    costs = [objective.priced_costs(outcomes).reshape(shape) for objective in judge.objectives]
    return dict(zip(histories, np.stack(costs, axis=1), strict=True))


def _measured(judge: Judge, number: int, history: History, costs: Floats) -> Member:
    runs = history.deciding_runs()
    lacks_a_cost = np.isnan([objective.costs(runs) for objective in judge.objectives]).any(axis=0)
    member = Member(
        configuration=number,
        objectives={},
        intervals={},
        bounds={},
        failed=int(lacks_a_cost.sum()),
        confirmations={},
    )
    *_, role = history.confirming
    for objective, table in zip(judge.objectives, costs, strict=True):
        interval = judge.mean_of(objective).interval(table.ravel(), role, history)
        member["objectives"][objective.figure] = objective.quoted(float(table.mean()))
        member["intervals"][objective.figure] = sorted(map(objective.quoted, interval))
    return member


def _confirmations(
    judge: Judge, history: History, baseline: History, is_same: bool
) -> dict[str, Json]:
    confirmations = {}
    for objective in judge.objectives:
        *_, deciding = judge.confirm(objective, history, baseline, is_same).values()
        confirmations[objective.figure] = deciding.to_json(objective.wording.name)
    return confirmations
