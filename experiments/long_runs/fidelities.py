"""The search with fidelities: beside itself without them, and beside other tuners at equal cost.

python -m experiments.long_runs.fidelities [--tasks A,B] [--tuners A,B] [--log FILE]

A budget counts full runs. SMAC_PYTHON names an interpreter that has smac and dehb. `lcbench` needs
onnxruntime, and the folder of YAHPO Gym's data in YAHPO_DATA.
"""

import itertools
import time
from dataclasses import replace
from typing import Any

import pandas as pd

from experiments.long_runs import peers
from experiments.long_runs.tasks import FORMULAS, fidelity_task
from experiments.tuners import ours
from experiments.tuners.results import fill, parser_with_log, test_cost, with_error, words
from experiments.tuners.tasks import SETS, TuningTask
from experiments.tuners.variants import TunerFunction
from solvers.parameters import Params
from tuning.cli.terminal import echo_table

TASKS = [*SETS, "pyvrp", *FORMULAS, "lcbench"]
BUDGET = 125
LCBENCH_BUDGET = 30


def full_runs_only(task: TuningTask, budget: int, seed: int) -> Params:
    """Gives what the search recommends if the limit is one number."""
    return ours.search(replace(task, fidelities=None), budget, seed)


COLUMNS: dict[str, tuple[TunerFunction, float]] = {  # the tuner, and its share of the budget
    "defaults": (lambda task, budget, seed: task.space.baseline(), 0),
    "full x4": (full_runs_only, 4),
    "full": (full_runs_only, 1),
    "range": (ours.search, 1),
    "range x1.2": (ours.search, 1.2),
    "dehb": (peers.dehb, 1),
    "smac": (peers.smac, 1),
    "hyperband": (peers.hyperband, 1),
}


def tune_and_score(tuner: str, name: str, repetition: int) -> dict[str, Any]:
    """Makes one tuning of a task, and gives its entry for the log."""
    task = fidelity_task(name, repetition)
    tune, share = COLUMNS[tuner]
    budget = LCBENCH_BUDGET if name.startswith("lcbench") else BUDGET
    started = time.monotonic()
    params = tune(task, round(share * budget), repetition)
    seconds = time.monotonic() - started
    return {"cost": test_cost(task, name, params, repetition), "params": params, "seconds": seconds}


def applies(name: str, tuner: str) -> bool:
    """Only where short runs do not help is a larger budget with them of interest."""
    return tuner != "range x1.2" or name in FORMULAS


def show(log: pd.DataFrame, names: list[str], tuners: list[str]) -> None:
    """Prints the mean cost of each tuner on each task."""
    shown = {key: with_error(costs) for key, costs in log.groupby(["cell", "tuner"])["cost"]}
    rows = [[name, *(shown.get((name, tuner), "-") for tuner in tuners)] for name in names]
    echo_table(["task", *tuners], rows, "<>")


def main() -> None:
    parser = parser_with_log(__doc__, repetitions=10)
    parser.add_argument("--tasks", type=words, default=TASKS)
    parser.add_argument("--tuners", type=words, default=list(COLUMNS))
    options = parser.parse_args()
    jobs = [job for job in itertools.product(options.tasks, options.tuners) if applies(*job)]
    show(fill(options, jobs, tune_and_score), options.tasks, options.tuners)


if __name__ == "__main__":
    main()
