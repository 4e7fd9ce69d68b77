"""The plain mean: each run counts with its figure, in the solver's own unit."""

import numpy as np

from tuning.objectives.failures import LARGEST
from tuning.objectives.objective import Objective, ObjectiveSettings, Wording
from tuning.objectives.outcomes import Outcomes
from tuning.objectives.references import References
from tuning.objectives.scores import spreads
from tuning.space.parameter import Floats, Ints

RATE_UNITS = (1, 100)  # a figure that is always one of these may be a share or a percentage


class Mean(Objective):
    """A figure as it is, with its sign turned if it is to be maximized."""

    def __init__(
        self,
        figure: str,
        settings: ObjectiveSettings,
        references: References,
        cutoff: float | None = None,
    ) -> None:
        super().__init__(figure, settings, references)
        self._sign = self.sign
        if (settings.at_least is None) != (settings.at_most is None):
            # A failure costs much, so much must be the side that breaks the bound.
            self._sign = -1 if settings.at_most is None else 1
        if settings.failure is not None:
            self.price = self._sign * settings.failure
        self.wording = Wording(
            name="cost",
            unit="",
            difference="",
            definition=f"A cost is the solver's own {figure}, with its sign turned if it is to be "
            "maximized, so less is better.",
            quantity=figure,
        )

    def costs(self, outcomes: Outcomes) -> Floats:
        return np.clip(self._sign * outcomes.figure(self.figure), -LARGEST, LARGEST)

    def rate_unit(self, outcomes: Outcomes) -> float | None:
        figures = outcomes.figure(self.figure)
        levels = np.unique(figures[~np.isnan(figures)]).tolist()
        others = [level for level in levels if level != 0] or [1]
        is_rate = len(others) == 1 and (0 in levels or others[0] in RATE_UNITS)
        return self._sign * others[0] if is_rate else None

    def weights(self, costs: Floats, instances: Ints) -> Floats:
        # An instance moves the mean as much as its values differ.
        sizes = np.nan_to_num(spreads(costs, instances))
        if not sizes.any():
            return np.ones(len(costs))
        return np.asarray(np.maximum(sizes / sizes.mean(), 1e-3))

    def values(self, costs: Floats, instance: int) -> Floats | None:
        if self.figure != "value":
            return None
        return self._sign * costs

    def quoted(self, cost: float) -> float:
        return self._sign * cost + 0.0  # so that there is no negative zero

    def method(self) -> str:
        return f"We {self.direction}d the mean {self.figure}, with no scaling by instance."
