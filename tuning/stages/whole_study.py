"""A whole study, step by step: choose, confirm, conclude."""

from tuning.execution.queue import RunFailed, RunQueue
from tuning.judge.judge import Judge
from tuning.runs.blocks import CHOOSING, ROLES
from tuning.stages.choosing import choose
from tuning.stages.confirming import confirm
from tuning.stages.repeats import as_found, scheduler_for
from tuning.stages.scheduler import Capacity, Scheduler, Steps
from tuning.stages.spot_check import check_determinism, check_seed
from tuning.stages.wall import Wall
from tuning.storage.record import Record
from tuning.study.plan import Plan


def study_scheduler(
    plan: Plan, record: Record, wall: Wall | None = None, *, probes: bool = True
) -> Scheduler:
    """Gives the scheduler for `whole_study`.

    Args:
        plan: that of the study.
        record: one in which the study has begun.
        wall: its budget in wall time, if it has one.
        probes: whether to give up if the first runs all fail, as a broken set-up makes them.
    """
    runs_left = sum(plan.runs().values()) - record.run_count()
    queue = RunQueue(runs_left, probes=probes and not record.has_success())
    return scheduler_for(plan, record, queue, (*CHOOSING, *ROLES), wall)


def whole_study(
    scheduler: Scheduler, capacity: Capacity, *, checks_seed: bool = False
) -> Steps[None]:
    """Asks for the runs that the record lacks, and then writes the conclusion into it.

    Args:
        scheduler: from `study_scheduler`.
        capacity: of whoever makes the runs.
        checks_seed: whether a run is made again with the same seed, to see if it gives the same.

    Raises:
        RunFailed: if every run of the choosing has failed.
    """
    plan = scheduler.plan
    record = scheduler.record
    objectives = plan.objectives.against(record.references())
    judge = Judge(objectives, plan.is_deterministic, plan.contenders)
    chosen = yield from choose(scheduler, capacity, judge)
    if not record.has_success():
        failed, message = record.failures()
        raise RunFailed(f"all {failed:,} runs failed, so nothing can be recommended. {message}")

    yield from check_determinism(scheduler, chosen)
    _allow_for_noise(scheduler, judge)
    conclusion = yield from confirm(scheduler, judge, chosen)
    if checks_seed and (yield from check_seed(scheduler, chosen)):
        # The record has the confirmation's runs, so this only asks the judge again.
        conclusion = yield from confirm(scheduler, judge, chosen)
    has_all_runs = all(evaluation.is_whole for evaluation in chosen.evaluations)
    has_spent_all = has_all_runs and chosen.full_runs(plan.fidelities) >= plan.budgeted_runs
    if scheduler.was_ended_early and not has_spent_all:
        conclusion = conclusion._replace(findings=conclusion.findings._replace(ended_early=True))
    record.conclude(conclusion)


def _allow_for_noise(scheduler: Scheduler, judge: Judge) -> None:
    """Has the confirmation make fresh runs, if the solver is not deterministic after all."""
    plan = as_found(scheduler.plan, scheduler.record)
    if plan is scheduler.plan:
        return
    scheduler.queue.runs_left += sum(plan.runs().values()) - sum(scheduler.plan.runs().values())
    scheduler.record.set_fact("planned", plan.planned_runs())
    scheduler.plan = plan
    judge.is_deterministic = False
