"""The soak's studies, and what is wrong with one after its faults."""

import json
import shutil
from pathlib import Path

import pandas as pd
from mlflow import MlflowClient

from experiments.soak import solver
from tuning import Result, Study
from tuning.driver import complete
from tuning.execution.executor import Options
from tuning.execution.registry import create_executor
from tuning.storage.beginning import begin
from tuning.storage.folder import writing
from tuning.study.planning import plan_of
from tuning.tracking.store import PARENT_RUN

NAME = "study"
_KEY = ["configuration", "stage", "instance", "seed"]
_SCRIPT = 'case $(hostname) in soak-host*) sleep 0.7;; esac\necho "$@" | cksum | cut -c1-4\n'
_SLOW = 'solver.function = "solver.py:slow"'
_COMMAND = 'solver.command = ["sh", "solve.sh", "{x}", "{y}", "{seed}"]'
_LEVELS = "parameters = { x = [0.1, 0.3, 0.9], y = [0.2, 0.6, 0.8] }\nlimits.timeout = 5"
_RANGES = "parameters = { x = { low = 0.0, high = 1.0 }, y = { low = 0.0, high = 1.0 } }"
_VALUE = 'objectives.value.kind = "mean"'
_TIME = 'objectives.work.kind = "time"\nlimits.cutoff = 150'
KINDS = ["grid", "search", "command", "auto", "short runs", "capping"]


def write(kind: str, seed: int, runs: int, folder: Path) -> None:
    """Writes a study and its solver into a folder.

    Args:
        kind: one of `KINDS`.
        seed: that of the study.
        runs: it has about so many slow runs, or as much time in short ones.
        folder: where the files go.
    """
    lines = {
        "grid": [_SLOW, _LEVELS, _VALUE, _design("grid", runs)],
        "search": [_SLOW, _RANGES, _VALUE, f"strategy = {{ runs = {runs}, batch = 8 }}"],
        "command": [_COMMAND, _LEVELS, _VALUE, _design("taguchi", runs)],
        "auto": [_SLOW, _RANGES, _VALUE, f'strategy = {{ runs = {runs}, batch = "auto" }}'],
        "short runs": [_SLOW.replace("slow", "quick"), _LEVELS, _VALUE, _design("grid", 15 * runs)],
        "capping": [_SLOW, _RANGES, _TIME, f"strategy.runs = {runs}"],
    }[kind]
    usual = [f"seed = {seed}", 'instances = ["a", "b"]', "confirmation.replicates = 5"]
    (folder / f"{NAME}.toml").write_text("\n".join(usual + lines))
    (folder / "solve.sh").write_text(_SCRIPT)
    shutil.copy(solver.__file__, folder)


def _design(kind: str, runs: int) -> str:
    return f'strategy = {{ kind = "{kind}", replicates = {max(runs // 18, 2)} }}'


def findings(folder: Path, out: Path, earlier: list[pd.DataFrame]) -> list[str]:
    """Says what is wrong with a finished study.

    Args:
        folder: it has the study's file.
        out: it has the study's results.
        earlier: the study's runs at each of its stops.
    """
    result = Result(out / NAME)
    study = Study.load(folder / f"{NAME}.toml")
    runs = result.runs
    checks = {
        "a run is there twice": runs.duplicated(_KEY).any(),
        "a recorded run was lost": any(_lacks(runs, before) for before in earlier),
        "MLflow has other runs": tracked(out) != (len(result.configurations), len(runs)),
    }
    if study.strategy.get("batch") == "auto":  # no other study has the same proposals
        values = [
            solver.figures({"x": x, "y": y}, instance, seed)["value"]
            for x, y, instance, seed in runs[["params.x", "params.y", "instance", "seed"]].values
        ]
        checks["a run has another value"] = values != runs["value"].tolist()
        checks["runs are missing"] = (runs["stage"] == "tune").sum() != study.strategy["runs"]
    else:
        expected = _undisturbed(study, folder / "undisturbed")
        checks["the runs differ"] = not _timeless(runs).equals(_timeless(expected.runs))
        checks["the export differs"] = json.dumps(result.export()) != json.dumps(expected.export())
    return [finding for finding, holds in checks.items() if holds]


def _lacks(runs: pd.DataFrame, before: pd.DataFrame) -> bool:
    """Whether an earlier run is gone. One that was made anew has other seconds."""
    columns = [*_KEY, "seconds"]
    now = set(runs[columns].itertuples(index=False))
    then = set(before[columns].itertuples(index=False))
    return not then <= now


def _timeless(runs: pd.DataFrame) -> pd.DataFrame:
    return runs.drop(columns=["seconds", "node"])


def tracked(out: Path) -> tuple[int, int]:
    """Counts the finished children in MLflow, and the runs that they stand for."""
    client = MlflowClient(f"sqlite:///{out / 'mlflow.db'}")
    everywhere = [experiment.experiment_id for experiment in client.search_experiments()]
    finished = client.search_runs(everywhere, "status = 'FINISHED'", max_results=50_000)
    children = [run for run in finished if PARENT_RUN in run.data.tags]
    counts = []
    for child in children:
        counts += [count for key, count in child.data.metrics.items() if key.endswith("runs")]
    return len(children), int(sum(counts))


def _undisturbed(study: Study, folder: Path) -> Result:
    plan = plan_of(study)
    with writing(folder) as record:
        begin(record, plan)
        complete(plan, record, create_executor(plan, Options("local")))
    return Result(folder)
