"""The judge. Everything that recommends or exports a configuration asks it."""

from collections.abc import Mapping, Sequence
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from tuning.judge.confirmation import BETTER, SAME, UNDECIDED, Confirmation, compare
from tuning.judge.intervals import Interval, for_mean
from tuning.objectives.front import Constraints
from tuning.objectives.objective import Objective
from tuning.objectives.objectives import Objectives
from tuning.objectives.outcomes import NO_OUTCOMES, Outcomes
from tuning.runs.outcome import Status
from tuning.space.parameter import Floats, Ints, Mask

# The states of a bound, by the interval of the mean.
KEPT = "kept"
UNSURE = "unsure"
BROKEN = "broken"


class Fault(StrEnum):
    """Why a configuration is not sound. Each text goes on from "it ..."."""

    WRONG_ANSWER = "gives wrong answers"
    BROKEN_BOUND = "breaks a bound"
    FAILS_ALONE = "fails where they do not"
    NO_SUCCESS = "never succeeds"


class History(NamedTuple):
    """All runs of one configuration.

    Attributes:
        earlier: its runs on any blocks, such as those that it was chosen by.
        confirming: its runs on the blocks on which it met the baseline, by the role of their
            instances. They go through those in whole cycles, and the last role decides.
    """

    earlier: Outcomes = NO_OUTCOMES
    confirming: Mapping[str, Outcomes] = {}

    def all_runs(self) -> Outcomes:
        return Outcomes.joined([self.earlier, *self.confirming.values()])

    def deciding_runs(self) -> Outcomes:
        """Gives the runs that decide: the last that confirm, or else all."""
        return [self.earlier, *self.confirming.values()][-1]


NO_HISTORY = History()


class Judgement(NamedTuple):
    """What a configuration's runs say of its soundness.

    Attributes:
        has_success: whether any run gave a cost.
        wrong: how many runs answered wrongly.
        failed_alone: how many runs failed where the baseline succeeded.
        prices_failures: whether the study says what a failed run costs, which excuses those.
        bounds: the state of each constraint, by its figure.
        excess: by what share each constraint's mean passes its bound; 0 if it keeps it.
    """

    has_success: bool
    wrong: int
    failed_alone: int
    prices_failures: bool
    bounds: dict[str, str]
    excess: dict[str, float]

    @property
    def faults(self) -> list[Fault]:
        """All that keeps it from being called better, the gravest first."""
        has_fault = {
            Fault.WRONG_ANSWER: self.wrong > 0,
            Fault.BROKEN_BOUND: bool(self.broken_bounds),
            Fault.FAILS_ALONE: self.failed_alone > 0 and not self.prices_failures,
            Fault.NO_SUCCESS: not self.has_success,
        }
        return [fault for fault in Fault if has_fault[fault]]

    @property
    def is_sound(self) -> bool:
        """Whether it may be called better."""
        return not self.faults

    @property
    def may_be_offered(self) -> bool:
        """Whether it may stand beside the recommendation, or in its place."""
        return self.has_success and not self.wrong and not any(self.excess.values())

    @property
    def broken_bounds(self) -> list[str]:
        """The figures whose bounds it clearly breaks."""
        return [figure for figure, state in self.bounds.items() if state == BROKEN]


