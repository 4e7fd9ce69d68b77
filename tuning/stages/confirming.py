"""The confirmation: the recommendation meets the baseline, on blocks that did not choose it."""

import time
from collections.abc import Sequence

from solvers.parameters import Params
from tuning.judge.front import confirm_front
from tuning.judge.judge import Judge
from tuning.objectives.outcomes import Outcomes
from tuning.runs.blocks import Stage
from tuning.stages.choosing import Chosen
from tuning.stages.contenders import ranked_contenders
from tuning.stages.looks import LEAST_BLOCKS, SHARES, Looks
from tuning.stages.scheduler import Scheduler, Steps
from tuning.stages.wall import Wall
from tuning.storage.conclusion import Conclusion
from tuning.storage.judging import history_in, learn_answers, meetings_of
from tuning.strategies.strategy import Evaluation, Recommendation, Request
from tuning.study.confirmation import Sizes, part_of

# A confirmation that has to fit into the wall time is made in growing parts.
FIRST_SHARE = 1 / 8
MOST_GROWTH = 2.5
ROOMY_RUNS = 400  # it may grow to the size that suits a choosing of so many
MARGIN = 0.7  # of the time that is left, which the next part is planned for

# In each stage: the runs of the recommendation, of the baseline, and of any others.
Sides = dict[Stage, list[Evaluation]]


def confirm(scheduler: Scheduler, judge: Judge, chosen: Chosen) -> Steps[Conclusion]:
    """Makes the confirmation's runs, and has the judge give its verdict.

    Args:
        scheduler: that of the study.
        judge: that of the study.
        chosen: what the choosing came to.
    """
    plan = scheduler.plan
    sizes = plan.confirmations
    findings = chosen.recommendation.findings
    has_ended_early = scheduler.was_ended_early or findings.settled is not None
    if plan.strategy.settings.allowance.is_open_ended or has_ended_early:
        sizes = plan.confirmations_after(chosen.full_runs(plan.fidelities))
    looks = Looks(plan, judge)
    if scheduler.wall:
        sides = yield from _within(scheduler.wall, scheduler, chosen.recommendation, sizes, looks)
    else:
        sides = yield from _until_clear(scheduler, chosen.recommendation, sizes, looks)
    if looks.most:
        judge.tail = looks.tail

    record = scheduler.record
    objectives = judge.objectives
    learn_answers(record, objectives)
    for evaluations in sides.values():
        objectives.calibrate(objectives.answers.checked(_all_runs(evaluations)))
    recommended, baseline, *others = (side.configuration for side in sides[plan.deciding_stage])
    met = {stage: len(evaluations[0].outcomes) for stage, evaluations in sides.items()}
    meetings = meetings_of(record.study(), met)
    contenders = dict(zip(chosen.recommendation.contenders, others, strict=False))
    in_all_stages = (recommended, baseline, *contenders.values())
    histories = {}
    for number in (recommended, baseline, *others):
        own = meetings if number in in_all_stages else meetings[-1:]
        histories[number] = history_in(record, objectives, number, own)

    if contenders:
        findings = ranked_contenders(judge, contenders, histories, baseline)
        recommended, *others = [number for number, _ in findings.estimates or ()]
        others = others[: objectives.most_members - 1]
    comparisons = judge.confirm(
        judge.objectives.lead, histories[recommended], histories[baseline], recommended == baseline
    )
    front = None
    if judge.objectives.has_several:
        front = confirm_front(judge, histories, [recommended, *others], baseline)
    return Conclusion(
        recommended=recommended,
        baseline=baseline,
        comparisons=comparisons,
        findings=findings._replace(looks=looks.finding()),
        finished=time.time(),
        references=judge.objectives.references.settled,
        front=front,
    )


def _until_clear(
    scheduler: Scheduler, recommendation: Recommendation, sizes: Sizes, looks: Looks
) -> Steps[Sides]:
    """Makes the whole confirmation, unless a look at a part of it is enough."""
    plan = scheduler.plan
    stage = plan.deciding_stage
    for share in SHARES[: looks.most]:
        part = part_of(sizes, plan.instance_counts, share)
        if LEAST_BLOCKS <= part[stage] < sizes[stage]:
            sides = yield from _run_sides(scheduler, recommendation, part)
            if looks.is_clear(sides[stage]):
                return sides
    return (yield from _run_sides(scheduler, recommendation, sizes))


def _within(
    wall: Wall, scheduler: Scheduler, recommendation: Recommendation, sizes: Sizes, looks: Looks
) -> Steps[Sides]:
    """Makes ever larger parts of the confirmation, for as long as the next is likely to fit."""
    instances = scheduler.plan.instance_counts
    part = part_of(sizes, instances, FIRST_SHARE)
    if wall.has_ended or wall.is_closing():  # the time that was kept back is of no other use
        sizes = max(sizes, scheduler.plan.confirmations_after(ROOMY_RUNS), key=_total)
    began = time.monotonic()
    while True:
        sides = yield from _run_sides(scheduler, recommendation, part)
        spent = time.monotonic() - began + 1e-9
        growth = min(1 + MARGIN * wall.left() / spent, MOST_GROWTH)
        larger = part_of(sizes, instances, growth * _total(part) / _total(sizes))
        if _total(larger) <= _total(part) or looks.is_clear(sides[scheduler.plan.deciding_stage]):
            return sides
        part = larger


def _total(sizes: Sizes) -> int:
    return sum(sizes.values())


def _run_sides(scheduler: Scheduler, recommendation: Recommendation, sizes: Sizes) -> Steps[Sides]:
    plan = scheduler.plan
    requests: list[list[Request]] = []  # of one side in one stage; a sample needs several
    for stage, count in sizes.items():
        rivals: list[tuple[str, Params]] = [
            ("recommended", recommendation.params),
            ("baseline", plan.target.space.baseline()),
            *recommendation.contenders.items(),
        ]
        if stage == plan.deciding_stage:
            rivals += [("front", params) for params in recommendation.other_members]
        blocks = plan.confirming_blocks(stage, count)
        for label, params in rivals:
            requests.append([Request(params, label, stage, part) for part in blocks])

    for parts in requests:  # all at once, so that no worker waits
        for request in parts:
            scheduler.submit(request)
    sides: Sides = {stage: [] for stage in sizes}
    for parts in requests:
        evaluations = yield from scheduler.evaluate(parts)
        first = evaluations[0]
        sides[first.request.stage].append(first._replace(outcomes=_all_runs(evaluations)))
    return sides


def _all_runs(evaluations: Sequence[Evaluation]) -> Outcomes:
    return Outcomes.joined([evaluation.outcomes for evaluation in evaluations])
