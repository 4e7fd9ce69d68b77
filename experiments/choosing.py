"""What the search costs the driver, beside Optuna's TPE, and how busy it keeps two workers.

python -m experiments.choosing
"""

import dataclasses
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from experiments.tuners import ours
from experiments.tuners.tasks import Task, task
from solvers.parameters import Params
from tuning.analysis.snapshot import Snapshot
from tuning.cli.terminal import echo, echo_table

BUDGETS = (500, 5_000, 50_000)
WORKERS = 2
STUDY = """
solver = "bfoa"
instances.train = ["mkp-10x250-0.25-1", "mkp-10x250-0.5-2", "mkp-10x250-0.75-3"]
limits.seconds = 0.2
strategy.runs = 500
confirmation.replicates = 2
"""


def milliseconds_a_run(chosen: Task, runs: int, sampler: str) -> float:
    """Processor time of the whole search, less that of its runs."""
    solving = 0.0

    def timed(params: Params, instance: object, seed: int) -> float:
        nonlocal solving
        started = time.process_time()
        gap = chosen.value(params, instance, seed)
        solving += time.process_time() - started
        return gap

    started = time.process_time()
    ours.search(dataclasses.replace(chosen, value=timed), runs, 1, sampler=sampler)
    return 1000 * (time.process_time() - started - solving) / runs


def busy_shares() -> tuple[float, float]:
    """From the first tuning run's start to the last one's end: the share of the workers' time
    inside a run, and the share in which they also had a processor."""
    samples, used = [], {}
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "busy.toml").write_text(STUDY)
        command = [sys.executable, "-m", "swarmtune", "run", "busy.toml", f"--workers={WORKERS}"]
        with psutil.Popen(command, cwd=scratch, stdout=subprocess.DEVNULL) as driver:
            while driver.poll() is None:
                with suppress(psutil.Error):
                    for child in driver.children(recursive=True):
                        if "tuning.execution.runner" in " ".join(child.cmdline()):
                            used[child.pid] = sum(child.cpu_times()[:2])
                samples.append((time.time(), sum(used.values())))
                time.sleep(0.5)
        runs = Snapshot(Path(scratch, "results", "busy")).tuning_runs
    span = [(runs["finished"] - runs["seconds"]).min(), runs["finished"].max()]
    available = WORKERS * np.ptp(span)
    processor = np.ptp(np.interp(span, *np.transpose(samples)))
    return runs["seconds"].sum() / available, processor / available


def main() -> None:
    rows = []
    for chosen in (task("bfoa", evaluations=500), task("function")):
        chosen.value(chosen.space.baseline(), chosen.train[0], 1)  # loads the kernel
        for runs in BUDGETS:
            own, tpe = (milliseconds_a_run(chosen, runs, name) for name in ("swarmtune", "tpe"))
            about = [chosen.space.solver.name, len(chosen.space.parameters), f"{runs:,}"]
            rows.append([*about, f"{own:.2f}", f"{tpe:.2f}", f"{own / tpe:.2f}"])
    echo_table(["space", "parameters", "runs", "ours (ms a run)", "tpe", "ratio"], rows, "<>")
    echo(
        "Two workers were in a run for {:.1%} of the time, on a core for {:.1%}.".format(
            *busy_shares()
        )
    )


if __name__ == "__main__":
    main()
