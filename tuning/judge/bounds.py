"""Whether a configuration's runs show that it keeps a bound."""

from enum import StrEnum
from typing import NamedTuple

import numpy as np

from tuning.judge.confirmation import ENOUGH_INSTANCES
from tuning.judge.history import History
from tuning.judge.intervals import Interval, for_mean, for_rate, for_sample
from tuning.objectives.failures import by_instance
from tuning.objectives.front import Constraints
from tuning.objectives.objective import Objective
from tuning.objectives.outcomes import Outcomes
from tuning.space.parameter import Floats, Ints

# The states of a bound, the best first.
KEPT = "kept"
UNSURE = "unsure"
BROKEN = "broken"
_STATES = (KEPT, UNSURE, BROKEN)


class Doubt(StrEnum):
    """Why the mean in the verdict's runs does not tell whether a bound is kept."""

    FAILURES = "Its failed runs count against that bound, and never for it."
    OTHER_RUNS = "Its other runs go beyond that bound, and they count too."
    NO_REFERENCE = (
        "The runs are measured against the best values found, so they may look better than they "
        "are. Give the best-known values in instances.references."
    )


class Bound(NamedTuple):
    """What a configuration's runs say of one constraint.

    Attributes:
        state: `kept`, `unsure` or `broken`.
        excess: by what share its mean passes the bound; 0 if it does not.
    """

    state: str
    excess: float
    doubt: Doubt | None = None


