"""The search with one of its choices undone, to show what that choice is worth."""

from collections.abc import Callable
from functools import partial
from types import ModuleType
from unittest.mock import patch

import numpy as np

from experiments.tuners import ours
from experiments.tuners.in_memory import (
    FormulaExecutor,
    run_choosing,
    run_steps,
    scheduler_in_memory,
)
from experiments.tuners.tasks import TuningTask
from solvers.parameters import Params
from tuning.model.exploring import Explorer
from tuning.runs.blocks import Stage
from tuning.stages import choosing
from tuning.strategies.search import next_points, schedule
from tuning.strategies.strategy import Request

LEADERS = 5
RACE = 0.2  # of the budget
TOLERANCE = 0.05

# Gives its recommendation for a task, a budget and a seed.
TunerFunction = Callable[[TuningTask, int, int], Params]


def last_race(task: TuningTask, runs: int, seed: int) -> Params:
    """Stops the search early, and lets its leaders share the remaining runs on common blocks."""
    blocks = range(int(RACE * runs / LEADERS))
    plan = ours.plan_for(task, seed, {"runs": runs - LEADERS * len(blocks)})
    executor = FormulaExecutor(partial(ours.answer, task))
    with scheduler_in_memory(plan) as scheduler:
        estimates = run_choosing(scheduler, executor).recommendation.findings.estimates
        assert estimates
        leaders = [scheduler.params_of(number) for number, _ in estimates[:LEADERS]]
        requests = [Request(params, "", Stage.RUNOFF, blocks) for params in leaders]
        race = run_steps(scheduler.evaluate(requests), scheduler, executor)
    gaps = [evaluation.outcomes.figure("value") for evaluation in race]
    winner = int(np.mean(gaps, axis=1).argmin())
    return dict(leaders[winner])


def _search_with(module: ModuleType | type, constant: str, value: object) -> TunerFunction:
    def search(task: TuningTask, budget: int, seed: int) -> Params:
        with patch.object(module, constant, value):
            return ours.search(task, budget, seed)

    return search


VARIANTS: dict[str, TunerFunction] = {
    "no-lag": _search_with(choosing, "BATCHES_AHEAD", 0),
    "last-race": last_race,
    "uniform-start": _search_with(next_points, "MOST_GIVEN_SHARE", 0),
    "all-instances": _search_with(schedule, "USUAL", schedule.USUAL._replace(instances=10**6)),
    "one-run-each": _search_with(schedule, "MAX_PROPOSALS", 10**6),
    "no-exploring": _search_with(Explorer, "varied", lambda self, proposals, *_: proposals),
    "tolerance": partial(ours.search, tolerance=TOLERANCE),
}
