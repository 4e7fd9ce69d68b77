"""A configuration's failed and unsolved runs, beside those of the baseline."""

from collections.abc import Callable

import numpy as np

from tuning.judge.history import History
from tuning.objectives.failures import by_instance
from tuning.objectives.objective import Objective
from tuning.objectives.outcomes import Outcomes
from tuning.runs.outcome import Status
from tuning.space.parameter import Mask


def count_alone(marks: Callable[[Outcomes], Mask], history: History, baseline: History) -> int:
    """Counts the runs in which something went wrong for a configuration, and not for the baseline.

    In the confirmation, that is on the same block. Any other run counts if it is on an instance on
    which that never happened to the baseline.

    Args:
        marks: marks the runs in which it went wrong.
        history: all runs of the configuration.
        baseline: all runs of the baseline. If the two have not met, nothing is counted.
    """
    if not baseline.confirming:
        return 0
    count = 0
    for role, runs in history.confirming.items():
        count += int((marks(runs) & ~marks(baseline.confirming[role])).sum())

    theirs = baseline.all_runs()
    earlier = history.earlier.instances[marks(history.earlier)]
    is_excused = np.isin(earlier, theirs.instances[marks(theirs)])
    return count + int((~is_excused).sum())


def is_gain_undone(objective: Objective, history: History, baseline: History) -> bool:
    """Says whether failed or unsolved runs undo the gain that the deciding runs show.

    Such runs are rare and dear, so the deciding runs may well have none. Here all runs of both
    sides count, at their prices.

    Args:
        objective: the one in which there is a gain.
        history: all runs of the configuration.
        baseline: all runs of the baseline.
    """

    def went_wrong(outcomes: Outcomes) -> Mask:
        is_dear = np.isnan(objective.costs(outcomes))
        if objective.solved(outcomes) is not None:
            is_dear |= outcomes.have(Status.TIMEOUT)
        return is_dear

    if objective.price is None or not (history.confirming and baseline.confirming):
        return False
    role = list(history.confirming)[-1]
    ours_deciding = objective.priced_costs(history.confirming[role])
    theirs_deciding = objective.priced_costs(baseline.confirming[role])
    gain = theirs_deciding.mean() - ours_deciding.mean()
    if gain <= 0 or not went_wrong(history.all_runs()).any():
        return False

    theirs = _mean_costs(objective, baseline.all_runs())
    runs = _not_capped(history.all_runs())
    costs = objective.priced_costs(runs)
    is_dear = went_wrong(runs)
    gains = []
    for rows in by_instance(runs.instances):
        instance = int(runs.instances[rows[0]])
        if instance in theirs:
            gains.append(theirs[instance] - costs[rows].mean())
        else:  # the baseline never ran there, so it is taken to do as it does elsewhere
            gains.append(np.where(is_dear[rows], theirs_deciding.mean() - costs[rows], gain).mean())
    return bool(np.mean(gains) <= 0)


def _mean_costs(objective: Objective, outcomes: Outcomes) -> dict[int, float]:
    """Gives the mean priced cost on each instance."""
    runs = _not_capped(outcomes)
    costs = objective.priced_costs(runs)
    groups = by_instance(runs.instances)
    return {int(runs.instances[rows[0]]): float(costs[rows].mean()) for rows in groups}


def _not_capped(outcomes: Outcomes) -> Outcomes:
    return outcomes.at(np.flatnonzero(~outcomes.have(Status.CAPPED)))
