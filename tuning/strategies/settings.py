"""What the rest of swarmtune may ask about any strategy's table of a study file."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self

from solvers.parameters import Params
from tuning.space.parameter import Json
from tuning.strategies.findings import Findings
from tuning.targets.target import Advice
from tuning.validation import Table


class Allowance(NamedTuple):
    """What a strategy may spend on choosing. None means that the study sets no such budget.

    Attributes:
        runs: their number. A finished study goes on if it is raised.
        time: the sum of the runs' times.
        wall: the seconds of the whole study.
        tolerance: the share of further gain for which it goes on. So it may end before any budget.
    """

    runs: int | None = None
    time: float | None = None
    wall: float | None = None
    tolerance: float | None = None

    @property
    def is_open_ended(self) -> bool:
        """Whether a time decides how many runs are made."""
        return bool(self.time or self.wall)


class Layout(NamedTuple):
    """How a fixed design is laid out. All its configurations run on the same blocks.

    Attributes:
        replicates: the seeds on each instance.
        statistic: what a row is judged by: `mean`, or `sn` for the signal-to-noise ratio.
        array: the name of its orthogonal array, if it is one.
        interactions: the pairs of factors that the array keeps clear.
    """

    replicates: int
    statistic: str = "mean"
    array: str | None = None
    interactions: Sequence[Sequence[str]] = ()


class StrategySettings(Table, ABC):
    """The table `[strategy]`. Each strategy has a subclass with its own keys.

    A study gives some of the keys. The strategy fills in the rest, and the record keeps those.
    """

    is_adaptive: ClassVar[bool] = False  # its configurations do not all run on the same blocks

    kind: str

    @property
    def allowance(self) -> Allowance:
        """What it may spend, if its number of runs does not follow from its other keys."""
        return Allowance()

    @property
    def layout(self) -> Layout | None:
        """The layout of a strategy that is not adaptive."""
        return None

    @property
    def follows_workers(self) -> bool:
        """Whether the number of workers decides its batches, and it is told runs as they end."""
        return False

    @property
    def favours_defaults(self) -> bool:
        """Whether it changes only the values that pay, so that a choice is best told by those."""
        return False

    @property
    def needs_curves(self) -> bool:
        """Whether it asks for each run's curve, also of a solver that gives one only if asked."""
        return False

    @property
    def given_configurations(self) -> Sequence[Params]:
        """Those that the study lists, to be tried first."""
        return ()

    @property
    def named_configurations(self) -> Mapping[str, Any]:
        """Those that are all to be confirmed. Each is a table of values, or the path of a file."""
        return {}

    @property
    def confirming_seeds(self) -> int | None:
        """The seeds on each instance in the confirmation, if this table decides them."""
        return None

    @property
    def earlier_folders(self) -> Sequence[str]:
        """The folders of the studies that it starts from."""
        return ()

    def advised(self, advice: Advice) -> Self:
        """Gives these settings with what the solver knows of itself put in."""
        return self

    def batch_sizes(self, runs: int) -> tuple[int, float]:
        """Gives two sizes for the batch that follows so many runs, if it follows the workers.

        The first is the least that is of use. Up to the second, a batch may grow only to save the
        time of proposing.
        """
        return 1, 1

    def reach_warning(self, instances: int) -> str | None:
        """Says what to change if its budget may not reach so many training instances."""
        return None

    def idle_workers_advice(self, workers: int) -> str | None:
        """Says what to change if it cannot keep so many workers busy."""
        return None

    def brief(self) -> Json:
        """Gives `to_json` without what is too long for a line."""
        return self.to_json()

    @abstractmethod
    def to_json(self) -> Json:
        """Gives its `kind`, and whatever else decides its runs."""

    @abstractmethod
    def method(self, configurations: int, runs: int, cost: str, findings: Findings) -> str:
        """Says what the strategy did, for a paper.

        Args:
            configurations: how many it tried.
            runs: how many it made in the stage `tune`.
            cost: the objective's name for a cost.
            findings: what it learnt.
        """
