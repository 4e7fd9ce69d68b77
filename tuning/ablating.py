"""Ablates a finished study, with more runs in its record."""

import logging
import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from solvers.parameters import Params
from swarmtune.errors import InputError, plural
from tuning import opening
from tuning.analysis.snapshot import Snapshot
from tuning.driver import drive, retry_last_failures
from tuning.execution.executor import Options
from tuning.execution.interrupts import no_interrupt_lost
from tuning.execution.progress import showing
from tuning.execution.queue import RunQueue
from tuning.execution.registry import create_executor
from tuning.legacy.resuming import resumed, study_in
from tuning.runs.blocks import Stage
from tuning.space.parameter import Floats
from tuning.stages.ablation.changes import Changes
from tuning.stages.ablation.size import most_configurations, usual_blocks
from tuning.stages.ablation.walk import Walk
from tuning.stages.repeats import as_found, scheduler_for
from tuning.stages.scheduler import Scheduler, Steps
from tuning.storage.ablation import FACT
from tuning.storage.origin import as_recorded
from tuning.storage.record import Record
from tuning.study.plan import MAX_RUNS, Plan
from tuning.study.planning import plan_of
from tuning.study.study import Study
from tuning.tracking.store import Store
from tuning.tracking.tracker import tracking


@no_interrupt_lost()
def ablate_study(
    folder: Path,
    study: Study | None,
    replicates: int | None,
    options: Options,
    progress: bool,
    stores: Sequence[Store] = (),
) -> Snapshot:
    """Ablates the study in a folder, unless that has been done, and gives the study afterwards.

    Args:
        folder: that of a finished study.
        study: as it was run, if its record cannot tell.
        replicates: the seeds for each instance and step. With them it is ablated again.
        options: where the runs are made.
        progress: whether to show it on standard error.
        stores: those of MLflow that follow the record.
    """
    snapshot = Snapshot(folder)
    if snapshot.conclusion.recommended == snapshot.conclusion.baseline:
        raise InputError(f"the study in {folder} recommends the defaults, so no change was made.")
    if replicates is not None and replicates < 1:
        raise InputError(f"replicates must be 1 or more; found {replicates}.")
    if snapshot.ablation and replicates is None:
        with _followed(folder, stores):  # an earlier command may not have reached MLflow
            return snapshot

    with opening.take_over(folder) as record:
        plan = as_found(_plan_in(record, study), record)
        changes = len(Changes(plan.target.space, snapshot.recommended).names)
        blocks = _seeds(plan, snapshot, changes, replicates) * len(plan.train)
        runs = most_configurations(changes) * blocks
        if runs > MAX_RUNS:
            raise InputError(f"that would take about {runs:,} runs. Use fewer replicates.")
        logging.getLogger("swarmtune").info(
            "Ablating %s in up to about %s runs", plural(changes, "change"), f"{runs:,}"
        )
        executor = create_executor(plan, options)
        display = showing(None, progress, animated=executor.in_background)
        with record.shared_with_readers(), _followed(folder, stores):
            with display as counter, closing(executor):
                retry_last_failures(plan, record, executor)
                scheduler = scheduler_for(plan, record, RunQueue(runs, probes=False), list(Stage))
                drive(_steps(scheduler, snapshot, blocks), scheduler, executor, [counter.note])
            record.publish()
            snapshot = Snapshot(folder)
            opening.refresh_report(snapshot)
    return snapshot


@contextmanager
def _followed(folder: Path, stores: Sequence[Store]) -> Iterator[None]:
    with ExitStack() as stack:
        for store in stores:
            stack.enter_context(tracking(folder, store))
        yield


def _plan_in(record: Record, study: Study | None) -> Plan:
    """Gives the plan, which must still be that of the record's study."""
    recorded = as_recorded(study or study_in(record), record)
    try:
        return resumed(record, plan_of(recorded))
    except InputError as error:
        cause, _, _ = str(error).partition(". Give this study")
        cure = "It needs the study as it was run"
        if not study:
            cure += "; name its file with --study"
        raise InputError(f"{cause.rstrip('.')}. {cure}.") from None


def _seeds(plan: Plan, snapshot: Snapshot, changes: int, replicates: int | None) -> int:
    if plan.is_deterministic:
        return 1
    if replicates:
        return replicates
    blocks = usual_blocks(snapshot.conclusion.comparisons["train"], changes, len(snapshot.runs))
    return math.ceil(blocks / len(plan.train))


def _steps(scheduler: Scheduler, snapshot: Snapshot, blocks: int) -> Steps[None]:
    def predict(configurations: Sequence[Params]) -> Floats:
        return snapshot.surrogate.costs(configurations)  # it is fitted only if it is needed

    walk = Walk(scheduler, snapshot.judge, snapshot.recommended, blocks)
    ablation = yield from walk.ablation(snapshot.conclusion.recommended, predict)
    scheduler.record.trust_runs()
    scheduler.record.set_fact(FACT, ablation)
