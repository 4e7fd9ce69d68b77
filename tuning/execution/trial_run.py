"""One run of a plan's baseline, as a worker would make it, with nothing recorded."""

import pickle
import tempfile
from collections import deque
from contextlib import closing

from tuning.execution.runner import Job
from tuning.execution.worker import Worker
from tuning.runs.blocks import Stage
from tuning.runs.run import FinishedRun, RunKey
from tuning.study.plan import Plan

SHOWN_LINES = 40


def try_baseline(plan: Plan) -> tuple[FinishedRun, str]:
    """On the first instance. Also gives a user's solver's call, and the end of its output."""
    task = plan.task(RunKey(0, Stage.TUNE, 0), plan.target.space.baseline())._replace(instance=0)
    evaluator = pickle.dumps(plan.target.evaluator(verbose=True))
    instance = pickle.dumps(plan.train[0].packed(ships=False))
    with tempfile.NamedTemporaryFile("r", errors="replace") as file:
        job = Job(evaluator, plan.timeout, plan.target.starts_processes, file.name)
        with closing(Worker(job, lambda _: instance)) as worker:
            run = worker.run_one(task)
        call = file.readline()
        output = "".join(deque(file, SHOWN_LINES))
    return run, call + output[-100 * SHOWN_LINES :]
