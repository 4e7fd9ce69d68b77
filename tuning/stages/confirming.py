"""Runs the recommendation against the baseline, on blocks that had no part in choosing it."""

import itertools
import time
from collections.abc import Sequence
from dataclasses import replace

from tuning.analysis.confirmation import Sides, confirm
from tuning.analysis.front import front_of
from tuning.execution.scheduler import Scheduler
from tuning.execution.wall import Wall
from tuning.objectives.objective import Objective, Outcomes
from tuning.runs.blocks import ROLES, Stage
from tuning.storage.conclusion import BROKEN, Conclusion, Confirmation
from tuning.strategies.strategy import Evaluation, Recommendation, Request, Strategy
from tuning.study.confirmation import part_of
from tuning.study.plan import Plan

FIRST_SHARE = 1 / 8  # of a confirmation that has to fit into the wall time
BASELINE = 1  # its place among the sides

Made = dict[Stage, list[list[Evaluation]]]


def conclude(
    plan: Plan[Strategy],
    chosen: Recommendation,
    scheduler: Scheduler,
    objective: Objective,
    others: Sequence[Objective] = (),
) -> Conclusion:
    made, objectives = _made(plan, chosen, scheduler), [objective, *others]
    for sides, (place, one) in itertools.product(made.values(), enumerate(objectives)):
        one.calibrate(Outcomes.joined(list(map(_outcomes, sides))).of_objective(place))
    numbers = [side[0].configuration for side in made[plan.deciding_stage]]
    earlier = [[one for one in chosen.evaluations if one.configuration == k] for k in numbers]

    def compared(side: int, place: int) -> dict[str, Confirmation]:
        """With the baseline, in the objective at that place."""

        def paired(sides: Sequence[list[Evaluation]]) -> Sides:
            return Sides(*(_outcomes(sides[k]).of_objective(place) for k in (side, BASELINE)))

        return confirm(
            objectives[place],
            {ROLES[stage]: paired(sides) for stage, sides in made.items() if side < len(sides)},
            paired(earlier),
            is_same=numbers[side] == numbers[BASELINE],
            is_deterministic=plan.is_deterministic,
        )

    comparisons, front, role = compared(0, 0), None, ROLES[plan.deciding_stage]
    if others:
        members = {
            number: [compared(side, place)[role] for place in range(len(objectives))]
            for side, number in enumerate(numbers)
            if side != BASELINE
        }
        runs = dict(zip(numbers, map(_outcomes, made[plan.deciding_stage]), strict=True))
        front = front_of(objectives, runs, members, numbers[BASELINE], plan.is_deterministic)
        if (
            BROKEN in front["members"][0]["bounds"].values()
            and comparisons[role].verdict == "better"
        ):
            comparisons[role] = comparisons[role]._replace(verdict="undecided")
    return Conclusion(numbers[0], numbers[1], comparisons, chosen.findings, time.time(), [], front)


def sized(
    plan: Plan[Strategy], chosen: Recommendation, scheduler: Scheduler, wall: Wall | None
) -> Plan[Strategy]:
    """With a confirmation in proportion to the runs that a budget in time came to. Within a wall
    time it is made in growing parts, for as long as the next is likely to fit."""
    if not plan.is_open_ended:
        return plan
    blocks = plan.confirmations_after(sum(len(one.outcomes.values) for one in chosen.evaluations))
    if wall is None:
        return replace(plan, confirmations=blocks)
    part, began = part_of(blocks, plan.instance_counts, FIRST_SHARE), time.monotonic()
    while True:
        _made(plan := replace(plan, confirmations=part), chosen, scheduler)
        growth = min(1 + 0.7 * wall.left() / (time.monotonic() - began + 1e-9), 2.5)
        larger = part_of(
            blocks, plan.instance_counts, growth * sum(part.values()) / sum(blocks.values())
        )
        if sum(larger.values()) <= sum(part.values()):
            return plan
        part = larger


def _made(plan: Plan[Strategy], chosen: Recommendation, scheduler: Scheduler) -> Made:
    """In each stage, the recommendation's evaluations and the baseline's. In the one that decides,
    those of the front's other members follow."""
    pair = [("recommended", chosen.params), ("baseline", plan.target.space.baseline())]
    members = [("front", params) for params in chosen.front]
    requests = {
        stage: [
            [Request(params, label, stage, blocks) for blocks in plan.confirming_blocks(stage)]
            for label, params in pair + members * (stage == plan.deciding_stage)
        ]
        for stage in plan.confirmations
    }
    for request in itertools.chain(*itertools.chain(*requests.values())):
        scheduler.submit(request)
    return {
        stage: [list(map(scheduler.wait, side)) for side in sides]
        for stage, sides in requests.items()
    }


def _outcomes(evaluations: list[Evaluation]) -> Outcomes:
    return Outcomes.joined([one.outcomes for one in evaluations])
