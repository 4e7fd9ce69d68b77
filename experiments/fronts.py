"""The hypervolume of each tuner's front of gap against time, on unseen instances.

python -m experiments.fronts [--tasks A,B] [--tuners A,B] [--runs 400] [--repetitions 5]

A run's time is the processor's, and a member's is scored as a share of the defaults', which run by
turns with it. A hypervolume is a share of the box between the best means of any front, and a point
a tenth beyond the worst of the defaults and of all that no front beats.
"""

import dataclasses
import itertools
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.tuners import optuna_peers, outside_peers
from experiments.tuners.in_memory import FormulaExecutor, run_choosing, scheduler_in_memory
from experiments.tuners.ours import answer, plan_for
from experiments.tuners.results import (
    add_to_log,
    is_logged,
    logged,
    parser_with_log,
    seeds_of,
    with_error,
    words,
)
from experiments.tuners.tasks import TuningTask, first_test_seed, task
from solvers.parameters import Params, show_all
from tuning.cli.terminal import echo_table, notify
from tuning.objectives.front import non_dominated
from tuning.space.parameter import Floats
from tuning.strategies.search.schedule import BATCH
from tuning.targets.task import Task

TEST_RUNS = 45  # of each member
OBJECTIVES = {"value": {"kind": "gap"}, "seconds": {"kind": "mean"}}


def ours(tuning_task: TuningTask, runs: int, seed: int) -> list[Params]:
    """Gives the search's front, for a task whose runs give a gap and seconds."""

    def figures(run: Task) -> dict[str, float]:
        gap, seconds = answer(tuning_task, run)
        return {"value": gap, "seconds": seconds}

    # A study that measures seconds would otherwise size its batches by the workers.
    plan = plan_for(tuning_task, seed, {"runs": runs, "batch": BATCH}, OBJECTIVES)
    with scheduler_in_memory(plan) as scheduler:
        recommendation = run_choosing(scheduler, FormulaExecutor(figures)).recommendation
    return [recommendation.params, *recommendation.other_members]


TUNERS: dict[str, Callable[[TuningTask, int, int], list[Params]]] = {
    "defaults": lambda tuning_task, runs, seed: [tuning_task.space.baseline()],
    "swarmtune": ours,
    "nsga-ii": optuna_peers.nsga_front,
    "tpe": optuna_peers.tpe_front,
    "parego": outside_peers.smac_front,
}


def timed(tuning_task: TuningTask) -> TuningTask:
    """Gives the same task, with runs that give their processor time after their gap."""
    made: dict[tuple[str, int, int], Any] = {}
    prepared: set[int] = set()

    def value(params: Params, instance: Any, seed: int) -> Any:
        if id(instance) not in prepared:  # its first run also prepares it
            prepared.add(id(instance))
            tuning_task.value(tuning_task.space.baseline(), instance, 0)
        key = (show_all(params), id(instance), seed)
        if key not in made:
            began = time.process_time()
            gap = tuning_task.value(params, instance, seed)
            made[key] = (gap, time.process_time() - began)
        return made[key]

    return dataclasses.replace(tuning_task, value=value)


def scored_front(name: str, tuner: str, runs: int, seed: int) -> list[list[float]]:
    """Tunes, and gives each member's mean gap, and its time as a share of the defaults'.

    Args:
        name: that of the task.
        tuner: one of `TUNERS`.
        runs: the tuner's budget.
        seed: that of the repetition.
    """
    tuning_task = timed(task(name))
    front = TUNERS[tuner](tuning_task, runs, seed)
    sides = [tuning_task.space.baseline(), *front]
    instances = itertools.islice(itertools.cycle(tuning_task.test), TEST_RUNS)
    first_seed = first_test_seed(seed) + 10**6 * seed  # others' solvers take only the lower bits
    by_block = []
    for run_seed, instance in enumerate(instances, first_seed):
        by_block.append([tuning_task.value(params, instance, run_seed) for params in sides])
    (_, default_seconds), *members = np.mean(by_block, axis=0)
    return [[gap, seconds / default_seconds] for gap, seconds in members]


def hypervolume(costs: Floats) -> float:
    """Gives the area that some rows of two costs dominate, up to the point (1, 1)."""
    inside = np.minimum(costs[np.argsort(costs[:, 0])], 1)
    widths = np.diff(inside[:, 0], append=1)
    return float(widths @ (1 - np.minimum.accumulate(inside[:, 1])))


def hypervolumes(log: pd.DataFrame) -> "pd.Series[float]":
    """Gives the hypervolume of each front in the log of one task."""
    everything = np.vstack(log["front"].tolist())
    defaults = np.vstack(log["front"][log["tuner"] == "defaults"].tolist()).mean(axis=0)
    best = everything.min(axis=0)
    worst = np.maximum(everything[non_dominated(everything)].max(axis=0), defaults)
    return log["front"].map(lambda front: hypervolume((front - best) / (1.1 * (worst - best))))


def show_hypervolumes(log: pd.DataFrame) -> None:
    """Prints a row for each task, and a column for each tuner."""
    rows = []
    for name, entries in log.groupby("task"):
        by_tuner = hypervolumes(entries).groupby(entries["tuner"])
        cells = {tuner: with_error(volumes) for tuner, volumes in by_tuner}
        rows.append([name, *(cells.get(tuner, "-") for tuner in TUNERS)])
    echo_table(["task", *TUNERS], rows, "<>")


def main() -> None:
    parser = parser_with_log(__doc__, repetitions=5)
    parser.add_argument("--tasks", type=words, default=["bafsa", "bffsa", "pyvrp"])
    parser.add_argument("--tuners", type=words, default=list(TUNERS)[1:])
    parser.add_argument("--runs", type=int, default=400)
    parser.set_defaults(log=Path("fronts.jsonl"))
    options = parser.parse_args()
    tuners = ["defaults", *options.tuners]
    for seed, name, tuner in itertools.product(seeds_of(options), options.tasks, tuners):
        job = {"task": name, "tuner": tuner, "runs": options.runs, "seed": seed}
        if is_logged(options.log, job):
            continue
        began = time.monotonic()
        front = scored_front(name, tuner, options.runs, seed)
        add_to_log(options.log, job | {"front": front})
        notify(f"{tuner} {name} #{seed}: {len(front)} in {time.monotonic() - began:.0f} s")
    show_hypervolumes(pd.DataFrame(logged(options.log)).query("runs == @options.runs"))


if __name__ == "__main__":
    main()
