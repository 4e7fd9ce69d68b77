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
SIMULATED = 64


@dataclass(frozen=True)
class Stopwatch(Solver):
    """Solves nothing, and takes a set time over it."""

    seconds: float = 0
    sleeps: bool = False
    unequal: bool = False  # 1 run in 50 takes 100 times as long

    def run(self, instance: Any, params: Mapping[str, Any], seed: int, limits: Limits) -> Run:
        chance = random.Random(f"{seed} {params}") if self.unequal else random
        seconds = self.seconds * (100 if self.unequal and chance.random() < 0.02 else 1)
        if seconds:
            (time.sleep if self.sleeps else scale_peers.spin)(seconds)
        return Run(dict(params), seed, 1000 + seed % 97, 1, seconds, [])


class Measured(NamedTuple):
    rate: float  # runs a second, once the workers have started
    busy: float  # the share of that time in which workers were inside a run
    seconds: float  # of the whole study, until MLflow has caught up
    megabytes: float  # the driver's peak
    cpu_ms: float  # of the driver, for each run
    report_seconds: float = math.nan  # of `swarmtune report`, from its start
    report_megabytes: float = math.nan


def study(runs: int, workers: int, *, with_report: bool = False, **behaviour: Any) -> Measured:
    from experiments.scale import Stopwatch  # by its full name, which workers can import

    chosen = tuning.Study(
        name="scale",
        solver="bfoa",
        instances=["mkp-5x100-0.25-1", "mkp-5x100-0.25-2"],
        parameters={"N": [10, 20, 30, 40, 50], "L": [1, 2, 3, 4, 5]},
        strategy={"kind": "grid", "replicates": runs // 50},
    )
    declared = [getattr(registry.get("bfoa"), field.name) for field in fields(Solver)]
    stand_in = patch.object(registry, "get", return_value=Stopwatch(*declared, **behaviour))
    started, used = time.monotonic(), time.process_time()
    with tempfile.TemporaryDirectory() as out, stand_in:
        result = run_study(chosen, Outputs(Path(out)), Options("ray", workers))
        seconds, used = time.monotonic() - started, time.process_time() - used
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        report = _report(result.folder) if with_report else ()
    ends, lengths = result.tuning_runs[["finished", "seconds"]].to_numpy().T
    # Workers start one after another; with many, that takes this small machine a while.
    start, end = np.quantile(ends, [0.5 if workers > WORKERS else 0.1, 1])
    inside, rate = (ends - start).clip(0, lengths).sum(), (ends > start).sum() / (end - start)
    busy = inside / (end - start) / workers
    return Measured(rate, busy, seconds, megabytes, 1000 * used / runs, *report)


def _report(folder: Path) -> tuple[float, float]:
    started, out = time.monotonic(), folder / "again"
    words = [sys.executable, "-m", "swarmtune", "report", str(folder), "--out", str(out)]
    subprocess.run(words, check=True, capture_output=True)
    return time.monotonic() - started, (out / "report.html").stat().st_size / 1e6


def apart(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(function, *arguments, **options).result()


def on_ray(peer: Callable[[int, int, float], float], runs: int, seconds: float) -> float:
    with connected(None, WORKERS):
        return peer(runs, WORKERS, seconds)


def rate() -> None:
    seconds = 0.02
    ours, bare = [], []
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
    rows = [
        [name, f"{one:.1f}", f"{one * seconds / WORKERS:.1%}", f"{rates['swarmtune'] / one:.2f}"]
        for name, one in rates.items()
    ]
    echo_table(["runs of 20 ms", "runs a second", "busy", "ours over it"], rows, "<>")


def unequal() -> None:
    found = apart(study, 1000, WORKERS, seconds=0.02, unequal=True)
    echo(f"With runs of 20 ms, and 1 in 50 of 2 s, the workers were {found.busy:.1%} busy.")


def size() -> None:
    small, large = (apart(study, runs, WORKERS, with_report=True) for runs in (50_000, 500_000))
    rows = [
        [name, f"{a:,.{places}f}", f"{b:,.{places}f}", f"{b / a:.2f}"]
        for name, a, b, places in zip(
            Measured._fields, small, large, (0, 0, 1, 0, 3, 1, 2), strict=True
        )
        if name != "busy"
    ]
    echo_table(["an instant solver", "50,000 runs", "500,000", "ratio"], rows, "<>")


def simulated() -> None:
    rows = []
    for seconds, runs in ((0.02, 200_000), (1.0, 6_000)):
        found = apart(study, runs, SIMULATED, seconds=seconds, sleeps=True)
        rows.append([seconds, f"{found.rate:,.0f}", f"{found.busy:.1%}", f"{found.cpu_ms:.2f}"])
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
