"""The time to solve, as a penalised mean: an unsolved run counts as several cutoffs (PAR-k)."""

import math
from typing import ClassVar

import numpy as np

from swarmtune.errors import plural
from tuning.objectives.capping import AdaptiveCapping, Capping
from tuning.objectives.failures import by_instance
from tuning.objectives.objective import Objective, ObjectiveSettings, Wording
from tuning.objectives.outcomes import Outcomes
from tuning.objectives.references import References
from tuning.objectives.scoring import Scoring, TimeScoring
from tuning.runs.outcome import Status
from tuning.runs.run import FinishedRun
from tuning.space.parameter import Floats, Ints, Mask

USUAL_PENALTY = 10  # cutoffs; a solver that gives so long a time has added a penalty of its own

_UNITS = {"seconds": " s", "value": ""}  # any other figure is its own unit


class Time(Objective):
    """The seconds, or the work by a solver's own counter, until a run has solved its instance."""

    least_cost: ClassVar[float] = 0
    cutoff: float
    price: float

    def __init__(
        self,
        figure: str,
        settings: ObjectiveSettings,
        references: References,
        cutoff: float | None = None,
    ) -> None:
        super().__init__(figure, settings, references)
        assert cutoff
        self.cutoff = cutoff
        self._unsolved = settings.penalty * cutoff
        self._least_penalty = USUAL_PENALTY * cutoff
        if 1 < settings.penalty < USUAL_PENALTY:
            self._least_penalty = self._unsolved
        if settings.failure is None:
            self.price = self._unsolved
        unit = _UNITS.get(figure, f" {figure}")
        self._rule = self._rule_for_unsolved(f"{cutoff:,.12g}{unit}")
        self.wording = Wording(
            name="par",
            unit=unit,
            difference=unit.strip(),
            definition=f"The par of a run is its penalised time to solve: {self._rule}.",
            quantity="penalised time",
        )

    def measure(self, run: FinishedRun) -> float:
        """Gives a run's time. It is a lower bound if capped, and infinite if unsolved."""
        outcome = run.outcome
        if outcome.has_failed:
            return math.nan
        if outcome.status == Status.OK:
            return float(outcome.figure(self.figure))
        if outcome.status == Status.CAPPED:
            return float(max(outcome.figure(self.figure) or 0, run.cutoff or 0))
        return math.inf

    def costs(self, outcomes: Outcomes) -> Floats:
        times = outcomes.figure(self.figure)
        return np.where(times >= self.cutoff, self._unsolved, times)

    def solved(self, outcomes: Outcomes) -> Mask:
        return outcomes.figure(self.figure) < self.cutoff

    def gave_up(self, outcomes: Outcomes) -> Mask | None:
        if outcomes.spent is None:
            return None
        return np.asarray(outcomes.have(Status.TIMEOUT) & (outcomes.spent < self.cutoff / 2))

    def weights(self, costs: Floats, instances: Ints) -> Floats:
        # The mean is arithmetic, so an instance counts as much as good runs take on it.
        times = np.fmin(costs, self.cutoff)
        sizes = np.empty(len(costs))
        for rows in by_instance(instances):
            sizes[rows] = np.quantile(times[rows], 0.25)
        if not sizes.mean() > 0:
            return np.ones(len(costs))
        return np.asarray(np.maximum(sizes / sizes.mean(), 0.03))

    def scoring(self, is_among_several: bool) -> Scoring:
        return TimeScoring(self.price, self.cutoff)

    def capping(self, may_cap: bool) -> Capping:
        if may_cap:
            return AdaptiveCapping(self.figure, self.cutoff)
        return Capping(self.cutoff)

    def spent(self, run: FinishedRun) -> float:
        outcome = run.outcome
        time = outcome.figure(self.figure)
        limit = run.cutoff or self.cutoff
        if time is None:  # a run that was stopped has had all its time
            return limit if outcome.status in (Status.TIMEOUT, Status.CAPPED) else math.nan
        if outcome.status == Status.CAPPED and not time:
            return limit
        was_timed = outcome.has_failed or outcome.figure("solved") is True
        if time >= self._least_penalty and not was_timed:
            return limit
        return float(time)

    def goal(self) -> str:
        return f"minimize the time to solve, as PAR{self.settings.penalty:g} of `{self.figure}`"

    def method(self) -> str:
        return f"We minimized the mean penalised time to solve, in which {self._rule}."

    def caveats(self, outcomes: Outcomes) -> list[str]:
        if (self.solved(outcomes) & ~outcomes.have(Status.CAPPED)).any():
            return []
        runs = plural(len(outcomes), "run")
        return [
            f"None of the {runs} was solved, so each penalised time is equal. Raise the cutoff."
        ]

    def _rule_for_unsolved(self, cutoff: str) -> str:
        penalty = f"{self.settings.penalty:g}"
        return f"an unsolved run counts as {penalty} times the cutoff of {cutoff} (PAR{penalty})"
