"""The plain mean: each run counts with its value, in the solver's own unit."""

from typing import ClassVar

import numpy as np

from tuning.objectives.failures import LARGEST
from tuning.objectives.objective import USUAL, Outcomes, Settings, Wording
from tuning.objectives.references import References
from tuning.objectives.scores import spreads
from tuning.space.parameter import Floats, Ints


class Mean:
    wording = Wording(
        name="cost",
        unit="",
        difference="",
        definition="A cost is the solver's own value, with its sign turned if it is to be "
        "maximized, so less is better.",
        quantity="value",
    )
    tolerance: ClassVar[float] = 0

    def __init__(self, references: References, settings: Settings = USUAL) -> None:
        self._sign = -1 if (settings.direction or references.direction) == "maximize" else 1
        self.settings = settings
        self.price = None if settings.failure is None else self._sign * settings.failure
        self.wording = self.wording._replace(
            definition=self.wording.definition.replace("value", settings.figure),
            quantity=settings.figure,
        )

    def calibrate(self, outcomes: Outcomes) -> None:
        pass

    def costs(self, outcomes: Outcomes) -> Floats:
        return np.clip(self._sign * outcomes.values, -LARGEST, LARGEST)

    def weights(self, costs: Floats, instances: Ints) -> Floats:
        """An instance moves the mean as much as its values differ."""
        sizes = np.nan_to_num(spreads(costs, instances))
        return np.maximum(sizes / sizes.mean(), 1e-3) if sizes.any() else np.ones(len(costs))

    def values(self, costs: Floats, instance: int) -> Floats | None:
        return self._sign * costs if self.settings.figure == "value" else None

    def quoted(self, cost: float) -> float:
        return self._sign * cost + 0.0

    def method(self) -> str:
        goal = "minimized" if self._sign > 0 else "maximized"
        return f"We {goal} the mean {self.settings.figure}, with no scaling by instance."

    def caveats(self, outcomes: Outcomes) -> list[str]:
        return []
