"""The seam between what runs gave and what they are worth."""

import math
from abc import ABC, abstractmethod
from typing import Annotated, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import Field

from tuning.objectives.capping import Capping
from tuning.objectives.envelopes import EnvelopeCapping
from tuning.objectives.failures import LARGEST, penalized
from tuning.objectives.outcomes import Outcomes
from tuning.objectives.references import References
from tuning.objectives.scoring import CostScoring, Scoring
from tuning.runs.curve import CurveMean
from tuning.runs.run import FinishedRun
from tuning.space.parameter import Floats, Ints, Mask
from tuning.validation import Table

DEFAULT_KIND = "gap"

Cost = Annotated[float, Field(gt=-LARGEST, lt=LARGEST)]
Effort = Annotated[float, Field(ge=0, lt=LARGEST)]


class ObjectiveSettings(Table):
    """One entry of a study's `[objectives]`."""

    kind: str = DEFAULT_KIND
    failure: Cost | None = None  # what a failed run counts as, in the objective's unit
    direction: Literal["minimize", "maximize"] | None = None
    penalty: Annotated[float, Field(ge=1, le=1e6)] = 10  # cutoffs, for an unsolved run
    clock: Literal["wall", "processor"] = "wall"
    remaining: str | None = None  # the figure with an unsolved run's gap
    span: list[Effort] | None = None  # the efforts between which a curve counts
    log: bool = False  # whether each doubling of the effort counts alike
    at_least: Cost | None = None
    at_most: Cost | None = None

    @property
    def is_constraint(self) -> bool:
        """Whether it bounds the mean of its figure, and does not make it small."""
        return self.at_least is not None or self.at_most is not None

    def bound_text(self) -> str:
        """Gives its bounds in words, such as "at least 2 and at most 5"."""
        ends = {"at least": self.at_least, "at most": self.at_most}
        return " and ".join(f"{words} {end:g}" for words, end in ends.items() if end is not None)


class Wording(NamedTuple):
    """The words for an objective's costs.

    Attributes:
        name: also that of its columns and keys, as in `NAME_mean` and `baseline_NAME`.
        unit: what stands straight after a number.
        difference: the unit of a difference between two costs.
        definition: a sentence that says what a cost is.
        quantity: what a sentence calls the figure that `Objective.quoted` gives.
    """

    name: str
    unit: str
    difference: str
    definition: str
    quantity: str

    @property
    def label(self) -> str:
        """The name with its unit, for an axis or a column."""
        if not self.unit:
            return self.name
        return f"{self.name} ({self.unit.strip()})"


