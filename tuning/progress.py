"""What the `callback` of `run` sees."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tuning.runs.blocks import Stage
from tuning.runs.figures import STANDARD_FIGURES
from tuning.runs.run import FinishedRun
from tuning.stages.scheduler import Scheduler


@dataclass(frozen=True, kw_only=True)
class Progress:
    """How far a study is. The `callback` of `run` gets one whenever runs have ended.

    Attributes:
        stage: that of the latest run: `tune`, `runoff`, `confirm` or `test`.
        runs: how many have ended, those from before a resume included.
        failed: how many of those have failed.
        planned: the most runs that the study can make. None if a budget in time decides that, or
            if a limit is a range.
        seconds: the time since this call of `run` began to make runs.
        latest: the runs that have just ended. Each has its `params`, `instance`, `seed` and
            `status`, and its figures, such as `value` and `seconds`. Where a limit is a range, it
            has its `fidelity` too.
        folder: that of the study. `tuning.Result(folder).export()` gives its leaders so far.
    """

    stage: str
    runs: int
    failed: int
    planned: int | None
    seconds: float
    latest: list[dict[str, Any]]
    folder: Path


Callback = Callable[[Progress], object]


class Watcher:
    """Shows a callback the progress, and ends the choosing if it returns a true value.

    Args:
        callback: the user's.
        scheduler: that of the study.
        started: when the driver began, by `time.monotonic`.
    """

    def __init__(self, callback: Callback, scheduler: Scheduler, started: float) -> None:
        self._callback = callback
        self._scheduler = scheduler
        self._started = started
        self._runs = scheduler.record.run_count()
        self._failed, _ = scheduler.record.failures()

    def note(self, runs: Sequence[FinishedRun]) -> None:
        """Takes the runs that have just been recorded."""
        self._runs += len(runs)
        self._failed += sum(run.outcome.has_failed for run in runs)
        progress = Progress(
            stage=runs[-1].stage,
            runs=self._runs,
            failed=self._failed,
            planned=self._scheduler.plan.planned_runs(),
            seconds=time.monotonic() - self._started,
            latest=[self._described(run) for run in runs],
            folder=self._scheduler.record.folder,
        )
        if self._callback(progress) and progress.stage == Stage.TUNE:
            self._scheduler.end_choosing()

    def _described(self, run: FinishedRun) -> dict[str, Any]:
        described = dict(run.outcome.figures or {})
        described |= {name: run.outcome.figure(name) for name in STANDARD_FIGURES}
        fidelities = self._scheduler.plan.fidelities
        if fidelities:
            described["fidelity"] = run.fidelity or fidelities.high
        return described | {
            "params": dict(self._scheduler.params_of(run.configuration)),
            "instance": self._scheduler.plan.instances[run.instance].name,
            "seed": run.seed,
            "status": str(run.outcome.status),
        }
