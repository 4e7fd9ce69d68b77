"""A time to solve in which an unsolved run counts by how far it has come."""

import math

import numpy as np

from swarmtune.errors import plural
from tuning.objectives.capping import AdaptiveCapping, Capping
from tuning.objectives.outcomes import Outcomes
from tuning.objectives.scoring import Scoring, TimeScoring
from tuning.objectives.time import Time
from tuning.runs.outcome import Status
from tuning.runs.run import FinishedRun
from tuning.space.parameter import Floats


class TimeOrRemainder(Time):
    """An unsolved run costs between one cutoff and the whole penalty, by its remaining gap.

    The cost follows the gap's square root, since most gaps are small and the last hundredth takes
    a solver longest. A run that gives no gap costs the whole penalty, as one of 100% does.
    """

    def measure(self, run: FinishedRun) -> float:
        """Gives a run's time. That of an unsolved run is its cost, which is past the cutoff."""
        assert self.settings.remaining
        time = super().measure(run)
        gap = run.outcome.figure(self.settings.remaining)
        is_share = type(gap) in (int, float) and 0 <= gap < 1
        if time == math.inf and is_share:
            return self.cutoff + (self._unsolved - self.cutoff) * math.sqrt(gap)
        return time

    def costs(self, outcomes: Outcomes) -> Floats:
        return np.minimum(outcomes.figure(self.figure), self._unsolved)

    def scoring(self, is_among_several: bool) -> Scoring:
        return TimeScoring(self.price, self.known_below)

    @property
    def known_below(self) -> float:
        return self._unsolved

    def capping(self, may_cap: bool) -> Capping:
        if may_cap:
            return AdaptiveCapping(self.figure, self.cutoff, ranks_unsolved=True)
        return Capping(self.cutoff)

    def unsolved_note(self, outcomes: Outcomes) -> str:
        costs = self.costs(outcomes)[outcomes.have(Status.TIMEOUT)]
        costs = costs[~np.isnan(costs)]
        if not len(costs):
            return ""
        gaps = ((costs - self.cutoff) / (self._unsolved - self.cutoff)) ** 2
        return f" (the unsolved left a mean gap of {100 * gaps.mean():.3g}%)"

    def goal(self) -> str:
        return f"{super().goal()}, with unsolved runs ranked by `{self.settings.remaining}`"

    def caveats(self, outcomes: Outcomes) -> list[str]:
        if not super().caveats(outcomes):
            return []
        runs = plural(len(outcomes), "run")
        return [
            f"None of the {runs} was solved, so only their remaining gaps were compared. That says "
            "little of the time to solve."
        ]

    def _rule_for_unsolved(self, cutoff: str) -> str:
        more = f"{self.settings.penalty - 1:g}"
        return (
            f"an unsolved run counts as the cutoff of {cutoff}, plus {more} cutoffs times the "
            "square root of its remaining gap"
        )
