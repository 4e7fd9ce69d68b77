"""Is the recommendation better than the baseline? A paired comparison on fresh blocks."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from tuning.analysis.intervals import Interval, for_new_instances, for_these_instances
from tuning.objectives.failures import penalized
from tuning.objectives.objective import Objective, Outcomes
from tuning.space.parameter import Floats, Mask
from tuning.storage.conclusion import NEW, THESE, Confirmation

ENOUGH_INSTANCES = 6  # test instances; with fewer, even a win on each is no rare luck
CUTS = (0.5, 0.25)  # the quantiles to which huge gains are cut down
HUGE = 10  # times such a quantile
ROUNDING = 1e-12  # of a cost


class Sides(NamedTuple):
    """The runs on the same blocks, which go through some instances in whole cycles."""

    ours: Outcomes
    baseline: Outcomes


def confirm(
    objective: Objective,
    runs: Mapping[str, Sides],
    earlier: Sides,
    *,
    is_same: bool = False,
    is_deterministic: bool = False,
) -> dict[str, Confirmation]:
    """`runs` has those on `train`, and then on `test` if there are such instances. `earlier` has
    the runs that chose, which are on any blocks. Only their failures count."""
    found = {
        role: _compared(objective, sides, role == "test", is_deterministic)
        for role, sides in runs.items()
    }
    if is_same:  # one set of runs served both sides
        return {role: one._replace(verdict="same", runs=one.blocks) for role, one in found.items()}
    alone = _failed_alone(objective, list(runs.values()), earlier, is_deterministic)
    for role, one in found.items():
        is_barred = alone and objective.settings.failure is None and one.verdict == "better"
        found[role] = one._replace(
            failed_alone=alone, verdict="undecided" if is_barred else one.verdict
        )
    return found


def undetected_share(found: Confirmation, is_deterministic: bool) -> float | None:
    """The largest share of runs, or of new instances, that a sample of this size misses one time
    in twenty. None where all runs that the verdict is for were made."""
    if found.scope == THESE and is_deterministic:
        return None
    return float(1 - 0.05 ** (1 / (found.instances if found.scope == NEW else found.blocks)))


def _compared(
    objective: Objective, sides: Sides, is_held_out: bool, is_deterministic: bool
) -> Confirmation:
    outcomes = Outcomes.joined(sides)
    objective.calibrate(outcomes)
    shape = 2, -1, len(np.unique(outcomes.instances))
    failed = np.isnan(costs := objective.costs(outcomes)).reshape(shape)
    ours, baseline = penalized(costs, objective.price).reshape(shape)
    gains, rounding = baseline - ours, objective.tolerance + ROUNDING * abs(baseline)
    gains = np.where(abs(gains - gains[0]) <= rounding, gains[0], gains)
    gains[abs(gains) <= rounding] = 0
    succeeded = ~(failed[0] | failed[1])

    def interval(gains: Floats, scope: str) -> Interval:
        these = _bounds(gains, partial(for_these_instances, is_deterministic=is_deterministic))
        return _bounds(gains, for_new_instances).hull(these) if scope == NEW else these

    these = interval(gains, THESE)
    new = interval(gains, NEW) if is_held_out and shape[2] > 1 else None
    scope, (low, high) = (NEW, new) if new and shape[2] >= ENOUGH_INSTANCES else (THESE, these)
    found = Confirmation(
        runs=2 * gains.size,
        blocks=gains.size,
        instances=shape[2],
        improvement=float(gains.mean()),
        interval=[low, high],
        verdict="better" if low > 0 else "worse" if high < 0 else "undecided",
        cost=float(ours.mean()),
        baseline_cost=float(baseline.mean()),
        scope=scope,
        interval_these_instances=list(these),
        interval_new_instances=new and list(new),
        is_noisy=bool(np.ptp(gains, axis=0).any()) or (len(gains) == 1 and not is_deterministic),
        failed=int(failed[0].sum()),
        baseline_failed=int(failed[1].sum()),
        improvement_without_failed=float(gains[succeeded].mean()) if succeeded.any() else None,
    )
    if not (cutoff := objective.settings.cutoff):
        return found
    solved = (outcomes.values < cutoff).reshape(2, -1).sum(axis=1).tolist()
    found = found._replace(solved=solved[0], baseline_solved=solved[1])
    if not (found.cost and found.baseline_cost):
        return found
    speed_up = found.baseline_cost / found.cost
    ends = _ratios(speed_up, lambda ratio: interval(baseline - ratio * ours, scope))
    return found._replace(speed_up=speed_up, speed_up_interval=list(ends))


def _ratios(estimate: float, interval: Callable[[float], Interval]) -> Interval:
    """Fieller's interval: the ratios at which the baseline's time, less so many times ours, could
    have the mean 0. So it agrees with the gain's. It ends at a thousand times the estimate."""

    def end(outer: float) -> float:
        inner, is_lower = estimate, outer < estimate
        for _ in range(30):
            middle = 1 if min(inner, outer) < 1 < max(inner, outer) else (inner * outer) ** 0.5
            low, high = interval(middle)
            is_ruled_out = low > 0 if is_lower else high < 0
            inner, outer = (inner, middle) if is_ruled_out else (middle, outer)
        return float(inner)

    return Interval(end(estimate / 1000), end(estimate * 1000))


def _bounds(gains: Floats, interval: Callable[[Floats], Interval]) -> Interval:
    """A few huge gains, as from a disaster of the baseline, make the interval so wide that it hides
    a steady gain. But the gain is at least what it is with those cut down. So for a loss."""
    low, high = interval(gains)
    for share in CUTS:
        if (most := np.quantile(gains, share)) > 0 and gains.max() > HUGE * most:
            low = max(low, interval(np.minimum(gains, most)).low)
        if (least := np.quantile(gains, 1 - share)) < 0 and gains.min() < HUGE * least:
            high = min(high, interval(np.maximum(gains, least)).high)
    return Interval(low, high)


def _failed_alone(
    objective: Objective, runs: list[Sides], earlier: Sides, is_deterministic: bool
) -> int:
    """The recommendation's failures on a block on which the baseline succeeded, and its earlier
    ones on an instance on which the baseline never failed."""

    def failed(outcomes: Outcomes) -> Mask:
        return np.isnan(objective.costs(outcomes))

    ours, baseline = (Outcomes.joined(side) for side in zip(*runs, strict=True))
    excused = [side.instances[failed(side)] for side in (baseline, earlier.baseline)]
    if is_deterministic:  # those same runs are among the confirmation's
        excused.append(ours.instances)
    before = earlier.ours.instances[failed(earlier.ours)]
    before = before[~np.isin(before, np.concatenate(excused))]
    return int((failed(ours) & ~failed(baseline)).sum()) + len(before)
