"""The judge. Everything that recommends or exports a configuration asks it."""

from collections.abc import Sequence
from enum import StrEnum
from functools import partial
from typing import NamedTuple

import numpy as np

from tuning.judge.bounds import BROKEN, UNSURE, Bound, MeanOf
from tuning.judge.confirmation import BETTER, SAME, UNDECIDED, Confirmation, compare
from tuning.judge.failures import count_alone, is_gain_undone
from tuning.judge.history import NO_HISTORY, History
from tuning.judge.intervals import TAIL
from tuning.objectives.objective import Objective
from tuning.objectives.objectives import Objectives
from tuning.objectives.outcomes import Outcomes
from tuning.runs.outcome import Status
from tuning.space.parameter import Ints, Mask


class Fault(StrEnum):
    """Why a configuration is not sound, the gravest first. Each text goes on from "it ..."."""

    WRONG_ANSWER = "gives wrong answers"
    DISPUTED_ANSWER = "gives answers that other runs contradict"
    BROKEN_BOUND = "breaks a bound"
    PASSED_BOUND = "goes beyond a bound on average"
    FAILS_ALONE = "fails where they do not"
    GIVES_UP_ALONE = "gives up where they do not"
    GAIN_UNDONE = "loses that gain by its failed or unsolved runs"
    NO_SUCCESS = "never succeeds"

    @property
    def key(self) -> str:
        """Its name in an export."""
        return self.name.lower()


