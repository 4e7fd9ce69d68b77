"""A finished run. Workers make these, so this module imports nothing heavy."""

import time
from collections.abc import Sequence
from typing import NamedTuple

from tuning.targets.evaluator import Outcome, RunKey, Task


class Run(NamedTuple):
    configuration: int
    stage: str
    block: int
    instance: int
    seed: int
    status: str
    value: int | float | None
    evaluations: int | None
    seconds: float | None
    node: str
    finished: float  # seconds since 1970
    message: str | None = None
    curve: Sequence[float] = ()  # only on its way into the record; see `Record.curves`

    @classmethod
    def of(cls, task: Task, outcome: Outcome, node: str) -> "Run":
        return cls(*task[:5], *outcome[:4], node, time.time(), *outcome[4:])

    @property
    def key(self) -> RunKey:
        return self[:3]
