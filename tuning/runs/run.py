"""A finished run. Workers make these, so this module imports nothing heavy."""

import math
import time
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from tuning.targets.evaluator import OWN_FIGURES, Outcome, RunKey, Task
from tuning.targets.terms import CAPPED


class FinishedRun(NamedTuple):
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
    cutoff: float | None = None  # this run's limit
    figures: Mapping[str, Any] | None = None
    curve: Sequence[float] = ()  # only on its way into the record; see `Record.curves`

    @classmethod
    def of(cls, task: Task, outcome: Outcome, node: str) -> "FinishedRun":
        rest = outcome.message, task.terms.limit, outcome.figures, outcome.curve
        return cls(*task[:5], *outcome[:4], node, time.time(), *rest)

    @property
    def has_failed(self) -> bool:
        """A run that its cutoff or cap ended has not."""
        return self.message is not None

    @property
    def key(self) -> RunKey:
        return self[:3]


def measured(run: FinishedRun, figure: str, is_time: bool) -> float | None:
    """What the objective gets. A capped run's time is a lower bound, and that of one which the
    cutoff ended is infinite. Such a run may lack its other figures."""
    if run.has_failed:
        return None
    found: Any = getattr(run, figure) if figure in OWN_FIGURES else (run.figures or {}).get(figure)
    if not is_time:
        return None if found is None else float(found)
    if run.status == CAPPED:
        return float(max(found or 0, run.cutoff or 0))
    return float(found) if run.status == "ok" else math.inf
