"""The driver: one loop over the steps of a study, in which an executor makes the runs."""

import time
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial

from swarmtune.garbage import collecting_as_usual
from tuning.execution.executor import Executor
from tuning.execution.progress import showing
from tuning.execution.queue import RunQueue
from tuning.execution.set_up_check import SetUpCheck, forget_if_mended
from tuning.progress import Callback, Watcher
from tuning.runs.limits import RunLimits
from tuning.runs.run import FinishedRun
from tuning.stages.scheduler import PATIENCE, Capacity, Scheduler, Steps
from tuning.stages.wall import Wall
from tuning.stages.whole_study import study_scheduler, whole_study
from tuning.storage.record import Record
from tuning.study.plan import Plan

Listener = Callable[[Sequence[FinishedRun]], None]


@collecting_as_usual()
def drive(
    steps: Steps[None], scheduler: Scheduler, executor: Executor, listeners: Sequence[Listener] = ()
) -> None:
    """Has the executor make all runs that the steps ask for.

    Args:
        steps: those of a study, or of an ablation.
        scheduler: the one that the steps submit to.
        executor: it takes tasks from the scheduler's queue.
        listeners: each hears of the runs that have just been recorded.
    """

    def tell(runs: Sequence[FinishedRun]) -> None:
        recorded = scheduler.tell(runs)
        if recorded:
            for listener in (set_up.note, *listeners):
                listener(recorded)

    record = scheduler.record
    make_again = partial(_make_again, scheduler.plan, record, executor, scheduler.queue, tell)
    set_up = SetUpCheck(record, make_again)
    try:
        for patience in steps:
            tell(executor.collect(scheduler.queue, patience))
            set_up.check(is_idle=not scheduler.runs_under_way)
    except KeyboardInterrupt:
        scheduler.data_files.note_written()
        raise


def complete(
    plan: Plan,
    record: Record,
    executor: Executor,
    *,
    wall: Wall | None = None,
    shows_progress: bool = False,
    callback: Callback | None = None,
) -> None:
    """Makes the runs that a study's record lacks, and writes the conclusion into it.

    Args:
        plan: that of the study.
        record: one in which the study has begun.
        executor: it is closed at the end.
        wall: the study's budget in wall time, if it has one.
        shows_progress: whether to show it on standard error.
        callback: it sees the progress, and may end the choosing.
    """
    started = time.monotonic()
    display = showing(plan.planned_runs(), shows_progress, animated=executor.in_background)
    with display as counter, closing(executor):
        retry_last_failures(plan, record, executor)
        scheduler = study_scheduler(plan, record, wall)
        counter.skip(record.run_count())
        listeners = [counter.note]
        if callback:
            listeners.append(Watcher(callback, scheduler, started).note)
        capacity = Capacity(executor.workers, executor.in_background)
        steps = whole_study(scheduler, capacity, checks_seed=True)
        drive(steps, scheduler, executor, listeners)


def retry_last_failures(plan: Plan, record: Record, executor: Executor) -> None:
    """Forgets the failures that a record ends with, if a broken set-up has been mended since."""
    queue = RunQueue(0, probes=False)
    forget_if_mended(record, partial(_make_again, plan, record, executor, queue, lambda runs: None))


def _make_again(
    plan: Plan,
    record: Record,
    executor: Executor,
    queue: RunQueue,
    tell: Listener,
    runs: Sequence[FinishedRun],
) -> list[FinishedRun]:
    """Makes recorded runs again. Other runs that finish meanwhile are told as usual."""
    params = record.configurations()
    queue.put_back(
        plan.task(run.key, params[run.configuration], RunLimits(cutoff=run.cutoff)) for run in runs
    )
    keys = {run.key for run in runs}
    made: list[FinishedRun] = []
    while len(made) < len(keys):
        finished = executor.collect(queue, PATIENCE)
        made += [run for run in finished if run.key in keys]
        tell([run for run in finished if run.key not in keys])
    return made
