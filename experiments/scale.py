"""How busy the workers are, how many one driver can feed, and what a large study costs.

python -m experiments.scale [rate] [unequal] [size] [simulated]

Each study runs in a process of its own, with its record and its MLflow store. `rate` needs
`pip install "ray[tune]"`.
"""

import argparse
import math
import multiprocessing
import os
import random
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
import pandas as pd

import tuning
from experiments import scale_peers
from solvers import registry
from solvers.solver import Limits, Run, Solver
from tuning.cli.terminal import echo, echo_table, notify
from tuning.execution.executor import Options
from tuning.execution.ray.cluster import connected
from tuning.opening import Outputs
from tuning.running import run_study

WORKERS = 2
ROUNDS = 3
SIMULATED = 64  # workers that only sleep
DECIMALS = {  # of the measurements that `size` shows
    "rate": 0,
    "seconds": 1,
    "megabytes": 0,
    "cpu_ms": 3,
    "report_seconds": 1,
    "report_megabytes": 2,
}


@dataclass(frozen=True)
class Stopwatch(Solver):
    """Solves nothing, and takes a set time over it."""

    seconds: float = 0
    sleeps: bool = False
    unequal: bool = False  # 1 run in 50 takes 100 times as long

    def run(self, instance: Any, params: Mapping[str, Any], seed: int, limits: Limits) -> Run:
        seconds = self.seconds
        if self.unequal and random.Random(f"{seed} {params}").random() < 0.02:
            seconds *= 100
        if seconds and self.sleeps:
            time.sleep(seconds)
        elif seconds:
            scale_peers.spin(seconds)
        return Run(dict(params), seed, 1000 + seed % 97, 1, seconds, [])


class Measured(NamedTuple):
    """The measurements of one study."""

    rate: float  # runs a second, once the workers have started
    busy: float  # the share of that time in which workers were inside a run
    seconds: float  # of the whole study, until MLflow has caught up
    megabytes: float  # the driver's peak
    cpu_ms: float  # of the driver, for each run
    report_seconds: float = math.nan  # of `swarmtune report`, from its start
    report_megabytes: float = math.nan


