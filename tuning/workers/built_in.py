"""Makes the runs of a built-in solver."""

from dataclasses import dataclass
from typing import Any

from solvers.solver import Limits, Solver
from tuning.studies.blocks import Stage
from tuning.workers.task import Ended, Task


@dataclass(frozen=True)
class BuiltIn:
    solver: Solver
    limits: Limits

    def set_up(self, scratch: str) -> None:
        pass

    def prepare(self, instance: Any, task: Task) -> None:
        self.solver.warm_up(instance, task.params)

    def make(self, instance: Any, task: Task) -> Ended:
        run = self.solver.run(instance, task.params, task.seed, self.limits)
        curve = run._curve if task.stage in (Stage.CONFIRM, Stage.TEST) else ()
        return Ended("ok", run.value, run.evaluations, run.seconds, None, curve)
