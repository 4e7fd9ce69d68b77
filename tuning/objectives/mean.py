"""The plain mean: each run counts with its value, in the solver's own unit."""

from typing import ClassVar

import numpy as np

from tuning.objectives.failures import LARGEST
from tuning.objectives.objective import Outcomes, Wording
from tuning.objectives.references import References
from tuning.objectives.scores import spreads
from tuning.space.parameter import Floats, Ints


class Mean:
    wording: ClassVar[Wording] = Wording(
        name="cost",
        unit="",
        difference="",
        definition="A cost is the solver's own value, with its sign turned if it is to be "
        "maximized, so less is better.",
        quantity="value",
    )
    tolerance: ClassVar[float] = 0

    def __init__(self, references: References, failure: float | None = None) -> None:
        self._sign = -1 if references.direction == "maximize" else 1
        self.price = None if failure is None else self._sign * failure

    def calibrate(self, outcomes: Outcomes) -> None:
        pass

    def costs(self, outcomes: Outcomes) -> Floats:
        return np.clip(self._sign * outcomes.values, -LARGEST, LARGEST)

    def weights(self, costs: Floats, instances: Ints) -> Floats:
        """An instance moves the mean as much as its values differ."""
        sizes = np.nan_to_num(spreads(costs, instances))
        return np.maximum(sizes / sizes.mean(), 1e-3) if sizes.any() else np.ones(len(costs))

    def values(self, costs: Floats, instance: int) -> Floats | None:
        return self._sign * costs

    def quoted(self, cost: float) -> float:
        return self._sign * cost + 0.0

    def method(self) -> str:
        goal = "minimized" if self._sign > 0 else "maximized"
        return f"We {goal} the mean of the solver's values, with no scaling by instance."

    def caveats(self, outcomes: Outcomes) -> list[str]:
        return []
