"""Runs `swarmtune tune`, and measures the exported file in the solver itself, on fresh runs.

A task is `SOLVER:FAMILY`, or `SOLVER:MODEL` for a model of MIPLIB 3. `cp-sat:one-FAMILY` sets
cpsat-autotune beside us on one model, each on one core; CPSAT_AUTOTUNE_PYTHON names its Python.
Each task's result is stored as it comes, so the same command resumes.
"""

import argparse
import json
import math
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from experiments.open_solvers.families import FAMILIES
from experiments.open_solvers.solving import Solve, Solved, solved
from tuning import Result
from tuning.cli.terminal import echo_table
from tuning.space.parameter import Json

CORES = 2
FAMILY_WALL = 120  # seconds
LEAST_WALL = 60  # seconds, for a single model
SOLVES_IN_WALL = 50  # of the defaults, for a single model
GIVEN_MODELS = range(18)
UNSEEN_MODELS = range(100, 112)
FRESH_SEEDS = range(1, 9)
LIMIT = 60  # seconds
EMPHASES = ("easycip", "feasibility", "hardlp", "optimality")  # of SCIP, for solving to the end
TOLERANCE = 2e-4  # twice HiGHS's gap


def _all_solved(solves: list[Solve]) -> list[Solved]:
    with ProcessPoolExecutor(CORES) as pool:
        return list(pool.map(solved, solves))


def _tuned(solver: str, models: list[Path], wall: float, folder: Path, *flags: str) -> Json:
    """Runs the two commands as a user would."""
    swarmtune = [sys.executable, "-m", "swarmtune"]
    words = ["tune", solver, *map(str, models), "--wall", str(wall), *flags]
    began = time.monotonic()
    subprocess.run([*swarmtune, *words], cwd=folder, check=True, capture_output=True)
    seconds = time.monotonic() - began
    result = Result(folder / "results" / solver)
    export = [*swarmtune, "export", str(result.folder), "--format", "native"]
    confirmation = result.confirmation
    return {
        "wall": wall,
        "took": seconds,
        "runs": len(result.runs),
        "wrong": int((result.runs["status"] == "wrong").sum()),
        "changes": len(result.params.items() - confirmation["baseline"].items()),
        "verdict": confirmation["verdict"],
        "claimed": confirmation.get("speed_up_interval"),
        "options": subprocess.check_output(export, text=True),
    }


