"""The time to solve, as a penalised mean: an unsolved run counts as several cutoffs (PAR-k)."""

from typing import ClassVar

import numpy as np

from swarmtune.errors import plural
from tuning.objectives.failures import by_instance
from tuning.objectives.objective import Outcomes, Settings, Wording
from tuning.objectives.references import References
from tuning.space.parameter import Floats, Ints


class Time:
    wording = Wording("par", "", "", "The par of a run is its time to solve.", "penalised time")
    tolerance: ClassVar[float] = 0

    def __init__(self, references: References, settings: Settings) -> None:
        assert settings.cutoff
        self.settings, self._cutoff = settings, settings.cutoff
        self._unsolved = settings.penalty * settings.cutoff
        self.price: float | None = self._unsolved if settings.failure is None else settings.failure
        unit = {"seconds": " s", "value": ""}.get(settings.figure, f" {settings.figure}")
        self._rule = (
            f"an unsolved run counts as {settings.penalty:g} times the cutoff of "
            f"{self._cutoff:,.12g}{unit} (PAR{settings.penalty:g})"
        )
        self.wording = self.wording._replace(
            unit=unit,
            difference=unit.strip(),
            definition=f"The par of a run is its penalised time to solve: {self._rule}.",
        )

    def calibrate(self, outcomes: Outcomes) -> None:
        pass

    def costs(self, outcomes: Outcomes) -> Floats:
        """A capped run's is only a lower bound."""
        return np.where(outcomes.values >= self._cutoff, self._unsolved, outcomes.values)

    def weights(self, costs: Floats, instances: Ints) -> Floats:
        """The mean is arithmetic, so an instance counts as much as good runs take on it."""
        times, sizes = np.fmin(costs, self._cutoff), np.empty(len(costs))
        for rows in by_instance(instances):
            sizes[rows] = np.quantile(times[rows], 0.25)
        return np.maximum(sizes / sizes.mean(), 0.03) if sizes.mean() > 0 else np.ones(len(costs))

    def values(self, costs: Floats, instance: int) -> Floats | None:
        return None

    def quoted(self, cost: float) -> float:
        return cost

    def method(self) -> str:
        return f"We minimized the mean penalised time to solve, in which {self._rule}."

    def caveats(self, outcomes: Outcomes) -> list[str]:
        if (outcomes.values[~outcomes.capped] < self._cutoff).any():
            return []
        runs = plural(len(outcomes.values), "run")
        return [
            f"None of the {runs} was solved, so each penalised time is equal. Raise the cutoff."
        ]
