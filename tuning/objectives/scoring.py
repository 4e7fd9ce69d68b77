"""The rules by which an objective's costs become the scores that a model learns."""

from typing import NamedTuple

from tuning.objectives.log_times import LogTimes
from tuning.objectives.scores import Scores
from tuning.space.parameter import Floats, Ints, Mask


class CostedRuns(NamedTuple):
    """Some runs in one objective, as columns.

    Attributes:
        instances: the number of each run's instance.
        costs: NaN for a failed run.
        weights: how much each run counts.
        capped: marks the runs whose costs are only lower bounds.
        gave_up: marks the runs that ended unsolved long before their limit, if that is known.
    """

    instances: Ints
    costs: Floats
    weights: Floats
    capped: Mask
    gave_up: Mask | None = None


class CostScoring(NamedTuple):
    """Scores costs that are all known in full.

    Attributes:
        price: the cost of a failed run, if it has a fixed one.
        in_proportion: whether positive costs are scored by their plain logarithms.
    """

    price: float | None = None
    in_proportion: bool = False

    def scores(self, runs: CostedRuns, rows: Ints) -> Scores:
        """Gives the runs' scores. `rows` tells which runs are of one configuration."""
        return Scores(runs.costs, runs.instances, self.price, runs.weights, self.in_proportion)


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
