"""What runs inside an actor: it keeps instances prepared, and makes batches of runs."""

import socket
import time
from collections.abc import Sequence
from typing import Any

import ray

from solvers import registry
from solvers.solver import Limits
from tuning.record import RunRow
from tuning.workers.task import Task


class Worker:
    def __init__(self, solver: str, limits: Limits, instances: Sequence[Any]) -> None:
        self._solver, self._limits = registry.get(solver), limits
        self._stored = instances  # references into Ray's object store
        self._instances: dict[int, Any] = {}
        self._node = socket.gethostname()

    def run(self, tasks: Sequence[Task]) -> list[RunRow]:
        return [self._run(task) for task in tasks]

    def _run(self, task: Task) -> RunRow:
        if task.instance not in self._instances:
            self._instances[task.instance] = ray.get(self._stored[task.instance])
        run = self._solver.run(self._instances[task.instance], task.params, task.seed, self._limits)
        return RunRow(
            task.configuration,
            task.stage,
            task.block,
            task.instance,
            task.seed,
            "ok",
            run.value,
            run.evaluations,
            run.seconds,
            self._node,
            time.time(),
        )
