"""How much sooner many workers reach what one reaches with 2,000 runs, on a simulated clock.

python -m experiments.sooner [--tasks A,B] [--workers 1,8,64,512] [--repetitions 10] [--log FILE]

The searches and their runs are real. The runs' lengths are drawn, and proposing takes the processor
time that it takes here. Now and then, the recommendation so far is scored on unseen instances.
"""

import itertools
import math
import random
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from experiments.tuners import ours
from experiments.tuners.clock import SimulatedCluster
from experiments.tuners.in_memory import Answer, scheduler_in_memory
from experiments.tuners.results import (
    add_to_log,
    is_logged,
    logged,
    parser_with_log,
    seeds_of,
    words,
)
from experiments.tuners.tasks import first_test_seed, task
from solvers.parameters import Params, show_all
from tuning.cli.terminal import echo_table, notify
from tuning.space.parameter import Floats
from tuning.strategies.strategy import Strategy

RUNS = 2000
# A run's seconds are log-normal.
MEAN = 60
SIGMA = 1
STEP = 2 ** (1 / 3)  # between two looks at the recommendation
FIRST_LOOK = 500  # in runs that the workers had the time for
RESAMPLES = 2000


class Look(NamedTuple):
    """What the search would have recommended after so many simulated seconds."""

    seconds: float
    params: Params


class _LastLookTaken(Exception):
    pass


class WatchedCluster(SimulatedCluster):
    """Notes what the search would recommend at each look, and stops it after the last.

    Args:
        answer: it gives each task's result.
        search: the strategy that is looked at.
        workers: how many runs go on at once.
        seed: that of the runs' lengths.
    """

    def __init__(self, answer: Answer, search: Strategy, workers: int, seed: int) -> None:
        length = partial(random.Random(seed).lognormvariate, math.log(MEAN) - SIGMA**2 / 2, SIGMA)
        super().__init__(answer, workers, length)
        self.looks: list[Look] = []
        self._search = search
        self._horizon = RUNS * 1.01
        if workers > 1:  # they go on for longer, so that they can catch up
            self._horizon = RUNS * (1.6 + workers / 512)

    def before_proposing(self) -> None:
        due = FIRST_LOOK * STEP ** len(self.looks)
        if self.clock() * self.workers() / MEAN < due:
            return
        self.looks.append(Look(self.clock(), self._search.recommend().params))
        if due * STEP > self._horizon:
            raise _LastLookTaken


def replay(name: str, workers: int, seed: int) -> dict[str, Any]:
    """Runs one search on simulated workers, and gives its entry for the log.

    Args:
        name: that of the task.
        workers: how many there are.
        seed: that of the repetition.
    """
    tuning_task = task(name)
    plan = ours.plan_for(tuning_task, seed, {"runs": 10 * RUNS, "batch": "auto"})
    cluster = WatchedCluster(partial(ours.answer, tuning_task), plan.strategy, workers, seed)
    with scheduler_in_memory(plan) as scheduler, suppress(_LastLookTaken):
        cluster.choose(scheduler, time.process_time)

    costs: dict[str, float] = {}
    curve = []
    for look in cluster.looks:
        key = show_all(look.params)
        if key not in costs:
            costs[key] = tuning_task.test_cost(look.params, first_test_seed(seed), 10)
        curve.append((look.seconds, costs[key]))
    return {"task": name, "workers": workers, "seed": seed, "busy": cluster.busy, "curve": curve}


def speed_up(alone: Floats, together: Floats, workers: int) -> float:
    """Gives how many times sooner the workers reach the goal, or 0 if they never do.

    A line through the looks near the goal evens out their luck.

    Args:
        alone: one worker's log costs, with a row for each task and a column for each look.
        together: the same for many workers.
        workers: how many those are.
    """
    looks = np.log(FIRST_LOOK * STEP ** np.arange(together.shape[1]) / RUNS)
    _, goal = np.polyfit(looks[3:7], alone.mean(axis=0)[3:7], 1)
    grid = np.linspace(looks[0], looks[-1], 200)
    reached = np.polyval(np.polyfit(looks, together.mean(axis=0), 2), grid) <= goal
    if not reached.any():
        return 0
    return float(workers / np.exp(grid[reached.argmax()]))


def log_costs(replays: pd.DataFrame) -> Floats:
    """Gives each replay's log costs when its looks were due, a little before they were taken."""
    rows = []
    for workers, curve in zip(replays["workers"], replays["curve"], strict=True):
        seconds, costs = np.log(curve).T
        due = np.log(FIRST_LOOK * STEP ** np.arange(len(curve)) * MEAN / workers)
        rows.append(np.interp(due, seconds, costs))
    return np.array(rows)


def summary(log: pd.DataFrame, workers: int) -> str:
    """Shows the speed-up of so many workers, with the middle 68% of its resamples.

    Several tasks count by their geometric mean.
    """
    rng = np.random.default_rng(0)
    alone = _log_costs_by_task(log, 1)
    together = _log_costs_by_task(log, workers)

    def estimate(pick: Callable[[Floats], Floats]) -> float:
        means_alone = np.array([pick(rows).mean(axis=0) for rows in alone])
        means_together = np.array([pick(rows).mean(axis=0) for rows in together])
        return speed_up(means_alone, means_together, workers)

    resampled = [estimate(lambda rows: rng.choice(rows, len(rows))) for _ in range(RESAMPLES)]
    low, high = np.quantile(resampled, [0.16, 0.84])
    return f"{estimate(lambda rows: rows):.1f} ({low:.1f} to {high:.1f})"


def _log_costs_by_task(log: pd.DataFrame, workers: int) -> list[Floats]:
    return [log_costs(replays) for _, replays in log[log["workers"] == workers].groupby("task")]


def main() -> None:
    parser = parser_with_log(__doc__, repetitions=10)
    parser.add_argument("--tasks", type=words, default=["function", "bffsa", "bafsa"])
    parser.add_argument("--workers", type=words, default=["1", "8", "64", "512"])
    parser.set_defaults(log=Path("sooner.jsonl"))
    options = parser.parse_args()
    counts = [int(word) for word in options.workers]
    for seed, name, workers in itertools.product(seeds_of(options), options.tasks, counts):
        if not is_logged(options.log, {"task": name, "workers": workers, "seed": seed}):
            add_to_log(options.log, replay(name, workers, seed))
            notify(f"{name} on {workers} #{seed}")

    log = pd.DataFrame(logged(options.log))
    parts = {name: log[log["task"] == name] for name in options.tasks}
    parts["all"] = pd.concat(parts.values())
    many = [workers for workers in counts if workers > 1]
    rows = []
    for name, part in parts.items():
        rows.append([name, *(summary(part, workers) for workers in many)])
    echo_table(["times sooner on", *map(str, many)], rows, "<>")


if __name__ == "__main__":
    main()
