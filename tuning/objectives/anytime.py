"""Anytime quality: the gap of a run's whole curve, for users who do not know their limit."""

import numpy as np

from tuning.objectives.capping import Capping
from tuning.objectives.gap import Gap
from tuning.objectives.objective import Wording
from tuning.objectives.outcomes import Outcomes
from tuning.objectives.reading import CURVE_MEAN
from tuning.runs.curve import CurveMean
from tuning.runs.run import FinishedRun


class Anytime(Gap):
    """The area between a run's curve and the reference, divided by its width."""

    wording = Wording(
        name="area",
        unit="%",
        difference="percentage points",
        definition="The area of a run is the percent by which its curve misses its instance's "
        "reference, as a mean over the whole run. So less is better.",
        quantity="area",
    )

    @property
    def curve_mean(self) -> CurveMean:
        return CurveMean(self.sign, self.settings.span, self.settings.log)

    @property
    def point_label(self) -> str:
        return Gap.wording.label

    def measure(self, run: FinishedRun) -> float:
        mean = run.outcome.figure(CURVE_MEAN)
        if run.outcome.has_failed or mean is None:
            return np.nan
        return float(mean)

    def calibrate(self, outcomes: Outcomes) -> None:
        # The best value found is that of a solution, and not the mean of some curve.
        means = outcomes.figure(self.figure)
        has_value = np.isfinite(outcomes.answers) & ~np.isnan(means)
        self.references.settle(np.where(has_value, outcomes.answers, means), outcomes.instances)

    def capping(self, may_cap: bool) -> Capping:
        return Capping()

    def goal(self) -> str:
        return f"{self.direction} the value over the whole of each run's curve"

    def method(self) -> str:
        over = "over the run's effort"
        if self.settings.span:
            over = "over the efforts from {:,g} to {:,g}".format(*self.settings.span)
        if self.settings.log:
            over += ", on a logarithmic scale"
        return (
            f"{super().method().removesuffix('.')}, as a mean {over}. We call that its area. "
            "Before its first value, a run counted with that value made worse by 100%."
        )
