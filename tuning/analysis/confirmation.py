"""Is the recommendation better than the baseline? A paired comparison on fresh seeds."""

import numpy as np
import scipy

from tuning.objectives.objective import Objective
from tuning.space.parameter import Floats
from tuning.storage.conclusion import Confirmation
from tuning.strategies.strategy import Evaluation, paired_costs


def confirm(objective: Objective, ours: Evaluation, baseline: Evaluation) -> Confirmation:
    costs = paired_costs(objective, [ours, baseline])
    found = compare_costs(costs[0], costs[1], len(np.unique(ours.outcomes.instances)))
    failed = [int(np.isnan(objective.costs(side.outcomes)).sum()) for side in (ours, baseline)]
    if ours.configuration == baseline.configuration:  # one set of runs served both sides
        found = found._replace(verdict="same", runs=found.blocks)
    return found._replace(failed=failed[0], baseline_failed=failed[1])


def compare_costs(ours: Floats, baseline: Floats, instances: int) -> Confirmation:
    """Both are on the same blocks, which go through the instances in two or more cycles.

    The interval is for the mean improvement on these instances. Each is a stratum with its own
    variance, and the degrees of freedom are Satterthwaite's. For one instance that is the paired t.
    """
    gains = (baseline - ours).reshape(-1, instances)
    replicates = len(gains)
    shares = gains.var(axis=0, ddof=1) / (replicates * instances**2)
    improvement = float(gains.mean())
    margin = 0.0
    if shares.sum() > 0:
        freedom = (replicates - 1) / ((shares / shares.sum()) ** 2).sum()
        margin = float(scipy.special.stdtrit(freedom, 0.975) * np.sqrt(shares.sum()))
    low, high = improvement - margin, improvement + margin
    return Confirmation(
        runs=2 * gains.size,
        blocks=gains.size,
        instances=instances,
        improvement=improvement,
        interval=[low, high],
        verdict="better" if low > 0 else "worse" if high < 0 else "undecided",
        cost=float(ours.mean()),
        baseline_cost=float(baseline.mean()),
    )
