"""How much sooner many workers reach what one reaches with 2,000 runs, on a simulated clock.

python -m experiments.sooner [--tasks A,B] [--workers 1,8,64,512] [--repetitions 10] [--log FILE]

The searches and their runs are real. The runs' lengths are drawn, and proposing takes the processor
time that it takes here. Now and then, the recommendation so far is scored on unseen instances.
"""

import itertools
import json
import math
import random
import statistics
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.tuners.clock import SimulatedCluster
from experiments.tuners.ours import GivenGap, TaskScheduler
from experiments.tuners.results import logged, parser_with_log, words
from experiments.tuners.tasks import Task, task
from solvers.parameters import Params, show_all
from tuning.cli.terminal import echo_table, notify
from tuning.stages.pacing import choose_as_they_come
from tuning.space.parameter import Floats
from tuning.strategies.search.strategy import Search
from tuning.strategies.strategy import Batch, Strategy
from tuning.study.schema import AUTO, StrategyTable

RUNS = 2000
MEAN, SIGMA = 60, 1  # of a run's seconds, which are log-normal
STEP = 2 ** (1 / 3)  # between two looks at the recommendation
FIRST_LOOK = 500  # in runs that the workers had the time for
RESAMPLES = 2000


class _Enough(Exception):
    pass


class Watched(SimulatedCluster):
    """Notes what the search would recommend at each look."""

    def __init__(self, chosen: Task, workers: int, seed: int, horizon: float) -> None:
        length = partial(random.Random(seed).lognormvariate, math.log(MEAN) - SIGMA**2 / 2, SIGMA)
        super().__init__(TaskScheduler(chosen, seed), workers, length, time.process_time)
        self.looks: list[tuple[float, Params]] = []
        self._horizon = horizon

    def ask(self, strategy: Strategy) -> Batch | None:
        due = FIRST_LOOK * STEP ** len(self.looks)
        if self.now() * self.workers() / MEAN >= due:
            self.looks.append((self.now(), strategy.recommend().params))
            if due * STEP > self._horizon:
                raise _Enough
        return super().ask(strategy)


def replay(name: str, workers: int, seed: int) -> dict[str, Any]:
    """Many workers go on beyond 2,000 runs, so that they can catch up."""
    chosen, horizon = task(name), RUNS * (1.01 if workers == 1 else 1.6 + workers / 512)
    cluster = Watched(chosen, workers, seed, horizon)
    search = Search(chosen.space, StrategyTable(runs=10 * RUNS, batch=AUTO), len(chosen.train))
    search.start(GivenGap(), seed)
    with suppress(_Enough):
        choose_as_they_come(search, cluster, cluster)
    blocks = list(zip(chosen.test * 10, itertools.count(2**32 * (1 + seed))))
    different = {show_all(params): params for _, params in cluster.looks}
    costs = {
        key: statistics.mean(chosen.cost(params, *block) for block in blocks)
        for key, params in different.items()
    }
    curve = [(seconds, costs[show_all(params)]) for seconds, params in cluster.looks]
    return {"task": name, "workers": workers, "seed": seed, "busy": cluster.busy, "curve": curve}


def speed_up(one: Floats, many: Floats, workers: int) -> float:
    """Each has a row of log costs for each replay, and a column for each look. A line through
    the looks near the goal evens out their luck. It is 0 if they never reach the goal."""
    looks = np.log(FIRST_LOOK * STEP ** np.arange(many.shape[1]) / RUNS)
    goal = np.polyfit(looks[3:7], one.mean(axis=0)[3:7], 1)[1]
    grid = np.linspace(looks[0], looks[-1], 200)
    reached = np.polyval(np.polyfit(looks, many.mean(axis=0), 2), grid) <= goal
    return float(workers / np.exp(grid[reached.argmax()])) if reached.any() else 0


def log_costs(replays: pd.DataFrame) -> Floats:
    """At the very times of the looks, which were due a little before they were taken."""
    rows = []
    for workers, curve in zip(replays["workers"], replays["curve"], strict=True):
        seconds, costs = np.log(curve).T
        due = np.log(FIRST_LOOK * STEP ** np.arange(len(curve)) * MEAN / workers)
        rows.append(np.interp(due, seconds, costs))
    return np.array(rows)


def summary(log: pd.DataFrame, workers: int) -> str:
    """With the middle 68% of its resamples. Several tasks count by their geometric mean."""
    rng = np.random.default_rng(0)
    groups = [
        [log_costs(replays) for _, replays in log[log["workers"] == count].groupby("task")]
        for count in (1, workers)
    ]

    def estimate(pick: Callable[[Floats], Floats]) -> float:
        one, many = (np.array([pick(rows).mean(axis=0) for rows in group]) for group in groups)
        return speed_up(one, many, workers)

    resampled = [estimate(lambda rows: rng.choice(rows, len(rows))) for _ in range(RESAMPLES)]
    low, high = np.quantile(resampled, [0.16, 0.84])
    return f"{estimate(lambda rows: rows):.1f} ({low:.1f} to {high:.1f})"


def main() -> None:
    parser = parser_with_log(__doc__, repetitions=10)
    parser.add_argument("--tasks", type=words, default=["function", "bffsa", "bafsa"])
    parser.add_argument("--workers", type=words, default=["1", "8", "64", "512"])
    parser.set_defaults(log=Path("sooner.jsonl"))
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.repetitions)
    counts = list(map(int, options.workers))
    for seed, name, workers in itertools.product(seeds, options.tasks, counts):
        done = {(e["task"], e["workers"], e["seed"]) for e in logged(options.log)}
        if (name, workers, seed) not in done:
            with options.log.open("a") as file:
                file.write(json.dumps(replay(name, workers, seed)) + "\n")
            notify(f"{name} on {workers} #{seed}")
    log = pd.DataFrame(logged(options.log))
    parts = {name: log[log["task"] == name] for name in options.tasks}
    parts["all"] = pd.concat(parts.values())
    many = [workers for workers in counts if workers > 1]
    rows = [[name, *(summary(part, workers) for workers in many)] for name, part in parts.items()]
    echo_table(["times sooner on", *map(str, many)], rows, "<>")


if __name__ == "__main__":
    main()
