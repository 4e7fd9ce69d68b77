"""Ablates a finished study, with more runs in its record."""

import logging
import math
from contextlib import closing
from pathlib import Path

from swarmtune.errors import InputError, plural
from tuning import driver
from tuning.analysis.snapshot import Snapshot
from tuning.execution.executor import Options
from tuning.execution.interrupts import no_interrupt_lost
from tuning.execution.progress import showing
from tuning.execution.registry import create_executor
from tuning.execution.repeats import WithoutRepeats, made_in
from tuning.execution.scheduler import RecordingScheduler, Scheduler
from tuning.runs.blocks import Stage
from tuning.stages.ablation.changes import Changes
from tuning.stages.ablation.size import most_configurations, usual_blocks
from tuning.stages.ablation.walk import Walk
from tuning.storage.ablation import FACT
from tuning.storage.folder import writing
from tuning.storage.origin import as_recorded, study_in
from tuning.storage.record import Record
from tuning.storage.resume import begin_or_resume
from tuning.strategies.registry import plan_of
from tuning.strategies.strategy import Strategy
from tuning.study.plan import MAX_RUNS, Plan
from tuning.study.study import Study


@no_interrupt_lost()
def ablate_study(
    folder: Path, study: Study | None, replicates: int | None, options: Options, progress: bool
) -> Snapshot:
    snapshot = Snapshot(folder)
    conclusion = snapshot.conclusion
    if conclusion.recommended == conclusion.baseline:
        raise InputError(f"the study in {folder} recommends the defaults, so no change was made.")
    if replicates is not None and replicates < 1:
        raise InputError(f"replicates must be 1 or more; found {replicates}.")
    if snapshot.ablation and replicates is None:
        return snapshot
    with writing(folder) as record:
        plan = _plan_in(record, study)
        changes = len(Changes(plan.target.space, snapshot.recommended).names)
        usual = usual_blocks(conclusion.comparisons["train"], changes, len(snapshot.runs))
        seeds = 1 if plan.is_deterministic else replicates or math.ceil(usual / len(plan.train))
        blocks = seeds * len(plan.train)
        if (runs := most_configurations(changes) * blocks) > MAX_RUNS:
            raise InputError(f"that would take about {runs:,} runs. Use fewer replicates.")
        logging.getLogger("swarmtune").info(
            "Ablating %s in up to about %s runs", plural(changes, "change"), f"{runs:,}"
        )
        with record.shared_with_readers():
            _walk(plan, record, snapshot, blocks, options, runs, progress)
            record.publish()
            driver.refresh_report(snapshot := Snapshot(folder))
    return snapshot


def _plan_in(record: Record, study: Study | None) -> Plan[Strategy]:
    """It must still be the study that the record is of."""
    chosen = as_recorded(study or study_in(record), record)
    try:
        begin_or_resume(record, plan := driver.as_begun(plan_of(chosen), record))
    except InputError as error:
        cause = str(error).partition(". Give this study")[0].rstrip(".")
        cure = "It needs the study as it was run" + "; name its file with --study" * (not study)
        raise InputError(f"{cause}. {cure}.") from None
    return plan


def _walk(
    plan: Plan[Strategy],
    record: Record,
    snapshot: Snapshot,
    blocks: int,
    options: Options,
    runs: int,
    progress: bool,
) -> None:
    executor = create_executor(plan, options)
    with showing(None, progress, animated=executor.in_background) as shown, closing(executor):
        scheduler: Scheduler = RecordingScheduler(plan, record, executor, shown, runs_left=runs)
        if plan.is_deterministic:
            scheduler = WithoutRepeats(scheduler, plan.instance_of, made_in(record, list(Stage)))
        walk = Walk(plan, snapshot.recommended, scheduler, snapshot.objective, blocks)
        number = snapshot.conclusion.recommended
        found = walk.ablation(number, lambda many: snapshot.surrogate.costs(many))
    record.trust_runs()
    record.set_fact(FACT, found)