class Objective(ABC):
    """Turns one figure of the runs into costs, of which less is better.

    A new kind needs its `wording`, `costs` and `method`. The other methods have the answers of a
    plain figure.

    Args:
        figure: the name of the figure.
        settings: its entry in the study.
        references: what the values on each instance are held against.
        cutoff: the study's `limits.cutoff`.

    Attributes:
        tolerance: costs that differ by no more than this tie.
        least_cost: no run can cost less.
        price: the cost of a failed run, if it has a fixed one.
        cutoff: the figure at which a run counts as unsolved. Only a time to solve has one.
    """

    wording: Wording
    tolerance: ClassVar[float] = 0
    least_cost: ClassVar[float] = -math.inf

    def __init__(
        self,
        figure: str,
        settings: ObjectiveSettings,
        references: References,
        cutoff: float | None = None,
    ) -> None:
        self.figure = figure
        self.settings = settings
        self.references = references
        self.price = settings.failure
        self.cutoff: float | None = None

    @property
    def direction(self) -> str:
        """Whether the figure is to be minimized or maximized. The value's is the solver's."""
        if self.figure == "value":
            return self.references.direction
        return self.settings.direction or "minimize"

    @property
    def sign(self) -> int:
        """1 if a smaller figure is better, and -1 if a larger one is."""
        return -1 if self.direction == "maximize" else 1

    @property
    def curve_mean(self) -> CurveMean | None:
        """The rule by which it takes the mean of a run's curve, if it does."""
        return None

    def measure(self, run: FinishedRun) -> float:
        """Gives a run's figure. It is NaN if the run failed or lacks it."""
        figure = run.outcome.figure(self.figure)
        if run.outcome.has_failed or figure is None:
            return math.nan
        return float(figure)

    def calibrate(self, outcomes: Outcomes) -> None:
        """Fixes the scale of each instance that has none yet, from all runs of a stage.

        Until then, that instance's costs are in the right order, but on a scale of their own.
        """
        return

    @abstractmethod
    def costs(self, outcomes: Outcomes) -> Floats:
        """Gives each run's cost, which is NaN for a failed run."""

    def priced_costs(self, outcomes: Outcomes) -> Floats:
        """Gives each run's cost, with the price of a failure for a failed run."""
        return penalized(self.costs(outcomes), self.price)

    def solved(self, outcomes: Outcomes) -> Mask | None:
        """Marks the runs that solved their instances. Only a time to solve can tell."""
        return None

    @property
    def known_below(self) -> float | None:
        """The cost from which unsolved runs all look alike. Only a time to solve has one."""
        return self.cutoff

    def unsolved_note(self, outcomes: Outcomes) -> str:
        """Gives what is to follow a count of solved runs, if the others can be told apart."""
        return ""

    def gave_up(self, outcomes: Outcomes) -> Mask | None:
        """Marks the runs that ended unsolved long before the cutoff. Only a time can tell."""
        return None

    def is_at_its_bound(self, outcomes: Outcomes) -> bool:
        """Says whether its best runs lie right on its bound, as under `at_most = 0` for errors."""
        is_turned = self.quoted(1) < 0
        bound = self.settings.at_least if is_turned else self.settings.at_most
        if bound is None:
            return False
        costs = self.costs(outcomes)
        costs = costs[~np.isnan(costs)]
        return bool(len(costs)) and self.quoted(float(costs.min())) == bound

    def may_understate(self, outcomes: Outcomes) -> bool:
        """Says whether these runs' true costs may be higher, as gaps to a weak reference are."""
        return False

    def rate_unit(self, outcomes: Outcomes) -> float | None:
        """Gives the cost of a run that says yes, if the figure only says yes or no in these runs.

        A run that says no costs 0.
        """
        return None

    def weights(self, costs: Floats, instances: Ints) -> Floats:
        """Gives how much each run counts in a search's model, whose scores have no unit.

        Args:
            costs: of the runs.
            instances: the number of each run's instance.
        """
        return np.ones(len(costs))

    def scoring(self, is_among_several: bool) -> Scoring:
        """Gives the rule that turns its costs into a model's scores.

        Args:
            is_among_several: whether the study has other objectives. A front then has to tell
                small times or sizes apart as well as large ones.
        """
        return CostScoring(self.price, is_among_several and self.figure != "value")

    @property
    def point_label(self) -> str:
        """Names the cost of one point of a run's curve."""
        return self.wording.label

    def capping(self, may_cap: bool) -> Capping:
        """Gives the rule that stops runs early, which stops none unless it `may_cap`."""
        if may_cap and self.figure == "value":  # which is what a curve is of
            return EnvelopeCapping(self.sign)
        return Capping()

    def spent(self, run: FinishedRun) -> float:
        """Gives what a run has used of a budget in time, or NaN if that is not known."""
        seconds = run.outcome.seconds
        return math.nan if seconds is None else seconds

    def values(self, costs: Floats, instance: int) -> Floats | None:
        """Gives the solver's own values that cost this much on an instance, if the costs tell."""
        return None

    def quoted(self, cost: float) -> float:
        """Gives a mean cost as sentences quote it."""
        return cost

    def goal(self) -> str:
        """Says in a few words what the study does with the figure."""
        return f"{self.direction} the {self.figure}"

    @abstractmethod
    def method(self) -> str:
        """Says how runs were measured, as a sentence for a paper."""

    def caveats(self, outcomes: Outcomes) -> list[str]:
        """Gives the sentences that a reader of these runs' costs has to know."""
        return []
