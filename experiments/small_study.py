"""Times whole commands on a small study, beside Optuna with and without MLflow.

It also measures how long a study of many short runs waits for MLflow at its end.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tuning.cli.terminal import echo, echo_table
from tuning.storage.folder import reading
from tuning.tracking.store import QUIET

SOLVER = """
import random
import time


def solve(params, instance, seed):
    end = time.process_time() + {seconds}
    while time.process_time() < end:
        pass
    cost = 1 + (params["x"] - 2) ** 2 + (params["y"] - 0.3) ** 2 + abs(params["N"] - 40) / 50
    return cost + (params["kind"] != "b") + random.Random(seed).random() / 10
"""

STUDY = """
solver.function = "solver.py:solve"
instances = ["a", "b", "c", "d"]
objectives.value.kind = "mean"
strategy = {{ kind = "search", runs = {runs} }}

[parameters]
x = {{ low = -5.0, high = 5.0, default = 0.0 }}
y = {{ low = 0.0, high = 1.0, default = 0.5 }}
N = {{ low = 5, high = 100, default = 10 }}
kind = {{ levels = ["a", "b", "c"], default = "a" }}
"""

PEER = """
import sys

import optuna
from solver import solve

is_tracked = "--mlflow" in sys.argv
if is_tracked:
    import mlflow

    mlflow.set_tracking_uri("sqlite:///mlflow.db")
    mlflow.set_experiment("study")


def objective(trial):
    trial.suggest_float("x", -5, 5)
    trial.suggest_float("y", 0, 1)
    trial.suggest_int("N", 5, 100)
    trial.suggest_categorical("kind", ["a", "b", "c"])
    value = solve(trial.params, "a", trial.number)
    if is_tracked:
        with mlflow.start_run():
            mlflow.log_params(trial.params)
            mlflow.log_metric("value", value)
    return value


optuna.create_study(sampler=optuna.samplers.TPESampler(seed=1)).optimize(objective, {runs})
"""

_RUN = ["-m", "swarmtune", "run", "study.toml"]
COMMANDS = {
    "Optuna alone": ["peer.py"],
    "Optuna with MLflow": ["peer.py", "--mlflow"],
    "--local --no-tracking": [*_RUN, "--local", "--no-tracking"],
    "--local": [*_RUN, "--local"],
    "on a private Ray": _RUN,
}
PEERS = {
    "--local --no-tracking": "Optuna alone",
    "--local": "Optuna with MLflow",
    "on a private Ray": "Optuna with MLflow",
}


def _timed(words: list[str], place: Path, runs: int, seconds: float) -> tuple[float, float]:
    """Gives how long a command takes in a new folder, and how long after a study's last run."""
    with tempfile.TemporaryDirectory(dir=place) as scratch:
        Path(scratch, "solver.py").write_text(SOLVER.format(seconds=seconds))
        Path(scratch, "study.toml").write_text(STUDY.format(runs=runs))
        Path(scratch, "peer.py").write_text(PEER.format(runs=runs))
        variables = os.environ | QUIET | {"PYTHONSAFEPATH": ""}
        started = time.time()
        done = subprocess.run(
            [sys.executable, *words], cwd=scratch, env=variables, capture_output=True, text=True
        )
        ended = time.time()
        if done.returncode or "MLflow lacks" in done.stderr:
            raise RuntimeError(done.stderr)
        last_run = ended
        if "run" in words:
            with reading(Path(scratch, "results", "study")) as record:
                (last_run,) = record.latest_times(1)
    return ended - started, ended - last_run


def _side_by_side(place: Path, repetitions: int) -> None:
    times: dict[str, list[float]] = {name: [] for name in COMMANDS}
    for _ in range(repetitions):
        for name, words in COMMANDS.items():
            whole, _ = _timed(words, place, runs=200, seconds=0)
            times[name].append(whole)
    medians = {name: statistics.median(seconds) for name, seconds in times.items()}
    rows = []
    for name, median in medians.items():
        ratio = f"{median / medians[PEERS[name]]:.2f}" if name in PEERS else ""
        spread = f"{min(times[name]):.1f} to {max(times[name]):.1f}"
        rows.append([name, f"{median:.2f}", spread, ratio, PEERS.get(name, "")])
    echo(f"200 instant runs, medians of {repetitions}")
    echo_table(["command", "seconds", "range", "ratio", "over"], rows, "<>>><")


def _last_wait(place: Path) -> None:
    rows = []
    for name in ("--local", "on a private Ray"):
        whole, tail = _timed(COMMANDS[name], place, runs=2000, seconds=0.02)
        _, untracked = _timed([*COMMANDS[name], "--no-tracking"], place, runs=2000, seconds=0.02)
        seconds = [f"{figure:.1f}" for figure in (whole, tail, untracked)]
        rows.append([name, *seconds, f"{(tail - untracked) / whole:.1%}"])
    echo("2,000 runs that each compute for 20 ms")
    header = [
        "command",
        "seconds",
        "after the last run",
        "the same without MLflow",
        "MLflow's share",
    ]
    echo_table(header, rows, "<>")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repetitions", type=int, default=5)
    parser.add_argument("--place", type=Path, default=Path(), help="a folder on the disk to use")
    parser.add_argument("--only", choices=["small", "wait"])
    options = parser.parse_args()
    if options.only != "wait":
        _side_by_side(options.place, options.repetitions)
    if options.only != "small":
        _last_wait(options.place)


if __name__ == "__main__":
    main()
