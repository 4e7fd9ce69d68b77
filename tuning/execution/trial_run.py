"""Makes one run of a plan's baseline as a worker would make it, and records nothing."""

import pickle
import tempfile
from collections import deque
from contextlib import closing

from tuning.execution.runner import RunnerSetup
from tuning.execution.worker import Worker
from tuning.runs.blocks import Stage
from tuning.runs.run import FinishedRun, RunKey
from tuning.study.plan import Plan

SHOWN_LINES = 40
SHOWN_CHARACTERS = 100 * SHOWN_LINES


def try_baseline(plan: Plan) -> tuple[FinishedRun, str]:
    """Runs the baseline once, on the first training instance.

    Args:
        plan: the study to try.

    Returns:
        The run, and a text with the call of a user's solver and the end of its output.
    """
    key = RunKey(configuration=0, stage=Stage.TUNE, block=0)
    task = plan.task(key, plan.target.space.baseline())._replace(instance=0)
    evaluator = pickle.dumps(plan.target.evaluator(verbose=True))
    instance = pickle.dumps(plan.train[0].packed(ships=False))
    with tempfile.NamedTemporaryFile("r", errors="replace") as file:
        job = RunnerSetup(evaluator, plan.timeout, plan.target.starts_processes)
        job = job._replace(output_file=file.name, memory=plan.needs.memory)
        with closing(Worker(job, lambda _: instance)) as worker:
            run = worker.run_one(task)
        call = file.readline()
        last_lines = "".join(deque(file, maxlen=SHOWN_LINES))
    return run, call + last_lines[-SHOWN_CHARACTERS:]
