"""Runs a study from end to end, with an executor."""

import time

from tuning.analysis.snapshot import Snapshot
from tuning.driver import complete
from tuning.execution.executor import Options
from tuning.execution.interrupts import no_interrupt_lost
from tuning.execution.registry import create_executor
from tuning.opening import Outputs, open_study
from tuning.progress import Callback
from tuning.study.planning import plan_of
from tuning.study.study import Study


@no_interrupt_lost()
def run_study(
    study: Study,
    outputs: Outputs,
    options: Options,
    *,
    shows_progress: bool = False,
    callback: Callback | None = None,
    started: float | None = None,
) -> Snapshot:
    """Runs a study or resumes it, and gives it when it has finished.

    Args:
        study: as the user wrote it.
        outputs: where its results go.
        options: where its runs are made.
        shows_progress: whether to show it on standard error.
        callback: it sees the progress, and may end the choosing.
        started: from when its wall time counts, by `time.monotonic`, if not from now.
    """
    started = started or time.monotonic()
    plan = plan_of(study)
    executor = create_executor(plan, options)
    with open_study(plan, outputs, started) as opened:
        if not opened.is_finished:
            complete(
                opened.plan,
                opened.record,
                executor,
                wall=opened.wall,
                shows_progress=shows_progress,
                callback=callback,
            )
        return opened.finish()
