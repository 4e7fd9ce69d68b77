"""The search with one of its choices undone, to show what that choice is worth."""

from collections.abc import Callable
from typing import Any
from unittest.mock import patch

import numpy as np

from experiments.tuners import ours
from experiments.tuners.tasks import Task
from solvers.parameters import Params
from tuning import driver
from tuning.runs.blocks import Stage
from tuning.strategies.search import sampler, schedule, strategy
from tuning.strategies.strategy import Request
from tuning.study.schema import StrategyTable

LEADERS = 5
RACE = 0.2  # of the budget

Tuner = Callable[[Task, int, int], Params]


def last_race(task: Task, runs: int, seed: int) -> Params:
    """The search stops early, and its leaders share the remaining runs on common blocks."""
    scheduler, blocks = ours.TaskScheduler(task, seed), range(int(RACE * runs / LEADERS))
    table = StrategyTable(runs=runs - LEADERS * len(blocks))
    found = scheduler.run(strategy.Search(task.space, table, len(task.train)))
    leaders = [scheduler.params[number] for number, _ in found.findings["estimates"][:LEADERS]]
    requests = [Request(params, "", Stage.RUNOFF, blocks) for params in leaders]
    gaps = [scheduler.wait(request).outcomes.values for request in requests]
    return dict(leaders[int(np.mean(gaps, axis=1).argmin())])


def _with(module: Any, constant: str, value: float) -> Tuner:
    return patch.object(module, constant, value)(lambda *job: ours.search(*job))


VARIANTS: dict[str, Tuner] = {
    "no-lag": _with(driver, "BATCHES_AHEAD", 0),
    "last-race": last_race,
    "uniform-start": _with(sampler, "KEPT", 0),
    "all-instances": _with(schedule, "FIRST_INSTANCES", 10**6),
    "one-run-each": _with(schedule, "MAX_PROPOSALS", 10**6),
}
