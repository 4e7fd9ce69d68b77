"""Runs a study from end to end: choose, confirm, conclude."""

import logging
import os
import time
from collections import deque
from contextlib import closing
from pathlib import Path

from tuning import report
from tuning.analysis.confirmation import confirm
from tuning.analysis.snapshot import Snapshot
from tuning.execution.executor import Executor, Options
from tuning.execution.progress import showing
from tuning.execution.registry import create_executor
from tuning.execution.run_queue import RunFailed
from tuning.execution.scheduler import RecordingScheduler, Scheduler
from tuning.objectives.objective import Objective
from tuning.report.files import is_current
from tuning.storage.conclusion import Conclusion
from tuning.storage.folder import writing
from tuning.storage.record import Record
from tuning.storage.resume import begin_or_resume
from tuning.strategies.registry import plan_of
from tuning.strategies.strategy import Recommendation, Request, Strategy
from tuning.study.blocks import Stage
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
    while True:
        while len(under_way) <= BATCHES_AHEAD and (batch := scheduler.ask(strategy)):
            for request in batch.requests:
                scheduler.submit(request)
            under_way.append(batch.requests)
        if not under_way:
            return strategy.recommend()
        strategy.tell([scheduler.wait(request) for request in under_way.popleft()])


def conclude(
    plan: Plan[Strategy], chosen: Recommendation, scheduler: Scheduler, objective: Objective
) -> Conclusion:
    """Runs the recommendation against the baseline, on blocks that had no part in choosing it."""
    sides = {"recommended": chosen.params, "baseline": plan.target.space.baseline()}
    pairs = {
        stage: [Request(params, label, stage, blocks) for label, params in sides.items()]
        for stage, blocks in plan.confirmations.items()
    }
    for requests in pairs.values():
        for request in requests:
            scheduler.submit(request)
    comparisons = {}
    for stage, requests in pairs.items():
        ours, baseline = map(scheduler.wait, requests)
        comparisons["test" if stage == Stage.TEST else "train"] = confirm(objective, ours, baseline)
    numbers = ours.configuration, baseline.configuration
    return Conclusion(*numbers, comparisons, chosen.findings, time.time(), references=[])


def complete(plan: Plan[Strategy], record: Record, executor: Executor, progress: bool) -> None:
    """Makes the runs that the record lacks, and writes the conclusion into it."""
    done = record.run_count()
    total = sum(plan.runs().values())
    record.set_fact("planned", total)
    state = f"Resuming after {done:,} of" if done else "Starting"
    _log.info("%s up to %s runs in %s", state, f"{total:,}", record.folder)
    references = record.references()
    objective = record.study().objective(references)
    with showing(total, progress, animated=executor.in_background) as shown, closing(executor):
        scheduler = RecordingScheduler(plan, record, executor, shown)
        plan.strategy.start(objective, plan.seed)
        chosen = choose(plan.strategy, scheduler)
        failed, message = record.failures()
        if failed == record.run_count():
            raise RunFailed(f"all {failed:,} runs failed, so nothing can be recommended. {message}")
        conclusion = conclude(plan, chosen, scheduler, objective)
        record.conclude(conclusion._replace(references=references.settled))


def run_study(
    study: Study, out: Path, options: Options, tracking_uri: str | None, progress: bool
) -> Snapshot:
    """Runs or resumes it in `out/<name>`, with MLflow following, and writes its report."""
    plan = plan_of(study)
    store = choose_store(tracking_uri, out)
    executor = create_executor(plan, options)
    folder = out / study.name
    if "working_dir_files" in folder.absolute().parts:
        _log.warning("Ray deletes a job's folder. To keep the results, give --out a full path.")
    with writing(folder) as record:
        begin_or_resume(record, plan)
        with record.shared_with_readers(), tracking(folder, store):
            if record.conclusion() is None:
                complete(plan, record, executor, progress)
            else:
                _log.info("The study in %s has finished; no run is repeated.", folder)
            snapshot = Snapshot(folder)
            _write_report(snapshot)
    return snapshot


def _write_report(snapshot: Snapshot) -> None:
    """The study is done by now, and must not seem to have failed."""
    try:
        if not is_current(snapshot):
            report.page.write_report(snapshot, snapshot.folder)
    except Exception as error:
        if os.environ.get("SWARMTUNE_TRACEBACK"):
            raise
        _log.warning("The report is not written (%s). `swarmtune report` tries again.", error)
