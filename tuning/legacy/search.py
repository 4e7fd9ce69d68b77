"""The rules by which a search of an earlier release asked for its runs.

To resume, a search asks for its recorded runs again. So it has to keep the rules that it began
with, even where today's are better.
"""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from solvers.parameters import Params
from tuning.model.observations import Observations
from tuning.objectives.objectives import Objectives
from tuning.objectives.outcomes import Outcomes
from tuning.runs.blocks import MAX_BLOCKS
from tuning.runs.limits import NO_LIMITS, RunLimits
from tuning.space.parameter import Floats
from tuning.strategies.search.budget import Budget, Limits, RunBudget, TimeBudget
from tuning.strategies.search.strategy import Search
from tuning.study.plan import Plan

RECENT = 50  # runs


def with_former_schedule(plan: Plan) -> Plan:
    """Gives the plan of a study whose record has no fact `schedule`."""
    search = plan.strategy
    if not isinstance(search, Search):
        return plan
    settings = search.written.model_copy(update={"time_floor": None})
    return replace(plan, strategy=_FormerSearch(settings, search.problem), shuffles_by_name=False)


class _FormerSearch(Search):
    """It has no closing runs, and its given configurations take the blocks as they come.

    Its first objective says what a run has spent, and an unsolved run spends its cutoff.
    """

    def _is_closing(self, size: int | None, is_risky: bool) -> bool:
        return False

    def _spare_runs(self, is_risky: bool) -> int:
        return MAX_BLOCKS

    def _doubtful_place(self) -> int | None:
        return None

    def _blocks_of_given(self, params: Params, runs: int) -> range:
        return self._blocks.take(runs)

    def _observations(
        self, objectives: Objectives, points: list[list[float]], runs: list[Outcomes], share: float
    ) -> list[Observations]:
        by_objective = super()._observations(objectives, points, runs, share)
        return [replace(observations, weighs_mishaps=False) for observations in by_objective]

    def _limits(self, place: int, may_cap: bool) -> RunLimits:
        return self._capping.limits(place) if may_cap else NO_LIMITS

    def _most_spent(self, cap: float | None, place: int | None = None) -> float | None:
        if self._objectives.lead.cutoff is None:
            return None
        return cap if place is None else self._capping.most_spent(place)

    def _time_budget(self, time: float) -> Budget:
        return _FormerTimeBudget(time, RunBudget(self._runs))

    def _spent(self, outcomes: Outcomes) -> Floats:
        lead = self._objectives.lead
        if lead.cutoff is None:
            return outcomes.seconds
        return np.minimum(outcomes.figure(lead.figure), lead.cutoff)


class _FormerTimeBudget(TimeBudget):
    """A run holds back its limit, or thrice the longest recent run. A crash is charged that."""

    def __init__(self, time: float, runs: Budget) -> None:
        super().__init__(time, runs)
        self._holds: deque[float] = deque()
        self._recent = deque(maxlen=RECENT)

    def grant(self, runs: int, limit: float | None = None) -> int:
        for granted in range(runs):
            if not (self.left() and self._runs.grant(1)):
                return granted
            self._holds.append(self._most(limit))
        return runs

    def charge(self, spent: Floats, limits: Limits = ()) -> None:
        for time in spent.tolist():
            held = self._holds.popleft()
            if math.isnan(time):
                self._spent += held
            else:
                self._spent += time
                self._recent.append(time)

    def _free(self) -> float:
        return max(self._total - self._spent - sum(self._holds), 0)

    def _most(self, limit: float | None) -> float:
        known = []
        if self._recent:
            known.append(3 * max(self._recent))
        if limit is not None:
            known.append(limit)
        return min(known, default=0)
