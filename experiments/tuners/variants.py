"""The search with one of its choices undone, to show what that choice is worth."""

from collections.abc import Callable
from typing import Any
from unittest.mock import patch

import numpy as np

from experiments.tuners import ours
from experiments.tuners.tasks import Task
from solvers.parameters import Params
from tuning.strategies.search import sampler, schedule, strategy
from tuning.studies.blocks import Stage
from tuning.studies.schema import StrategyTable

LEADERS = 5
RACE = 0.2  # of the budget

Tuner = Callable[[Task, int, int], Params]


def last_race(task: Task, runs: int, seed: int) -> Params:
    """The search stops early, and its leaders share the remaining runs on common blocks."""
    bench, blocks = ours.LocalBench(task, seed), range(int(RACE * runs / LEADERS))
    table = StrategyTable(runs=runs - LEADERS * len(blocks))
    found = strategy.Search(task.space, table, len(task.train)).choose(bench)
    leaders = [bench.params[number] for number, _ in found.findings["estimates"][:LEADERS]]
    gaps = [bench.gaps(bench.request(params, "", Stage.RUNOFF, blocks)) for params in leaders]
    return dict(leaders[int(np.mean(gaps, axis=1).argmin())])


def _with(module: Any, constant: str, value: float) -> Tuner:
    return patch.object(module, constant, value)(lambda *job: ours.search(*job))


VARIANTS: dict[str, Tuner] = {
    "no-lag": _with(strategy, "LAG", 0),
    "last-race": last_race,
    "uniform-start": _with(sampler, "KEPT", 0),
    "all-instances": _with(schedule, "FIRST_INSTANCES", 10**6),
    "one-run-each": _with(schedule, "MAX_PROPOSALS", 10**6),
}
