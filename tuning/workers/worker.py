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

MAX_MESSAGE = 2000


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
        instance, block = self._instances[task.instance], task[:5]
        try:
            run = self._solver.run(instance, task.params, task.seed, self._limits)
        except (OSError, ImportError):
            raise  # the machine's fault and not the configuration's, so it is not recorded
        except Exception as error:
            message = f"{type(error).__name__}: {error}"[-MAX_MESSAGE:]
            return RunRow(*block, "failed", None, None, None, self._node, time.time(), message)
        return RunRow(
            *block, "ok", run.value, run.evaluations, run.seconds, self._node, time.time()
        )
