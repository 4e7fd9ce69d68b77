"""The seam between what runs gave and what they are worth."""

from collections.abc import Sequence
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from tuning.objectives.references import References
from tuning.space.parameter import Floats, Ints


class Outcomes(NamedTuple):
    """Some runs, as columns. A failed run's value is NaN."""

    instances: Ints
    values: Floats
    seconds: Floats

    @classmethod
    def joined(cls, parts: Sequence["Outcomes"]) -> "Outcomes":
        nothing = cls(np.empty(0, np.int64), np.empty(0), np.empty(0))
        return cls._make(map(np.concatenate, zip(nothing, *parts, strict=True)))

    def at(self, rows: Ints) -> "Outcomes":
        return Outcomes._make(column[rows] for column in self)


class Wording(NamedTuple):
    name: str  # also of its columns and keys, as in `NAME_mean` and `baseline_NAME`
    unit: str  # straight after a number
    difference: str  # the unit of a difference between two costs
    definition: str  # a sentence
    quantity: str  # what a sentence calls the figure that `Objective.quoted` gives

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit.strip()})" if self.unit else self.name


class Objective(Protocol):
    """Turns outcomes into costs, of which less is better."""

    wording: ClassVar[Wording]
    tolerance: ClassVar[float]  # costs that differ by no more than this tie
    price: float | None  # the cost of a failed run, if the study gives one

    def __init__(self, references: References, failure: float | None = None) -> None:
        """`failure` is what a failed run counts as, in the objective's unit."""

    def calibrate(self, outcomes: Outcomes) -> None:
        """Fixes the scale of each instance that has none yet, from all runs of a stage. Until
        then, that instance's costs are in the right order, but on a scale of their own."""

    def costs(self, outcomes: Outcomes) -> Floats:
        """NaN for a failed run."""

    def weights(self, costs: Floats, instances: Ints) -> Floats:
        """How much each run counts in a search's model, whose scores have no unit. 1 is usual."""

    def values(self, costs: Floats, instance: int) -> Floats | None:
        """The solver's own values that cost this much, if the costs tell."""

    def quoted(self, cost: float) -> float:
        """A mean cost, as sentences give it."""

    def method(self) -> str:
        """How runs were measured, as a sentence for a paper."""

    def caveats(self, outcomes: Outcomes) -> list[str]:
        """What a reader of these runs' costs has to know."""
