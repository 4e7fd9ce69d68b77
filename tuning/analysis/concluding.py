"""Runs the recommendation against the baseline, on blocks that had no part in choosing it."""

import itertools
import time
from dataclasses import replace

from tuning.analysis.confirmation import Sides, confirm
from tuning.execution.scheduler import Scheduler
from tuning.execution.wall import Wall
from tuning.objectives.objective import Objective, Outcomes
from tuning.storage.conclusion import Conclusion
from tuning.strategies.strategy import Evaluation, Recommendation, Request, Strategy
from tuning.study.blocks import ROLES, Stage
from tuning.study.confirmation import part_of
from tuning.study.plan import Plan

FIRST_SHARE = 1 / 8  # of a confirmation that has to fit into the wall time


def conclude(
    plan: Plan[Strategy], chosen: Recommendation, scheduler: Scheduler, objective: Objective
) -> Conclusion:
    made = _made(plan, chosen, scheduler)
    numbers = [side[0].configuration for side in made[Stage.CONFIRM]]
    earlier = ([one for one in chosen.evaluations if one.configuration == k] for k in numbers)
    comparisons = confirm(
        objective,
        {ROLES[stage]: Sides(*map(_outcomes, sides)) for stage, sides in made.items()},
        Sides(*map(_outcomes, earlier)),
        is_same=numbers[0] == numbers[1],
        is_deterministic=plan.is_deterministic,
    )
    return Conclusion(numbers[0], numbers[1], comparisons, chosen.findings, time.time(), [])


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


def _made(
    plan: Plan[Strategy], chosen: Recommendation, scheduler: Scheduler
) -> dict[Stage, list[list[Evaluation]]]:
    """In each stage, the recommendation's evaluations and the baseline's."""
    sides = {"recommended": chosen.params, "baseline": plan.target.space.baseline()}
    requests = {
        stage: [
            [Request(params, label, stage, blocks) for blocks in plan.confirming_blocks(stage)]
            for label, params in sides.items()
        ]
        for stage in plan.confirmations
    }
    for request in itertools.chain(*itertools.chain(*requests.values())):
        scheduler.submit(request)
    return {
        stage: [list(map(scheduler.wait, side)) for side in both]
        for stage, both in requests.items()
    }


def _outcomes(evaluations: list[Evaluation]) -> Outcomes:
    return Outcomes.joined([one.outcomes for one in evaluations])
