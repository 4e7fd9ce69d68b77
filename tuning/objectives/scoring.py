"""The rules by which an objective's costs become the scores that a model learns."""

from typing import NamedTuple

import numpy as np

from tuning.objectives.failures import by_instance
from tuning.objectives.log_times import LogTimes
from tuning.objectives.scores import Scores
from tuning.space.parameter import Floats, Ints, Mask

STOPPED_QUANTILE = 0.75


class CostedRuns(NamedTuple):
    """Some runs in one objective, as columns.

    Attributes:
        instances: the number of each run's instance.
        costs: NaN for a failed run.
        weights: how much each run counts.
        capped: marks the runs whose costs are only bounds, as they were stopped early.
        gave_up: marks the runs that ended unsolved long before their limit, if that is known.
    """

    instances: Ints
    costs: Floats
    weights: Floats
    capped: Mask
    gave_up: Mask | None = None


class CostScoring(NamedTuple):
    """Scores any cost that is not a time to solve.

    Attributes:
        price: the cost of a failed run, if it has a fixed one.
        in_proportion: whether positive costs are scored by their plain logarithms.
    """

    price: float | None = None
    in_proportion: bool = False

    def scores(self, runs: CostedRuns, rows: Ints) -> Scores:
        """Gives the runs' scores. `rows` tells which runs are of one configuration."""
        costs = _as_if_whole(runs)
        return Scores(costs, runs.instances, self.price, runs.weights, self.in_proportion)


def _as_if_whole(runs: CostedRuns) -> Floats:
    """Gives the costs, with a guess at where each run that was stopped would have ended.

    That is among the worse of its instance's whole runs, unless it had got further already.
    """
    if not runs.capped.any():
        return runs.costs
    costs = runs.costs.copy()
    for rows in by_instance(runs.instances):
        stopped = rows[runs.capped[rows]]
        whole = costs[rows[~runs.capped[rows]]]
        whole = whole[~np.isnan(whole)]
        if len(stopped) and len(whole):
            guess = np.quantile(whole, STOPPED_QUANTILE, method="higher")
            costs[stopped] = np.minimum(costs[stopped], guess)
    return costs


class TimeScoring(NamedTuple):
    """Scores times to solve, of which some are only lower bounds.

    Attributes:
        price: the cost of a failed run.
        cutoff: the time at which a run counts as unsolved.
    """

    price: float
    cutoff: float

    def scores(self, runs: CostedRuns, rows: Ints) -> LogTimes:
        """Gives the runs' scores. `rows` tells which runs are of one configuration."""
        limits = (self.cutoff, self.price)
        return LogTimes(
            runs.costs, runs.instances, rows, runs.capped, runs.weights, *limits, runs.gave_up
        )


Scoring = CostScoring | TimeScoring


def stored_scoring(price: float | None, cutoff: float | None) -> Scoring:
    """Gives the rule for the costs of an earlier study, from the two numbers that are stored."""
    if cutoff is None or price is None:
        return CostScoring(price)
    return TimeScoring(price, cutoff)
