"""The gap: the percent by which a run misses its instance's reference."""

from typing import ClassVar

import numpy as np

from swarmtune.errors import listed
from tuning.objectives.objective import USUAL, Outcomes, Settings, Wording
from tuning.objectives.references import BEST_FOUND, BEST_KNOWN, KINDS, TOLERANCE, References
from tuning.space.parameter import Floats, Ints

_TITLES = ("given reference value", "best-known value", "LP bound", "best value found")


class Gap:
    wording = Wording(
        name="gap",
        unit="%",
        difference="percentage points",
        definition="A gap is the percent by which a run misses its instance's reference, so less "
        "is better.",
        quantity="gap",
    )
    tolerance: ClassVar[float] = TOLERANCE

    def __init__(self, references: References, settings: Settings = USUAL) -> None:
        self._references = references
        self.settings = settings
        self.price = settings.failure

    def calibrate(self, outcomes: Outcomes) -> None:
        self._references.settle(outcomes.values, outcomes.instances)

    def costs(self, outcomes: Outcomes) -> Floats:
        return self._references.shortfalls(outcomes.values, outcomes.instances)

    def weights(self, costs: Floats, instances: Ints) -> Floats:
        return np.ones(len(costs))

    def values(self, costs: Floats, instance: int) -> Floats | None:
        references = self._references
        point = references.scales[instance] / (100 if references.direction == "minimize" else -100)
        return np.asarray(references.values[instance] + point * costs)

    def quoted(self, cost: float) -> float:
        return cost

    def method(self) -> str:
        kinds = dict.fromkeys(row.reference_kind for row in self._references.instances)
        titles = ", or else its ".join(_TITLES[KINDS.index(kind)] for kind in kinds)
        return (
            f"We measured a run by its gap, the percent by which it missed the instance's {titles}."
        )

    def caveats(self, outcomes: Outcomes) -> list[str]:
        said = []
        rows = self._references.instances
        if any(rows[k].reference_kind == BEST_FOUND for k, _, _ in self._references.settled):
            said.append(
                "Where no reference is given, a gap is to the best value found in the first stage "
                "that used the instance."
            )
        if rescaled := [
            f"{rows[k].name} ({scale:.4g})" for k, scale in self._references.rescaled()
        ]:
            said.append(
                "Where the reference is 0 or near it, a gap is a percentage of another number: "
                f"{listed(rescaled, 3)}."
            )
        # An optimum in a file is only a claim.
        is_claimed = np.array([row.reference_kind == BEST_KNOWN for row in rows])
        gaps = self.costs(outcomes)
        beating = np.flatnonzero(is_claimed[outcomes.instances] & (gaps < -TOLERANCE))
        if len(beating):
            run = beating[gaps[beating].argmin()]
            row = rows[outcomes.instances[run]]
            others = len(set(outcomes.instances[beating])) - 1
            said.append(
                f"A run found {outcomes.values[run]:.15g} on {row.name}, which beats its stated "
                f"optimum of {row.reference:.12g}{f'; so it went on {others} more' * bool(others)}"
                ". Gaps are to the stated values."
            )
        return said
