"""A plan as its workers get it, and one run of it without Ray."""

import pickle
import tempfile
from collections import deque
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

from tuning.own.entries import Entry
from tuning.own.solver import OwnSolver
from tuning.record import RunRow
from tuning.studies.blocks import Stage, seed_of
from tuning.studies.plan import Plan
from tuning.workers.built_in import BuiltIn
from tuning.workers.task import Job, Task
from tuning.workers.worker import Worker

SHOWN_LINES = 40


def job_of(plan: Plan, ships: bool, *, transcript: str | None = None) -> Job:
    """`ships` is for workers that do not have the user's files."""
    if isinstance(plan.solver, OwnSolver):
        return Job(pickle.dumps(plan.solver.maker(ships, transcript)), plan.timeout, is_own=True)
    return Job(pickle.dumps(BuiltIn(replace(plan.solver), plan.limits)), plan.timeout)


def packed_instances(plan: Plan, ships: bool) -> Iterator[bytes]:
    for instance in [*plan.train, *plan.test]:
        yield pickle.dumps(instance.packed(ships) if isinstance(instance, Entry) else instance)


def try_one(plan: Plan) -> tuple[RunRow, str]:
    """The baseline on the first instance. Also gives a user's solver's call and last output."""
    task = Task(0, Stage.TUNE.value, 0, 0, seed_of(plan.seed, Stage.TUNE, 0), plan.space.baseline())
    first = next(packed_instances(plan, ships=False))
    with tempfile.NamedTemporaryFile("r", errors="replace") as file:
        job = job_of(plan, ships=False, transcript=file.name)
        with closing(Worker(job, lambda _: first)) as worker:
            run = (worker.run([task]).finished or worker.run([]).finished)[0]
        call, output = file.readline(), "".join(deque(file, SHOWN_LINES))
    return run, call + output[-100 * SHOWN_LINES :]
