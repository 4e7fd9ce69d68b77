"""Runs a study from end to end: choose, confirm, conclude."""

import logging
import os
import time
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from solvers.solver import whole
from tuning import record as records
from tuning.analysis.confirmation import compare
from tuning.analysis.result import Result
from tuning.bench import RecordedBench
from tuning.progress import showing
from tuning.resuming import begin_or_resume
from tuning.strategies.strategy import Bench, Recommendation, comparable_gaps
from tuning.studies.blocks import Stage
from tuning.studies.plan import Plan, resolve
from tuning.studies.study import Study
from tuning.tracking.store import choose_store
from tuning.tracking.tracker import tracking
from tuning.workers import cluster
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
    workers = None if workers is None else whole("workers", workers, 1)
    store = choose_store(tracking_uri, Path(out))
    address = address or os.environ.get("RAY_ADDRESS") or None
    if address:
        cluster.check_address(address)
    folder = Path(out) / plan.study.name

    with ExitStack() as stack:
        record = stack.enter_context(records.writing(folder))
        begin_or_resume(record, plan)
        stack.enter_context(records.shared_with_readers(record))
        stack.enter_context(tracking(folder, store))
        if record.fact("conclusion") is None:
            done, total = sum(record.run_counts().values()), sum(plan.runs().values())
            state = f"Resuming after {done:,} of" if done else "Starting"
            _log.info("%s up to %s runs in %s", state, f"{total:,}", folder)
            with showing(total, progress) as shown, ExitStack() as ray:
                bench = RecordedBench(
                    plan, record, lambda: _start_pool(ray, plan, address, workers), shown
                )
                recommendation = plan.strategy.choose(bench)
                _require_a_success(record)
                record.set_fact("conclusion", conclude(plan, bench, recommendation))
        else:
            _log.info("The study in %s has finished; no run is repeated.", folder)
    return Result(folder)


def _require_a_success(record: records.Record) -> None:
    failed, message = record.failures()
    if failed == sum(record.run_counts().values()):
        raise RunFailed(f"all {failed:,} runs failed, so nothing can be recommended. {message}")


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


def _start_pool(stack: ExitStack, plan: Plan, address: str | None, workers: int | None) -> "Pool":
    ray = stack.enter_context(cluster.connected(address, workers))
    from tuning.workers import pool  # imports Ray, which `connected` had to set up first

    count = min(workers or max(ray.cpus, 1), sum(plan.runs().values()))
    _log.info("Workers: %d. A machine's first run also compiles the solver.", count)
    if (batch := plan.strategy.describe().get("batch")) and count > 2 * batch:
        _log.warning(
            "At first only %d runs are under way at a time. To use all workers, start a study with "
            "batch = %d under [strategy].",
            2 * batch,
            count,
        )
    instances = [*plan.train, *plan.test]
    return stack.enter_context(pool.started(ray, count, plan.solver.name, plan.limits, instances))
