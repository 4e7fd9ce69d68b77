"""Tries the defaults on an instance on which all runs so far have failed or given up.

Such an instance looks hopeless, and so counts against nobody. But its runs may all have come from
one region, which the search likes and the judge would refuse.
"""

from collections.abc import Sequence

import numpy as np

from solvers.parameters import Params
from tuning.objectives.objective import Objective
from tuning.objectives.outcomes import Outcomes
from tuning.runs.outcome import Status
from tuning.strategies.search.ledger import Told

MOST = 3  # instances in one search


class SecondOpinions:
    """Chooses the instances that the defaults are to try.

    Args:
        instances: how many training instances there are.
        baseline: the defaults.
    """

    def __init__(self, instances: int, baseline: Params) -> None:
        self._instances = instances
        self._baseline = baseline
        self._asked: set[int] = set()

    def next_place(self, timer: Objective, told: Sequence[Told]) -> int | None:
        """Gives the place of such an instance in the cycle of blocks, if another is due.

        Args:
            timer: the study's time to solve, or else its first objective.
            told: all requests so far.
        """
        if len(self._asked) >= MOST:
            return None
        evaluations = [entry.evaluation for entry in told if entry.evaluation.is_whole]
        runs = Outcomes.joined([evaluation.outcomes for evaluation in evaluations])
        broke_off = np.isnan(runs.figure(timer.figure))
        gave_up = timer.gave_up(runs)
        if gave_up is not None:
            broke_off |= gave_up
        if not broke_off.any():
            return None

        requests = [evaluation.request for evaluation in evaluations]
        places = np.concatenate([request.blocks for request in requests]) % self._instances
        is_baseline = np.repeat(
            [request.params == self._baseline for request in requests],
            [len(request.blocks) for request in requests],
        )
        settled = {*places[runs.have(Status.OK) | is_baseline].tolist(), *self._asked}
        place = min(set(places[broke_off].tolist()) - settled, default=None)
        if place is not None:
            self._asked.add(place)
        return place