class MeanOf:
    """Judges the mean of one objective.

    Args:
        objective: with its scales fixed.
        is_deterministic: whether the solver ignores its seed.
    """

    def __init__(self, objective: Objective, is_deterministic: bool) -> None:
        self._objective = objective
        self._is_deterministic = is_deterministic
        self._constraint = Constraints.of([objective])
        self._is_test = np.array([row.role == "test" for row in objective.references.instances])

    def interval(self, costs: Floats, role: str, history: History) -> Interval:
        """Gives the 95% interval of a configuration's mean cost.

        With enough test instances the verdict is for new ones, and so is a constraint's interval.

        Args:
            costs: its runs in the confirmation on the instances of this role.
            role: `train` or `test`.
            history: all its runs.
        """
        is_for_new = role == "test" and _instances_in(history.confirming[role]) >= ENOUGH_INSTANCES
        is_sample = is_for_new and self._objective.settings.is_constraint
        interval = self._on_all_instances(costs, role, history, is_sample)
        least = self._objective.least_cost  # penalties may carry the interval below it
        return Interval(max(interval.low, least), interval.high)

    def bound(self, history: History, baseline: History) -> Bound:
        """Judges a constraint by all runs of a configuration.

        Args:
            history: all its runs.
            baseline: all runs of the baseline, beside which failures get their price.
        """
        runs = history.all_runs()
        costs = self._objective.costs(runs)
        if np.isnan(costs).any():
            beside_baseline = Outcomes.joined([runs, baseline.deciding_runs()])
            priced = self._objective.priced_costs(beside_baseline)[: len(runs)]
            bound = self._with_failures(costs, priced, history)
        else:
            bound = self._by_costs(costs, history)
        if bound.state == KEPT and self._objective.may_understate(history.deciding_runs()):
            return bound._replace(state=UNSURE, doubt=Doubt.NO_REFERENCE)
        return bound

    def _with_failures(self, costs: Floats, priced: Floats, history: History) -> Bound:
        """No price lets a failure make up for the runs that succeeded."""
        has_failed = np.isnan(costs)
        if self._objective.price is not None:
            findings = [self._by_costs(priced, history)]
        elif self._is_clearly_broken(priced, history):
            findings = [Bound(BROKEN, self._excess(priced.mean()))]
        else:  # our own penalty is no measure of the figure
            findings = [Bound(UNSURE, 0)]
        if not has_failed.all():
            as_successes = np.where(has_failed, costs[~has_failed].mean(), costs)
            findings.append(self._by_costs(as_successes, history))
        state = max((finding.state for finding in findings), key=_STATES.index)
        excess = max(finding.excess for finding in findings)
        return Bound(state, excess, None if state == KEPT else Doubt.FAILURES)

    def _by_costs(self, costs: Floats, history: History) -> Bound:
        """Judges the costs of `History.all_runs`."""
        confirming = _by_role(costs, history)
        means = self._means_by_role(costs, history.all_runs().instances)
        means += [part.mean() for part in confirming.values()]
        excess = max(self._excess(mean) for mean in means)
        if confirming:
            *_, role = confirming
            state = self._state(self.interval(confirming[role], role, history))
        else:
            state = self._state(for_mean(costs[None, :], self._is_deterministic))

        doubt = Doubt.OTHER_RUNS if state == KEPT else None
        if self._only_errs_one_way(costs) or self._is_clearly_broken(costs, history):
            return Bound(BROKEN, excess, doubt)
        if excess and state == KEPT:
            return Bound(UNSURE, excess, doubt)
        return Bound(state, excess)

    def _is_clearly_broken(self, costs: Floats, history: History) -> bool:
        """Whether a whole interval lies beyond the bound, on the training or the test instances."""
        for role, confirming in _by_role(costs, history).items():
            if self._state(self._on_all_instances(confirming, role, history)) == BROKEN:
                return True
        return False

    def _on_all_instances(
        self, costs: Floats, role: str, history: History, is_sample: bool = False
    ) -> Interval:
        """Gives the interval for all instances of a role, of which the runs may be a sample."""
        instances = _instances_in(history.confirming[role])
        table = costs.reshape(-1, instances)  # a row for each seed
        is_sample |= instances < int((self._is_test == (role == "test")).sum())
        interval = for_mean(table, self._is_deterministic)
        if is_sample:
            interval = interval.hull(for_sample(table))
        elif self._is_deterministic:
            return interval

        unit = self._objective.rate_unit(history.all_runs())
        if unit is None or not np.isin(costs, [0, unit]).all():
            return interval
        low, high = for_rate(int(np.count_nonzero(costs)), len(costs))
        of_rate = Interval(*sorted([low * unit, high * unit]))
        if is_sample and len(table) > 1:  # the instances may differ more than the runs do
            return of_rate.hull(for_sample(table))
        return of_rate

    def _means_by_role(self, costs: Floats, instances: Ints) -> list[float]:
        """Gives the mean on the training and on the test instances. Each instance counts alike."""
        means = np.array([costs[rows].mean() for rows in by_instance(instances)])
        if not self._is_test.any():
            return [means.mean()]
        is_test = self._is_test[np.unique(instances)]
        return [part.mean() for part in (means[is_test], means[~is_test]) if len(part)]

    def _only_errs_one_way(self, costs: Floats) -> bool:
        """Whether all runs lie on the bound or beyond it, as one error does under `at_most = 0`.

        No luck can then bring the mean back within the bound.
        """
        (low,), (high,) = self._constraint
        for end, beyond in ((low, costs < low), (high, costs > high)):
            on_it = costs == end
            if on_it.any() and beyond.any() and (on_it | beyond).all():
                return True
        return False

    def _excess(self, mean: float) -> float:
        return float(self._constraint.excess(np.array([mean]), np.array([mean])))

    def _state(self, interval: Interval) -> str:
        low, high = np.array(interval)
        if not self._constraint.excess(low, high):
            return KEPT
        if self._constraint.excess(high, low):
            return BROKEN
        return UNSURE


def _by_role(costs: Floats, history: History) -> dict[str, Floats]:
    """Takes those that confirm out of the costs of `History.all_runs`."""
    ends = np.cumsum([len(history.earlier), *map(len, history.confirming.values())])
    return dict(zip(history.confirming, np.split(costs, ends)[1:-1], strict=True))


def _instances_in(runs: Outcomes) -> int:
    return len(np.unique(runs.instances))
