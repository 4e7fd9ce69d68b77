"""What the search costs the driver, beside Optuna's TPE, and how busy it keeps two workers.

python -m experiments.choosing [--only usual|wide|busy]
"""

import argparse
import dataclasses
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from experiments.tuners import ours, simulated
from experiments.tuners.tasks import Task, task
from solvers.parameters import Params
from tuning.analysis.snapshot import Snapshot
from tuning.cli.terminal import echo, echo_table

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


def milliseconds_a_run(chosen: Task, budget: int, sampler: str = "swarmtune") -> float:
    """Processor time of the whole search, less that of its runs."""
    solving, made = 0.0, 0

    def timed(params: Params, instance: object, seed: int, *limit: float) -> float:
        nonlocal solving, made
        started = time.process_time()
        value = chosen.value(params, instance, seed, *limit)
        solving, made = solving + time.process_time() - started, made + 1
        return value

    started = time.process_time()
    ours.search(dataclasses.replace(chosen, value=timed), budget, 1, sampler=sampler)
    return 1000 * (time.process_time() - started - solving) / made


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


def say_usual() -> None:
    rows = []
    for chosen in (task("bfoa", evaluations=500), task("function")):
        chosen.value(chosen.space.baseline(), chosen.train[0], 1)  # loads the kernel
        for runs in BUDGETS:
            own, tpe = (milliseconds_a_run(chosen, runs, name) for name in ("swarmtune", "tpe"))
            about = [chosen.space.solver.name, len(chosen.space.parameters), f"{runs:,}"]
            rows.append([*about, f"{own:.2f}", f"{tpe:.2f}", f"{own / tpe:.2f}"])
    echo_table(["space", "parameters", "runs", "ours (ms a run)", "tpe", "ratio"], rows, "<>")


def say_wide() -> None:
    rows = []
    for width in WIDTHS:
        solver = simulated.Simulated(width, is_mixed=False)
        jobs = (solver.task(is_timed=True), WIDE_TIME), (solver.task(is_timed=False), WIDE_RUNS)
        rows.append([width, *(f"{milliseconds_a_run(*job):.0f}" for job in jobs)])
    echo_table(["parameters", "for a time (ms a run)", "for a gap"], rows, ">")


def say_busy() -> None:
    echo(
        "Two workers were in a run for {:.1%} of the time, on a core for {:.1%}.".format(
            *busy_shares()
        )
    )


def main() -> None:
    parts = {"usual": say_usual, "wide": say_wide, "busy": say_busy}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    for say in [parts[only]] if only else parts.values():
        say()


if __name__ == "__main__":
    main()