def study(runs: int, workers: int, *, with_report: bool = False, **behaviour: Any) -> Measured:
    """Runs a grid whose solver is a `Stopwatch`, and measures it.

    Args:
        runs: how many the grid has.
        workers: how many make them.
        with_report: whether `swarmtune report` is measured too.
        behaviour: the fields of the `Stopwatch`.
    """
    from experiments.scale import Stopwatch  # by its full name, which workers can import

    grid = tuning.Study(
        name="scale",
        solver="bfoa",
        instances=["mkp-5x100-0.25-1", "mkp-5x100-0.25-2"],
        parameters={"N": [10, 20, 30, 40, 50], "L": [1, 2, 3, 4, 5]},
        strategy={"kind": "grid", "replicates": runs // 50},
    )
    declared = [getattr(registry.get("bfoa"), field.name) for field in fields(Solver)]
    stand_in = patch.object(registry, "get", return_value=Stopwatch(*declared, **behaviour))
    started = time.monotonic()
    processor_started = time.process_time()
    with tempfile.TemporaryDirectory() as out, stand_in:
        snapshot = run_study(grid, Outputs(Path(out)), Options("ray", workers))
        seconds = time.monotonic() - started
        cpu_ms = 1000 * (time.process_time() - processor_started) / runs
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        report = _report(snapshot.folder) if with_report else ()
    runs_a_second, busy = _steady_pace(snapshot.tuning_runs, workers)
    return Measured(runs_a_second, busy, seconds, megabytes, cpu_ms, *report)


def _steady_pace(runs: pd.DataFrame, workers: int) -> tuple[float, float]:
    """Gives the runs a second and the workers' busy share, once all workers have started."""
    ends, lengths = runs[["finished", "seconds"]].to_numpy().T
    left_out = 0.1
    if workers > WORKERS:  # they start one after another, which takes this small machine a while
        left_out = 0.5
    start, end = np.quantile(ends, [left_out, 1])
    inside_runs = (ends - start).clip(0, lengths).sum()
    return (ends > start).sum() / (end - start), inside_runs / (end - start) / workers


def _report(folder: Path) -> tuple[float, float]:
    """Gives the seconds that `swarmtune report` takes, and the megabytes of its page."""
    started = time.monotonic()
    out = folder / "again"
    words = [sys.executable, "-m", "swarmtune", "report", str(folder), "--out", str(out)]
    subprocess.run(words, check=True, capture_output=True)
    return time.monotonic() - started, (out / "report.html").stat().st_size / 1e6


def apart(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """Calls a function in a fresh process, and gives what it returns."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(function, *arguments, **options).result()


def on_ray(peer: Callable[[int, int, float], float], runs: int, seconds: float) -> float:
    """Gives the rate of a peer from `scale_peers` that needs a running Ray."""
    with connected(None, WORKERS):
        return peer(runs, WORKERS, seconds)


def rate() -> None:
    """Prints our rate of short runs, beside that of other ways to make them."""
    seconds = 0.02
    ours = []
    bare = []
    for _ in range(ROUNDS):  # these two are close, so they take turns
        ours.append(apart(study, 4000, WORKERS, seconds=seconds).rate)
        bare.append(apart(on_ray, scale_peers.bare, 4000, seconds))
        notify(f"swarmtune {ours[-1]:.1f}, bare {bare[-1]:.1f}")
    rates = {
        "swarmtune": np.median(ours),
        "one Ray call a run, nothing recorded": np.median(bare),
        "Optuna's n_jobs, in memory": apart(scale_peers.n_jobs, 1000, WORKERS, seconds),
        "Ray Tune with Optuna and MLflow": apart(on_ray, scale_peers.ray_tune, 60, seconds),
    }
    rows = []
    for name, runs_a_second in rates.items():
        busy = runs_a_second * seconds / WORKERS
        ratio = rates["swarmtune"] / runs_a_second
        rows.append([name, f"{runs_a_second:.1f}", f"{busy:.1%}", f"{ratio:.2f}"])
    echo_table(["runs of 20 ms", "runs a second", "busy", "ours over it"], rows, "<>")


def unequal() -> None:
    """Prints how busy the workers are when a few runs take very long."""
    measured = apart(study, 1000, WORKERS, seconds=0.02, unequal=True)
    echo(f"With runs of 20 ms, and 1 in 50 of 2 s, the workers were {measured.busy:.1%} busy.")


def size() -> None:
    """Prints what ten times as many runs cost."""
    small = apart(study, 50_000, WORKERS, with_report=True)
    large = apart(study, 500_000, WORKERS, with_report=True)
    rows = []
    for name, places in DECIMALS.items():
        of_small = getattr(small, name)
        of_large = getattr(large, name)
        figures = [f"{of_small:,.{places}f}", f"{of_large:,.{places}f}"]
        rows.append([name, *figures, f"{of_large / of_small:.2f}"])
    echo_table(["an instant solver", "50,000 runs", "500,000", "ratio"], rows, "<>")


def simulated() -> None:
    """Prints how busy one driver keeps many sleeping workers."""
    rows = []
    for seconds, runs in ((0.02, 200_000), (1.0, 6_000)):
        measured = apart(study, runs, SIMULATED, seconds=seconds, sleeps=True)
        rows.append(
            [seconds, f"{measured.rate:,.0f}", f"{measured.busy:.1%}", f"{measured.cpu_ms:.2f}"]
        )
    echo_table(["seconds a run", "runs a second", "busy", "driver's ms a run"], rows, ">")


def main() -> None:
    parts = {part.__name__: part for part in (rate, unequal, size, simulated)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    os.environ |= scale_peers.QUIET
    for name in parser.parse_args().parts:
        parts[name]()


if __name__ == "__main__":
    main()