class Judge:
    """Says whether a configuration is sound, and why not.

    Args:
        objectives: those of the study, with their scales fixed.
        is_deterministic: whether the solver ignores its seed.
    """

    def __init__(self, objectives: Objectives, is_deterministic: bool) -> None:
        self.objectives = objectives
        self.is_deterministic = is_deterministic

    def usable(self, outcomes: Outcomes, owners: Ints, count: int) -> Mask:
        """Marks the configurations that have succeeded, and have never answered wrongly.

        Args:
            outcomes: all runs of these configurations.
            owners: the number of each run's configuration.
            count: how many configurations there are.
        """
        successes = np.bincount(owners, ~_failed(self.objectives.lead, outcomes), count)
        wrong = np.bincount(owners, outcomes.have(Status.WRONG), count)
        return np.asarray((successes > 0) & (wrong == 0))

    def usable_among(self, runs: Sequence[Outcomes]) -> list[int]:
        """Gives the places of the usable configurations, from all runs of each."""
        owners = np.repeat(np.arange(len(runs)), [len(outcomes) for outcomes in runs])
        return list(np.flatnonzero(self.usable(Outcomes.joined(runs), owners, len(runs))).tolist())

    def candidates(self, runs: Sequence[Outcomes]) -> list[int]:
        """Gives the places of the configurations that a strategy may choose among.

        Those are the usable ones. If there is none, they are all, and the confirmation then says
        what is wrong with the choice.

        Args:
            runs: all runs of each configuration.
        """
        return self.usable_among(runs) or list(range(len(runs)))

    def assess(self, history: History, baseline: History = NO_HISTORY) -> Judgement:
        """Judges a configuration.

        Args:
            history: all its runs.
            baseline: all runs of the baseline, if the two have met.
        """
        lead = self.objectives.lead
        runs = history.all_runs()
        bounds = {}
        excess = {}
        for objective in self.objectives:
            if objective.settings.is_constraint:
                costs = _deciding_costs(objective, history, baseline)
                constraint = Constraints.of([objective])
                mean = np.array([costs.mean()])
                bounds[objective.figure] = _state(constraint, self.interval(objective, costs))
                excess[objective.figure] = float(constraint.excess(mean, mean))
        return Judgement(
            has_success=not _failed(lead, runs).all(),
            wrong=self._wrong_answers(history),
            failed_alone=self._failed_alone(lead, history, baseline),
            prices_failures=lead.settings.failure is not None,
            bounds=bounds,
            excess=excess,
        )

    def confirm(
        self, objective: Objective, history: History, baseline: History, is_same: bool = False
    ) -> dict[str, Confirmation]:
        """Compares a configuration with the baseline. Only a sound one is called better.

        Args:
            objective: the one in which they are compared.
            history: all runs of the configuration.
            baseline: all runs of the baseline.
            is_same: whether the configuration is the baseline, so one set of runs served both.

        Returns:
            A comparison for each role of instances on which the configuration was confirmed.
        """
        comparisons = {
            role: compare(
                objective, runs, baseline.confirming[role], role == "test", self.is_deterministic
            )
            for role, runs in history.confirming.items()
        }
        if is_same:
            return {
                role: comparison._replace(verdict=SAME, runs=comparison.blocks)
                for role, comparison in comparisons.items()
            }

        judgement = self.assess(history, baseline)
        if objective is not self.objectives.lead:
            # Its verdict only describes that figure, whatever becomes of the bounds.
            judgement = judgement._replace(
                failed_alone=self._failed_alone(objective, history, baseline),
                prices_failures=objective.settings.failure is not None,
                bounds={},
            )
        for role, comparison in comparisons.items():
            if comparison.verdict == BETTER and not judgement.is_sound:
                comparison = comparison._replace(verdict=UNDECIDED)
            comparisons[role] = comparison._replace(failed_alone=judgement.failed_alone)
        return comparisons

    def interval(self, objective: Objective, costs: Floats) -> Interval:
        """Gives the 95% interval of a mean cost.

        Args:
            objective: the one whose costs they are.
            costs: a row for each seed, and a column for each instance.
        """
        low, high = for_mean(costs, self.is_deterministic)
        return Interval(max(low, objective.least_cost), high)  # penalties may carry it below

    def _wrong_answers(self, history: History) -> int:
        runs = history.all_runs()
        instances = runs.instances[runs.have(Status.WRONG)]
        if self.is_deterministic:  # one run may both have chosen and confirm
            instances = np.unique(instances)
        return len(instances)

    def _failed_alone(self, objective: Objective, history: History, baseline: History) -> int:
        """Counts its failures on a block on which the baseline succeeded, and its earlier ones on
        an instance on which the baseline never failed."""
        if not baseline.confirming:
            return 0
        ours = Outcomes.joined(list(history.confirming.values()))
        theirs = Outcomes.joined([baseline.confirming[role] for role in history.confirming])
        on_the_same_blocks = _failed(objective, ours) & ~_failed(objective, theirs)

        excused = [runs.instances[_failed(objective, runs)] for runs in (theirs, baseline.earlier)]
        if self.is_deterministic:  # those same runs are among the confirmation's
            excused.append(ours.instances)
        earlier = history.earlier.instances[_failed(objective, history.earlier)]
        unexcused = ~np.isin(earlier, np.concatenate(excused))
        return int(on_the_same_blocks.sum() + unexcused.sum())


def _failed(objective: Objective, outcomes: Outcomes) -> Mask:
    return np.isnan(objective.costs(outcomes))


def _deciding_costs(objective: Objective, history: History, baseline: History) -> Floats:
    """Gives a row for each seed and a column for each instance. Runs on any blocks are one row."""
    runs = history.deciding_runs()
    # The price of a failure depends on the runs beside it.
    both = Outcomes.joined([runs, baseline.deciding_runs()])
    costs = objective.priced_costs(both)[: len(runs)]
    if not history.confirming:
        return costs[None, :]
    return costs.reshape(-1, len(np.unique(runs.instances)))


def _state(constraint: Constraints, interval: Interval) -> str:
    low, high = np.array(interval)
    if not constraint.excess(low, high):
        return KEPT
    if constraint.excess(high, low):
        return BROKEN
    return UNSURE
