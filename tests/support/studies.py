"""Small studies, and whole runs of them with a real record but no MLflow and no report."""

import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from tuning import Result, Study
from tuning.driver import complete
from tuning.execution.executor import Options
from tuning.execution.registry import create_executor
from tuning.opening import Outputs, open_study
from tuning.study.planning import plan_of

ROOT = Path(__file__).parents[2]
RECORDS = ROOT / "tests/tuning/records"


def study(**changes):
    """Gives a small Taguchi study of a built-in solver, with some keys changed."""
    keys = {
        "name": "test",
        "solver": "bfoa",
        "instances": ["mkp-3x20-0.5-1", "mkp-3x20-0.5-2"],
        "parameters": {"N": [10, 20, 30], "S": [1, 2, 3], "L": [1, 2, 3]},
        "strategy": {"kind": "taguchi", "replicates": 2},
    }
    return Study(**keys | changes)


def plan(**changes):
    """Gives the plan of `study(**changes)`."""
    return plan_of(study(**changes))


def run_quickly(study, out, *, executor="local", workers=None, stop_after=None, checks_state=False):
    """Runs a study or resumes it, and gives its `Result`.

    Args:
        study: a `Study`, or the path of its file.
        out: the folder that gets the study's folder.
        executor: its name in the registry.
        workers: how many runs are made at a time.
        stop_after: the study is interrupted once it has so many runs.
        checks_state: whether a function's failures are checked in a fresh process, as they are for
            users. Each check starts a new interpreter.
    """
    if not isinstance(study, Study):
        study = Study.load(study)
    plan = plan_of(study)
    if plan.fresh_process is None and not checks_state:
        plan = replace(plan, fresh_process=False)
    return run_plan(plan, create_executor(plan, Options(executor, workers)), out, stop_after)


def run_plan(plan, executor, out, stop_after=None):
    """Does what `run_quickly` does, with a plan and an executor that the test has made."""
    outputs = Outputs(out, tracking=False, report=False)
    with open_study(plan, outputs, time.monotonic()) as opened, suppress(_Stopped):
        if stop_after is not None:
            _stop_at(stop_after, executor, opened.record)
        if not opened.is_finished:
            complete(opened.plan, opened.record, executor, wall=opened.wall)
    return Result(out / plan.study.name)


class _Stopped(Exception):
    pass


def _stop_at(runs, executor, record):
    collect = executor.collect

    def collect_until_stopped(queue, patience):
        if record.run_count() >= runs:
            raise _Stopped
        return collect(queue, patience)

    executor.collect = collect_until_stopped
