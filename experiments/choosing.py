"""What the search costs the driver, beside Optuna's TPE, and how busy it keeps two workers.

python -m experiments.choosing [--only usual|wide|busy]

Only the strategy's own processor time counts. The record and the scheduler, which cost the same for
every sampler, are measured by `experiments.scale`.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import psutil

from experiments.tuners import ours, simulated
from experiments.tuners.in_memory import FormulaExecutor, run_choosing, scheduler_in_memory
from experiments.tuners.tasks import TuningTask, task
from tuning.analysis.snapshot import Snapshot
from tuning.cli.terminal import echo, echo_table
from tuning.execution import runner

BUDGETS = (500, 5_000, 50_000)
WIDTHS = (50, 200, 800)  # parameters
WIDE_TIME = 400 * simulated.USUAL_TIME
WIDE_RUNS = 2500  # 800 parameters may not have much fewer
WORKERS = 2
STUDY = """
solver = "bfoa"
instances.train = ["mkp-10x250-0.25-1", "mkp-10x250-0.5-2", "mkp-10x250-0.75-3"]
limits.seconds = 0.2
strategy = { runs = 500, batch = 8 }
confirmation.replicates = 2
"""


def milliseconds_a_run(tuning_task: TuningTask, budget: int, sampler: str = "swarmtune") -> float:
    """Gives the processor time that a search spends in its strategy, for each run.

    Args:
        tuning_task: what is tuned.
        budget: in runs, or in the task's time.
        sampler: the name of what proposes the configurations.
    """
    seconds = 0.0

    def timed(method: Callable[..., Any], *arguments: Any) -> Any:
        nonlocal seconds
        started = time.process_time()
        returned = method(*arguments)
        seconds += time.process_time() - started
        return returned

    table = ours.budget_table(tuning_task, budget) | {"sampler": sampler}
    plan = ours.plan_for(tuning_task, 1, table)
    timed_methods: dict[str, Any] = {
        name: partial(timed, getattr(plan.strategy, name))
        for name in ("start", "ask", "tell", "recommend")
    }
    with scheduler_in_memory(plan) as scheduler, patch.multiple(plan.strategy, **timed_methods):
        chosen = run_choosing(scheduler, FormulaExecutor(partial(ours.answer, tuning_task)))
    return 1000 * seconds / chosen.runs


def busy_shares() -> tuple[float, float]:
    """Gives the share of the workers' time inside a run, and the share on a processor.

    That time is from the first tuning run's start to the last one's end.
    """
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "busy.toml").write_text(STUDY)
        command = [sys.executable, "-m", "swarmtune", "run", "busy.toml", f"--workers={WORKERS}"]
        moments, processor_seconds = _watch_runners(command, scratch)
        runs = Snapshot(Path(scratch, "results", "busy")).tuning_runs
    span = [(runs["finished"] - runs["seconds"]).min(), runs["finished"].max()]
    available = WORKERS * np.ptp(span)
    on_processor = np.ptp(np.interp(span, moments, processor_seconds))
    return runs["seconds"].sum() / available, on_processor / available


def _watch_runners(command: list[str], folder: str) -> tuple[list[float], list[float]]:
    """Runs a command. Gives some moments, and the processor time of its runners up to each."""
    moments = []
    processor_seconds = []
    by_process = {}
    with psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as driver:
        while driver.poll() is None:
            with suppress(psutil.Error):
                for child in driver.children(recursive=True):
                    if runner.__name__ in " ".join(child.cmdline()):
                        times = child.cpu_times()
                        by_process[child.pid] = times.user + times.system
            moments.append(time.time())
            processor_seconds.append(sum(by_process.values()))
            time.sleep(0.5)
    return moments, processor_seconds


def show_usual() -> None:
    """Prints the cost of choosing in spaces of a usual size."""
    rows = []
    for tuning_task in (task("bfoa", evaluations=500), task("function")):
        space = tuning_task.space
        tuning_task.value(space.baseline(), tuning_task.train[0], 1)  # loads the kernel
        for runs in BUDGETS:
            with_ours = milliseconds_a_run(tuning_task, runs)
            with_tpe = milliseconds_a_run(tuning_task, runs, "tpe")
            figures = [f"{with_ours:.2f}", f"{with_tpe:.2f}", f"{with_ours / with_tpe:.2f}"]
            rows.append([space.solver.name, len(space.parameters), f"{runs:,}", *figures])
    echo_table(["space", "parameters", "runs", "ours (ms a run)", "tpe", "ratio"], rows, "<>")


def show_wide() -> None:
    """Prints the cost of choosing in wide spaces."""
    rows = []
    for width in WIDTHS:
        solver = simulated.Simulated(width, is_mixed=False)
        for_time = milliseconds_a_run(solver.task(is_timed=True), WIDE_TIME)
        for_gap = milliseconds_a_run(solver.task(is_timed=False), WIDE_RUNS)
        rows.append([width, f"{for_time:.0f}", f"{for_gap:.0f}"])
    echo_table(["parameters", "for a time (ms a run)", "for a gap"], rows, ">")


def show_busy() -> None:
    """Prints how busy two workers are in a real search."""
    in_run, on_core = busy_shares()
    echo(f"Two workers were in a run for {in_run:.1%} of the time, on a core for {on_core:.1%}.")


def main() -> None:
    parts = {"usual": show_usual, "wide": show_wide, "busy": show_busy}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    for name, show in parts.items():
        if only in (None, name):
            show()


if __name__ == "__main__":
    main()