def _beside_autotune(model: Path, cutoff: float, folder: Path) -> tuple[Json, str]:
    python = os.environ.get("CPSAT_AUTOTUNE_PYTHON", sys.executable)
    script = Path(__file__).with_name("autotune_peer.py")
    command = [python, "-P", str(script), str(model), str(FAMILY_WALL), str(cutoff)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as peer:
        ours = _tuned("cp-sat", [model], FAMILY_WALL, folder, "--local")
        theirs, _ = peer.communicate()
    if peer.returncode:
        raise RuntimeError("cpsat-autotune has failed")
    return ours, theirs


def _result_of(task: str, miplib: Path, folder: Path) -> Json:
    solver, _, name = task.partition(":")
    rivals = {}
    if name in FAMILIES:
        given = FAMILIES[name].models(folder / "given", GIVEN_MODELS)
        unseen = FAMILIES[name].models(folder / "unseen", UNSEEN_MODELS)
        fresh = [Solve(solver, model, "", 0, LIMIT) for model in unseen]
        result = _tuned(solver, given, FAMILY_WALL, folder, "--workers", str(CORES))
    elif name.startswith("one-"):
        (model,) = FAMILIES[name.removeprefix("one-")].models(folder / "given", range(1))
        fresh = [Solve(solver, model, "", seed, LIMIT) for seed in range(1, 21)]
        result, rivals["cpsat-autotune"] = _beside_autotune(
            model, 5 * solved(fresh[0]).seconds, folder
        )
    else:
        model = Path(shutil.copy(miplib / f"{name}.mps.gz", folder))
        fresh = [Solve(solver, model, "", seed, LIMIT) for seed in FRESH_SEEDS]
        plain = solved(fresh[0]._replace(seed=0)).seconds
        wall = max(round(SOLVES_IN_WALL * plain), LEAST_WALL)
        result = _tuned(solver, [model], wall, folder, "--workers", str(CORES))
    result["fresh"] = _measured(fresh, {"defaults": "", "tuned": result["options"], **rivals})
    if solver == "scip":
        result["fresh"] |= _best_emphasis(fresh, _mean(result["fresh"]["defaults"]))
    return {"task": task, "rivals": rivals} | result


def _measured(fresh: list[Solve], sides: dict[str, str]) -> dict[str, list[Solved]]:
    """Makes the same fresh runs with each side's options. The sides take turns."""
    solves = [solve._replace(options=text) for solve in fresh for text in sides.values()]
    runs = _all_solved(solves)
    return {side: runs[place :: len(sides)] for place, side in enumerate(sides)}


def _best_emphasis(fresh: list[Solve], usual: float) -> dict[str, list[Solved]]:
    """Picks the emphasis that is best on two other seeds, and measures it on the fresh runs."""
    seeds = [len(fresh) + 1, len(fresh) + 2]
    trials = [fresh[0]._replace(seed=seed, limit=1.5 * usual) for seed in seeds]
    tried = _measured(trials, {name: f"emphasis {name}" for name in EMPHASES})
    best = min(tried, key=lambda name: _mean(tried[name]))
    return _measured(fresh, {"best emphasis": f"emphasis {best}"})


def _mean(runs: list[Solved]) -> float:
    return statistics.fmean(seconds for seconds, _ in runs)


def _disagreements(ours: list[Solved], theirs: list[Solved]) -> int:
    count = 0
    for (_, first), (_, second) in zip(ours, theirs, strict=True):
        if first is not None and second is not None:
            count += not math.isclose(first, second, rel_tol=TOLERANCE)
    return count


def _show(results: list[Json]) -> None:
    rows = []
    speed_ups = []
    for result in results:
        fresh = dict(result["fresh"])
        defaults = fresh.pop("defaults")
        tuned = fresh.pop("tuned")
        speed_ups.append(_mean(defaults) / _mean(tuned))
        rivals = [f"{name} {_mean(defaults) / _mean(runs):.2f}" for name, runs in fresh.items()]
        claimed = " to ".join(f"{end:.2f}" for end in result["claimed"] or ())
        rows.append(
            [
                *(result["task"], f"{_mean(defaults):.2f}"),
                *(f"{result['took']:.0f} of {result['wall']}", result["runs"], result["changes"]),
                *(f"{result['verdict']} {claimed}", f"{speed_ups[-1]:.2f}"),
                f"{result['wrong']}, {_disagreements(tuned, defaults)}",
                " ".join(rivals),
            ]
        )
    rows.append(
        ["geometric mean", *[""] * 5, f"{statistics.geometric_mean(speed_ups):.2f}", "", ""]
    )
    header = ["task", "defaults (s)", "seconds", "runs", "changes", "verdict", "speed-up"]
    echo_table([*header, "wrong: tuning, fresh", "rivals"], rows, "<>>>><>><")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", nargs="+", help="such as highs:auction scip:misc06")
    parser.add_argument("--miplib", type=Path, default=Path("miplib3"), help="has NAME.mps.gz")
    parser.add_argument("--out", type=Path, default=Path("results/open_solvers.jsonl"))
    options = parser.parse_args()
    options.out.parent.mkdir(parents=True, exist_ok=True)
    options.out.touch()
    results = {
        entry["task"]: entry for entry in map(json.loads, options.out.read_text().splitlines())
    }
    for task in options.tasks:
        if task not in results:
            with tempfile.TemporaryDirectory() as scratch:
                results[task] = _result_of(task, options.miplib, Path(scratch))
            with options.out.open("a") as log:
                print(json.dumps(results[task]), file=log)
    _show([results[task] for task in options.tasks])


if __name__ == "__main__":
    main()