class Judgement(NamedTuple):
    """What a configuration's runs say of its soundness.

    Attributes:
        has_success: whether any run gave a cost.
        wrong: how many runs answered wrongly.
        is_disputed: whether it has answered on an instance whose right answer the runs leave open.
        failed_alone: how many runs failed where the baseline succeeded.
        prices_failures: whether the study says what a failed run costs, which may excuse those.
        gave_up_alone: how many runs were unsolved where the baseline's were solved, if no objective
            would notice that.
        is_gain_undone: whether the prices of its failed and unsolved runs undo its confirmed gain.
        constraints: what the runs say of each, by its figure.
    """

    has_success: bool
    wrong: int
    is_disputed: bool
    failed_alone: int
    prices_failures: bool
    gave_up_alone: int
    is_gain_undone: bool
    constraints: dict[str, Bound]

    @property
    def faults(self) -> list[Fault]:
        """All that keeps it from being called better, the gravest first."""
        has_fault = {
            Fault.WRONG_ANSWER: self.wrong > 0,
            Fault.DISPUTED_ANSWER: self.is_disputed,
            Fault.BROKEN_BOUND: bool(self.broken_bounds),
            Fault.PASSED_BOUND: any(self.excess.values()) and not self.broken_bounds,
            Fault.FAILS_ALONE: self.failed_alone > 0 and not self.prices_failures,
            Fault.GIVES_UP_ALONE: self.gave_up_alone > 0,
            Fault.GAIN_UNDONE: self.is_gain_undone,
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
        return set(self.faults) <= {Fault.DISPUTED_ANSWER, Fault.GAIN_UNDONE}

    @property
    def bounds(self) -> dict[str, str]:
        """The state of each constraint, by its figure."""
        return {figure: bound.state for figure, bound in self.constraints.items()}

    @property
    def excess(self) -> dict[str, float]:
        """By what share each constraint's mean passes its bound; 0 if it keeps it."""
        return {figure: bound.excess for figure, bound in self.constraints.items()}

    @property
    def broken_bounds(self) -> list[str]:
        """The figures whose bounds it clearly breaks."""
        return [figure for figure, state in self.bounds.items() if state == BROKEN]

    @property
    def unsure_bounds(self) -> list[str]:
        """The figures whose bounds it may or may not keep."""
        return [figure for figure, state in self.bounds.items() if state == UNSURE]

    def applied_to(self, comparison: Confirmation) -> Confirmation:
        """Gives a comparison of its costs with the verdict that all its runs allow."""
        verdict = comparison.verdict
        if verdict == BETTER and not self.is_sound:
            verdict = UNDECIDED
        faults = [fault.key for fault in self.faults] or None
        return comparison._replace(verdict=verdict, failed_alone=self.failed_alone, faults=faults)


class Judge:
    """Says whether a configuration is sound, and why not.

    Args:
        objectives: those of the study, with their scales fixed.
        is_deterministic: whether the solver ignores its seed.
        contenders: how many configurations the confirmation chooses from.

    Attributes:
        tail: the chance that the truth lies beyond one end of an interval. It is so small that the
            intervals of all contenders hold together, by Bonferroni's rule.
    """

    def __init__(self, objectives: Objectives, is_deterministic: bool, contenders: int = 1) -> None:
        self.tail = TAIL / contenders
        self.objectives = objectives
        self.is_deterministic = is_deterministic

    def usable(self, outcomes: Outcomes, owners: Ints, count: int) -> Mask:
        """Marks the configurations that have succeeded, and have never answered wrongly.

        Args:
            outcomes: all runs of these configurations.
            owners: the number of each run's configuration.
            count: how many configurations there are.
        """
        outcomes = self.objectives.answers.checked(outcomes)  # later runs may have shown them up
        successes = np.bincount(owners, ~_failed(self.objectives.lead, outcomes), count)
        wrong = np.bincount(owners, outcomes.have(Status.WRONG), count)
        return np.asarray((successes > 0) & (wrong == 0))

    def within_bounds(self, outcomes: Outcomes, owners: Ints, count: int) -> Mask:
        """Marks the configurations whose means keep all bounds. It takes what `usable` takes."""
        runs = np.maximum(np.bincount(owners, minlength=count), 1)
        means = np.zeros((count, len(self.objectives)))
        for column, objective in enumerate(self.objectives):
            if objective.settings.is_constraint:
                costs = objective.priced_costs(outcomes)
                means[:, column] = np.bincount(owners, costs, count) / runs
        return np.asarray(self.objectives.constraints.excess(means, means) == 0)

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

    def assess(
        self, history: History, baseline: History = NO_HISTORY, objective: Objective | None = None
    ) -> Judgement:
        """Judges a configuration.

        Args:
            history: all its runs.
            baseline: all runs of the baseline, if the two have met.
            objective: the one in which it is compared, by default the first.
        """
        objectives = self.objectives
        objective = objective or objectives.lead
        runs = history.all_runs()
        constraints = {}
        for bounded in objectives:
            if bounded.settings.is_constraint:
                constraints[bounded.figure] = self.mean_of(bounded).bound(history, baseline)
        gave_up_alone = 0
        if objectives.rewards_giving_up:
            gave_up_alone = count_alone(Outcomes.unsolved, history, baseline)
        return Judgement(
            has_success=not _failed(objectives.lead, runs).all(),
            wrong=int(runs.have(Status.WRONG).sum()),
            is_disputed=bool(objectives.exact and objectives.answers.disputed(runs).any()),
            failed_alone=count_alone(partial(_failed, objective), history, baseline),
            prices_failures=objective.settings.failure is not None,
            gave_up_alone=gave_up_alone,
            is_gain_undone=is_gain_undone(objective, history, baseline),
            constraints=constraints,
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
        comparisons = {}
        for role, runs in history.confirming.items():
            sides = (runs, baseline.confirming[role])
            is_held_out = role == "test"
            comparison = compare(objective, *sides, is_held_out, self.is_deterministic, self.tail)
            if is_same:
                comparison = comparison._replace(verdict=SAME, runs=comparison.blocks)
            comparisons[role] = comparison
        judgement = self.assess(history, baseline, objective)
        return {role: judgement.applied_to(entry) for role, entry in comparisons.items()}

    def mean_of(self, objective: Objective) -> MeanOf:
        """Gives what judges the mean of one of its objectives."""
        return MeanOf(objective, self.is_deterministic)


def _failed(objective: Objective, outcomes: Outcomes) -> Mask:
    return np.isnan(objective.costs(outcomes))
