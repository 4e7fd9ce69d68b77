"""Searches with and without `few_changes`, on a simulated solver with many idle options.

Of its 24 options, 3 save time, 6 lose time when they are changed, and 15 do nothing.
"""

import argparse
import math
import random
import statistics
import tempfile
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat

from threadpoolctl import threadpool_limits

import tuning
from solvers.parameters import Params
from tuning.cli.terminal import echo_table

LEVELS = (0, 1, 2)  # the first is the default
OPTIONS = [f"option{number}" for number in range(24)]
GAINS = (0.5, 0.3, 0.15)  # in the logarithm of the time, at the last level
LOSSES = (0.8, 0.4, 0.3, 0.2, 0.1, 0.05)
NOISE = 0.3
CUTOFF = 50


def true_time(params: Params, task: int) -> float:
    """Gives a configuration's median time, as a share of the defaults'."""
    names = random.Random(task).sample(OPTIONS, len(OPTIONS))
    effects = [*(-gain for gain in GAINS), *LOSSES]
    pairs = zip(names, effects, strict=False)
    return math.exp(sum(effect * float(params[name] or 0) / 2 for name, effect in pairs))


def searched(task: int, runs: int, few_changes: bool) -> Params:
    """Gives the recommendation of one search."""
    study = tuning.Study(
        name="idle",
        solver={"external": "idle"},
        instances=["a"],
        parameters={name: {"levels": LEVELS, "default": 0} for name in OPTIONS},
        objectives={"work": {"kind": "time"}},
        limits={"cutoff": CUTOFF},
        strategy={"runs": runs, "few_changes": few_changes},
        seed=task,
    )
    with threadpool_limits(1), tempfile.TemporaryDirectory() as out:
        tuner = tuning.Tuner(study, out=out, tracking=False, report=False)
        while asked := tuner.ask(8):
            for run in asked:
                luck = random.Random(f"{run.seed} {run.params}").gauss(0, NOISE)
                work = true_time(run.params, task) * math.exp(luck)
                cutoff = run.limits["cutoff"]
                tuner.tell(run, {"work": min(work, cutoff), "solved": work < cutoff})
        return tuner.result().params


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--searches", type=int, default=20)
    parser.add_argument("--first", type=int, default=100, help="the number of the first search")
    parser.add_argument("--runs", type=int, default=200)
    options = parser.parse_args()
    tasks = range(options.first, options.first + options.searches)
    rows: list[list[object]] = []
    for few_changes in (False, True):
        with ProcessPoolExecutor() as pool:
            found = list(pool.map(searched, tasks, repeat(options.runs), repeat(few_changes)))
        times = list(map(true_time, found, tasks))
        error = statistics.stdev(times) / math.sqrt(len(times))
        changes = statistics.fmean(sum(map(bool, params.values())) for params in found)
        rows.append([few_changes, f"{changes:.1f}", f"{statistics.fmean(times):.2f} ± {error:.2f}"])
    rows.append(["the best", len(GAINS), f"{math.exp(-sum(GAINS)):.2f}"])
    echo_table(["few_changes", "changes", "time over the defaults'"], rows, "<>")


if __name__ == "__main__":
    main()
