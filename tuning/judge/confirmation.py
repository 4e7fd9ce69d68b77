"""A paired comparison of a configuration with the baseline, on fresh blocks."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from tuning.judge.intervals import (
    TAIL,
    Interval,
    for_new_instances,
    for_these_instances,
    last_possible,
)
from tuning.objectives.objective import Objective
from tuning.objectives.outcomes import Outcomes
from tuning.space.parameter import Floats, Json

ENOUGH_INSTANCES = 6  # test instances; with fewer, even a win on each is no rare luck
CUTS = (0.5, 0.25)  # the quantiles to which huge gains are cut down
HUGE = 10  # times such a quantile
ROUNDING = 1e-12  # of a cost

# The verdicts.
BETTER = "better"
WORSE = "worse"
UNDECIDED = "undecided"
SAME = "same"

# What a verdict can be for.
NEW = "new instances"
THESE = "these instances"


class Confirmation(NamedTuple):
    """A configuration against the baseline, on the same fresh blocks."""

    runs: int
    blocks: int
    instances: int
    improvement: float
    interval: list[float]
    verdict: str
    cost: float
    baseline_cost: float
    scope: str | None = None  # None in a record whose verdict has to be judged again
    interval_these_instances: list[float] | None = None
    interval_new_instances: list[float] | None = None  # of two or more test instances
    is_noisy: bool = True  # as far as the runs can tell
    speed_up: float | None = None  # these four are for a time to solve
    speed_up_interval: list[float] | None = None
    solved: int | None = None
    baseline_solved: int | None = None
    failed: int = 0
    baseline_failed: int = 0
    failed_alone: int = 0  # the configuration's, in any stage, where the baseline succeeded
    improvement_without_failed: float | None = None
    faults: list[str] | None = None  # what the judge has against the configuration

    def to_json(self, cost: str) -> Json:
        """Gives the fields that apply.

        Args:
            cost: the objective's name for a cost, which the keys get.
        """
        has_failures = self.failed or self.baseline_failed or self.failed_alone
        return {
            key.replace("cost", cost): value
            for key, value in self._asdict().items()
            if value is not None and (has_failures or "failed" not in key)
        }

    @classmethod
    def from_json(cls, stored: Json, cost: str) -> "Confirmation":
        """Reads what `to_json` gave for the same name of a cost."""
        keys = {field: field.replace("cost", cost) for field in cls._fields}
        return cls(**{field: stored[key] for field, key in keys.items() if key in stored})

    def undetected_share(self, is_exhaustive: bool) -> float | None:
        """Gives the largest share of runs, or of new instances, that a sample of this size misses
        one time in twenty.

        Args:
            is_exhaustive: whether a deterministic solver ran on all the instances. It is then None,
                unless the verdict is for new ones.
        """
        if self.scope == NEW:
            return float(1 - 0.05 ** (1 / self.instances))
        if is_exhaustive:
            return None
        return float(1 - 0.05 ** (1 / self.blocks))


def compare(
    objective: Objective,
    ours: Outcomes,
    baseline: Outcomes,
    is_held_out: bool,
    is_deterministic: bool,
    tail: float = TAIL,
) -> Confirmation:
    """Compares the costs alone. Whether the configuration is sound is for the judge to say.

    Args:
        objective: the one in which they are compared.
        ours: the configuration's runs, which go through some instances in whole cycles.
        baseline: the baseline's runs on the same blocks.
        is_held_out: whether those instances had no part in the choice.
        is_deterministic: whether the solver ignores its seed.
        tail: the chance that the truth lies beyond one end of an interval.
    """
    interval_for = partial(_interval, is_deterministic=is_deterministic, tail=tail)
    outcomes = Outcomes.joined([ours, baseline])
    objective.calibrate(outcomes)
    instances = len(np.unique(outcomes.instances))
    by_side = (2, -1, instances)
    our_costs, baseline_costs = objective.priced_costs(outcomes).reshape(by_side)
    we_failed, baseline_failed = np.isnan(objective.costs(outcomes)).reshape(by_side)
    gains = _gains(our_costs, baseline_costs, objective.tolerance)

    interval = for_these = interval_for(gains, THESE)
    scope = THESE
    for_new = None
    if is_held_out and instances > 1:
        for_new = interval_for(gains, NEW)
        if instances >= ENOUGH_INSTANCES:
            interval = for_new
            scope = NEW

    is_noise_unseen = len(gains) == 1 and not is_deterministic
    comparison = Confirmation(
        runs=2 * gains.size,
        blocks=gains.size,
        instances=instances,
        improvement=float(gains.mean()),
        interval=list(interval),
        verdict=_verdict(interval),
        cost=float(our_costs.mean()),
        baseline_cost=float(baseline_costs.mean()),
        scope=scope,
        interval_these_instances=list(for_these),
        interval_new_instances=for_new and list(for_new),
        is_noisy=bool(np.ptp(gains, axis=0).any()) or is_noise_unseen,
        failed=int(we_failed.sum()),
        baseline_failed=int(baseline_failed.sum()),
    )
    both_succeeded = ~(we_failed | baseline_failed)
    if both_succeeded.any():
        gain = float(gains[both_succeeded].mean())
        comparison = comparison._replace(improvement_without_failed=gain)
    is_solved = objective.solved(outcomes)
    if is_solved is None:
        return comparison

    solved, baseline_solved = is_solved.reshape(2, -1).sum(axis=1).tolist()
    comparison = comparison._replace(solved=solved, baseline_solved=baseline_solved)
    has_no_times = not (solved or baseline_solved) and comparison.improvement != 0
    if has_no_times or not (comparison.cost and comparison.baseline_cost):
        return comparison

    def interval_at(ratio: float) -> Interval:
        return interval_for(baseline_costs - ratio * our_costs, scope)

    speed_up = comparison.baseline_cost / comparison.cost
    ends = _speed_up_interval(speed_up, interval_at)
    return comparison._replace(speed_up=speed_up, speed_up_interval=ends)


def _gains(ours: Floats, baseline: Floats, tolerance: float) -> Floats:
    """Gives each block's gain, without the differences that are only rounding."""
    gains = baseline - ours
    rounding = tolerance + ROUNDING * abs(baseline)
    gains = np.where(abs(gains - gains[0]) <= rounding, gains[0], gains)
    gains[abs(gains) <= rounding] = 0
    return gains


