"""The gap: the percent by which a run misses its instance's reference."""

from typing import ClassVar

import numpy as np

from swarmtune.errors import listed
from tuning.objectives.objective import Objective, Wording
from tuning.objectives.outcomes import Outcomes
from tuning.objectives.references import BEST_FOUND, BEST_KNOWN, KINDS, TOLERANCE
from tuning.space.parameter import Floats

_TITLES = ("given reference value", "best-known value", "LP bound", "best value found")


class Gap(Objective):
    """The value of a run, as its distance from the reference. All instances count alike."""

    wording = Wording(
        name="gap",
        unit="%",
        difference="percentage points",
        definition="A gap is the percent by which a run misses its instance's reference, so less "
        "is better.",
        quantity="gap",
    )
    tolerance: ClassVar[float] = TOLERANCE

    def calibrate(self, outcomes: Outcomes) -> None:
        self.references.settle(outcomes.figure(self.figure), outcomes.instances)

    def costs(self, outcomes: Outcomes) -> Floats:
        return self.references.shortfalls(outcomes.figure(self.figure), outcomes.instances)

    def may_understate(self, outcomes: Outcomes) -> bool:
        rows = self.references.instances
        return any(rows[instance].reference_kind == BEST_FOUND for instance in outcomes.instances)

    def values(self, costs: Floats, instance: int) -> Floats | None:
        percent = self.references.scales[instance] / 100
        if self.direction == "maximize":
            percent = -percent
        return np.asarray(self.references.values[instance] + percent * costs)

    def method(self) -> str:
        kinds = dict.fromkeys(row.reference_kind for row in self.references.instances)
        titles = ", or else its ".join(_TITLES[KINDS.index(kind)] for kind in kinds)
        return (
            f"We measured a run by its gap, the percent by which it missed the instance's {titles}."
        )

    def caveats(self, outcomes: Outcomes) -> list[str]:
        sentences = [self._on_best_found(), self._on_scales(), self._on_beaten_optima(outcomes)]
        return [sentence for sentence in sentences if sentence]

    def _on_best_found(self) -> str:
        rows = self.references.instances
        kinds = {rows[instance].reference_kind for instance, _, _ in self.references.settled}
        if BEST_FOUND not in kinds:
            return ""
        return (
            "Where no reference is given, a gap is to the best value found in the first stage "
            "that used the instance."
        )

    def _on_scales(self) -> str:
        rows = self.references.instances
        rescaled = [f"{rows[k].name} ({scale:.4g})" for k, scale in self.references.rescaled()]
        if not rescaled:
            return ""
        return (
            "Where the reference is 0 or near it, a gap is a percentage of another number: "
            f"{listed(rescaled, 3)}."
        )

    def _on_beaten_optima(self, outcomes: Outcomes) -> str:
        """An optimum in a file is only a claim."""
        rows = self.references.instances
        is_claimed = np.array([row.reference_kind == BEST_KNOWN for row in rows])
        gaps = self.costs(outcomes)
        beating = np.flatnonzero(is_claimed[outcomes.instances] & (gaps < -TOLERANCE))
        if not len(beating):
            return ""
        best = beating[gaps[beating].argmin()]
        row = rows[outcomes.instances[best]]
        sentence = (
            f"A run found {outcomes.figure(self.figure)[best]:.15g} on {row.name}, which beats its "
            f"stated optimum of {row.reference:.12g}"
        )
        others = len(set(outcomes.instances[beating])) - 1
        if others:
            sentence += f"; so it went on {others} more"
        return f"{sentence}. Gaps are to the stated values."
