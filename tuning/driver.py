"""Runs a study from end to end: choose, confirm, conclude."""

import logging
import os
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from instances.errors import InputError
from solvers.solver import whole
from tuning import record as records
from tuning.analysis.confirmation import compare
from tuning.analysis.result import Result
from tuning.bench import RecordedBench
from tuning.jobs import job_of, packed_instances
from tuning.progress import showing
from tuning.report.files import is_current
from tuning.resuming import begin_or_resume
from tuning.strategies.strategy import Bench, Recommendation, comparable_gaps
from tuning.studies.blocks import Stage
from tuning.studies.plan import Plan, resolve
from tuning.studies.study import Study
from tuning.tracking.store import choose_store
from tuning.tracking.tracker import tracking
from tuning.workers import cluster
from tuning.workers.scouts import Scouts
from tuning.workers.task import RunFailed

if TYPE_CHECKING:
    from tuning.workers.pool import Pool

_log = logging.getLogger("swarmtune")


def run(
    study: Study | str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] = "results",
    workers: int | None = None,
    address: str | None = None,
    tracking_uri: str | None = None,
    progress: bool = True,
) -> Result:
    """Runs a study in the folder `out/<name>`, or resumes it there.

    `study` may be a file or a bundled study's name. `workers` defaults to one for each CPU.
    `address` (or `RAY_ADDRESS`) names a Ray cluster; without it a private one is started.
    `tracking_uri` (or `MLFLOW_TRACKING_URI`) replaces the MLflow store `out/mlflow.db`.
    """
    plan = resolve(study if isinstance(study, Study) else Study.load(study))
    return run_plan(plan, Path(out), workers, address, tracking_uri, progress)


def run_plan(
    plan: Plan,
    out: Path,
    workers: int | None = None,
    address: str | None = None,
    tracking_uri: str | None = None,
    progress: bool = True,
) -> Result:
    workers = None if workers is None else whole("workers", workers, 1)
    store = choose_store(tracking_uri, out)
    address = address or os.environ.get("RAY_ADDRESS") or None
    if address:
        cluster.check_address(address)
    folder = out / plan.study.name
    if "working_dir_files" in folder.absolute().parts:
        _log.warning("Ray deletes a job's folder. To keep the results, give --out a full path.")

    with ExitStack() as stack:
        record = stack.enter_context(records.writing(folder))
        begin_or_resume(record, plan)
        stack.enter_context(records.shared_with_readers(record))
        stack.enter_context(tracking(folder, store))
        if record.fact("conclusion") is None:
            done, total = sum(record.run_counts().values()), sum(plan.runs().values())
            record.set_fact("planned", total)
            state = f"Resuming after {done:,} of" if done else "Starting"
            _log.info("%s up to %s runs in %s", state, f"{total:,}", folder)
            with showing(total, progress) as shown, ExitStack() as ray:
                start = partial(_start_pool, ray, plan, record, address, workers)
                choose_and_confirm(plan, RecordedBench(plan, record, start, shown), record)
        else:
            _log.info("The study in %s has finished; no run is repeated.", folder)
        result = Result(folder)
        _report(result)
    return result


def _report(result: Result) -> None:
    """The study is done by now, and must not seem to have failed."""
    try:
        if not is_current(result, result.folder):
            result.report()
    except Exception as error:
        if os.environ.get("SWARMTUNE_TRACEBACK"):
            raise
        _log.warning("The report is not written (%s). `swarmtune report` tries again.", error)


def choose_and_confirm(plan: Plan, bench: RecordedBench, record: records.Record) -> None:
    recommendation = plan.strategy.choose(bench)
    failed, message = record.failures()
    if failed == sum(record.run_counts().values()):
        raise RunFailed(f"all {failed:,} runs failed, so nothing can be recommended. {message}")
    conclusion = conclude(plan, bench, recommendation)
    record.set_fact("conclusion", conclusion | {"references": bench.references.settled})


def conclude(plan: Plan, bench: Bench, recommendation: Recommendation) -> dict[str, Any]:
    sides = {"recommended": recommendation.params, "baseline": plan.space.baseline()}
    requests = {
        stage: [bench.request(params, label, stage, blocks) for label, params in sides.items()]
        for stage, blocks in plan.confirmations.items()
    }
    comparisons = {}
    for stage, (ours, baseline) in requests.items():
        role, instances = ("test", plan.test) if stage == Stage.TEST else ("train", plan.train)
        gaps = comparable_gaps(bench, [ours, baseline], len(instances))
        comparisons[role] = compare(gaps[0], gaps[1], len(instances))
        failed = [int(np.isnan(bench.gaps(side)).sum()) for side in (ours, baseline)]
        if any(failed):
            comparisons[role] |= {"failed": failed[0], "baseline_failed": failed[1]}
        if ours == baseline:  # one set of runs served both sides
            comparisons[role] |= {"verdict": "same", "runs": len(ours.blocks)}
    return {
        "recommended": ours.configuration,
        "baseline": baseline.configuration,
        "comparisons": comparisons,
        "findings": recommendation.findings,
        "finished": time.time(),
    }


def _start_pool(
    stack: ExitStack, plan: Plan, record: records.Record, address: str | None, workers: int | None
) -> "Pool":
    ray = stack.enter_context(cluster.connected(address, workers and workers * plan.cpus))
    from tuning.workers.crew import Crew  # imports Ray, which `connected` had to set up first
    from tuning.workers.pool import Pool

    sizes = ray.nodes().values()
    count = workers or sum(size // plan.cpus for size in sizes)
    if ray.is_private and not count:
        raise InputError(
            f"limits.cpus is {plan.cpus}, and this machine has {sum(sizes)}. Lower it, or use a "
            "cluster with --address."
        )
    most = count if ray.is_private else workers
    following = "" if most else " for now; more as the cluster grows"
    _log.info("Workers: %d%s. A machine's first run also compiles the solver.", count, following)
    if (batch := plan.strategy.describe().get("batch")) and count > 2 * batch:
        _log.warning(
            "At first only %d runs are under way at a time. To use all workers, start a study with "
            "batch = %d under [strategy].",
            2 * batch,
            count,
        )
    ships = not ray.is_private
    crew = Crew(ray, most, plan.cpus, job_of(plan, ships), packed_instances(plan, ships))
    stack.callback(crew.disband)
    done = sum(record.run_counts().values())
    return Pool(ray, crew, Scouts(done > record.failures()[0]), sum(plan.runs().values()) - done)