def _verdict(interval: Interval) -> str:
    if interval.low > 0:
        return BETTER
    if interval.high < 0:
        return WORSE
    return UNDECIDED


def _interval(gains: Floats, scope: str, is_deterministic: bool, tail: float) -> Interval:
    of_these = partial(for_these_instances, is_deterministic=is_deterministic, tail=tail)
    for_these = _robust(gains, of_these)
    if scope == THESE:
        return for_these
    return _robust(gains, partial(for_new_instances, tail=tail)).hull(for_these)


def _robust(gains: Floats, interval_of: Callable[[Floats], Interval]) -> Interval:
    """A few huge gains, as from a disaster of the baseline, make the interval so wide that it hides
    a steady gain. But the gain is at least what it is with those cut down. The same holds for a
    loss."""
    low, high = interval_of(gains)
    for share in CUTS:
        most = np.quantile(gains, share)
        if most > 0 and gains.max() > HUGE * most:
            low = max(low, interval_of(np.minimum(gains, most)).low)
        least = np.quantile(gains, 1 - share)
        if least < 0 and gains.min() < HUGE * least:
            high = min(high, interval_of(np.maximum(gains, least)).high)
    return Interval(low, high)


def _speed_up_interval(speed_up: float, interval_at: Callable[[float], Interval]) -> list[float]:
    """Gives Fieller's interval, up to a thousand times the estimate on either side.

    It holds the ratios at which the baseline's time, less so many times ours, could have the mean
    0. So it agrees with the interval of the gain.
    """
    end = partial(last_possible, inside=speed_up, middle_of=_middle_ratio, bisections=30)
    return [
        end(lambda ratio: not interval_at(ratio).low > 0, outside=speed_up / 1000),
        end(lambda ratio: not interval_at(ratio).high < 0, outside=speed_up * 1000),
    ]


def _middle_ratio(first: float, second: float) -> float:
    if min(first, second) < 1 < max(first, second):  # so the interval holds 1 only if it should
        return 1
    return float((first * second) ** 0.5)
