"""Runs a study from end to end: choose, confirm, conclude."""

import logging
import math
import os
import time
from collections import deque
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

from swarmtune.errors import InputError
from tuning import report
from tuning.analysis.earlier import earlier_studies
from tuning.analysis.snapshot import Snapshot
from tuning.execution.executor import Executor, Options
from tuning.execution.flow import choose_as_they_come
from tuning.execution.interrupts import no_interrupt_lost
from tuning.execution.progress import showing
from tuning.execution.registry import create_executor
from tuning.execution.repeats import WithoutRepeats, made_in
from tuning.execution.scheduler import RecordingScheduler, Scheduler
from tuning.execution.wall import Wall, wall_of
from tuning.report.files import is_current
from tuning.runs.blocks import USUAL
from tuning.runs.queue import RunFailed
from tuning.stages.confirming import conclude, sized
from tuning.storage.folder import FILE, writing
from tuning.storage.origin import note_origin
from tuning.storage.record import Record
from tuning.storage.resume import begin_or_resume
from tuning.strategies.registry import plan_of
from tuning.strategies.samplers import LATER_ARRAYS, rows_of
from tuning.strategies.search.schedule import BATCH
from tuning.strategies.strategy import (
    Context,
    Evaluation,
    Flowing,
    Recommendation,
    Request,
    Strategy,
)
from tuning.study.plan import Plan
from tuning.study.study import Study
from tuning.tracking.store import choose_store
from tuning.tracking.tracker import tracking

BATCHES_AHEAD = 1  # still running while the next is proposed, so that no worker waits

_log = logging.getLogger("swarmtune")


def choose(strategy: Strategy, scheduler: Scheduler) -> Recommendation:
    """Batches are told in the order in which they were asked for, however their runs come back.
    So a strategy sees the same on any number of workers."""
    under_way: deque[list[Request]] = deque()
    told: list[Evaluation] = []
    while True:
        while len(under_way) <= BATCHES_AHEAD and (batch := scheduler.ask(strategy)):
            for request in batch.requests:
                scheduler.submit(request)
            under_way.append(batch.requests)
        if not under_way:
            return strategy.recommend()._replace(evaluations=told)
        evaluations = [scheduler.wait(request) for request in under_way.popleft()]
        strategy.tell(evaluations)
        told += evaluations


def complete(
    plan: Plan[Strategy],
    record: Record,
    executor: Executor,
    progress: bool,
    wall: Wall | None = None,
) -> None:
    """Makes the runs that the record lacks, and writes the conclusion into it."""
    study = record.study()
    # As the study began.
    plan = replace(plan, confirmations=study.confirmations, features=record.features())
    total = None if plan.is_open_ended else sum(plan.runs().values())
    record.set_fact("planned", total)
    _announce(record, total)
    references = record.references()
    objective, others = study.objective_for(references), study.others_for(references)
    wall = wall or wall_of(plan, record, time.monotonic())
    with showing(total, progress, animated=executor.in_background) as shown, closing(executor):
        recording = RecordingScheduler(plan, record, executor, shown, wall)
        scheduler: Scheduler = recording
        if plan.is_deterministic:
            scheduler = WithoutRepeats(scheduler, plan.instance_of, made_in(record, USUAL))
        plan.strategy.start(objective, plan.seed, Context(plan.features, others, record.earlier()))
        if plan.follows_cluster and isinstance(plan.strategy, Flowing):
            chosen = choose_as_they_come(plan.strategy, scheduler, recording)
        else:
            chosen = choose(plan.strategy, scheduler)
        failed, message = record.failures()
        if failed == record.run_count():
            raise RunFailed(f"all {failed:,} runs failed, so nothing can be recommended. {message}")
        plan = sized(plan, chosen, scheduler, wall)
        conclusion = conclude(plan, chosen, scheduler, objective, others)
        record.conclude(conclusion._replace(references=references.settled))


def _announce(record: Record, total: int | None) -> None:
    done, folder = record.run_count(), record.folder
    if total is None:
        _log.info("%s in %s", f"Resuming after {done:,} runs" if done else "Starting", folder)
    else:
        state = f"Resuming after {done:,} of" if done else "Starting"
        _log.info("%s up to %s runs in %s", state, f"{total:,}", folder)


@no_interrupt_lost()
def run_study(
    study: Study, out: Path, options: Options, tracking_uri: str | None, progress: bool
) -> Snapshot:
    """Runs or resumes it in `out/<name>`, with MLflow following, and writes its report."""
    started, plan = time.monotonic(), plan_of(study)
    store = choose_store(tracking_uri, out)
    executor = create_executor(plan, options)
    folder = out / study.name
    if "working_dir_files" in folder.absolute().parts:
        _log.warning("Ray deletes a job's folder. To keep the results, give --out a full path.")
    earlier = [] if (folder / FILE).exists() else earlier_studies(plan)  # before a folder is made
    with writing(folder) as record:
        if record.is_blank():
            earlier = earlier or earlier_studies(plan)
        begin_or_resume(record, plan := as_begun(plan, record), earlier)
        wall = None if record.conclusion() else wall_of(plan, record, started)
        deadline = wall.deadline if wall else math.inf
        with record.shared_with_readers(), tracking(folder, store, deadline):
            if record.conclusion() is None:
                note_origin(record, study)
                complete(plan, record, executor, progress, wall)
            else:
                _log.info("The study in %s has finished; no run is repeated.", folder)
            record.publish()
            snapshot = Snapshot(folder)
            refresh_report(snapshot)
    return snapshot


def as_begun(plan: Plan[Strategy], record: Record) -> Plan[Strategy]:
    """A study that leaves `batch` or `array` to us keeps the one that it began with, where an
    earlier release chose another."""
    written, now = plan.study.strategy, plan.strategy.settings()
    stored = {} if record.is_blank() else record.study().strategy
    if plan.follows_cluster and stored.get("batch") == BATCH:
        key = "batch"
    elif rows_of(now.get("array")) in LATER_ARRAYS and "array" in stored:
        key = "array"
    else:
        return plan
    with suppress(InputError):  # then it is another study, as resuming will say
        return plan_of(
            replace(plan.study, strategy={**written, key: written.get(key) or stored[key]})
        )
    return plan


def refresh_report(snapshot: Snapshot) -> None:
    """The study is done by now, and must not seem to have failed."""
    try:
        if not is_current(snapshot):
            report.page.write_report(snapshot, snapshot.folder)
    except Exception as error:
        if os.environ.get("SWARMTUNE_TRACEBACK"):
            raise
        _log.warning("The report is not written (%s). `swarmtune report` tries again.", error)
