"""What a worker asks of the process in which a run is made."""

from collections.abc import Generator
from typing import Protocol, TypeVar

from tuning.runs.outcome import Outcome
from tuning.targets.task import Task

_Result = TypeVar("_Result")

# Work that yields every moment, so that a worker can answer the driver meanwhile.
Making = Generator[None, None, _Result]


class RunMaker(Protocol):
    """Makes one run at a time, in a runner or in this process."""

    @property
    def has_made_others(self) -> bool:
        """Whether the last run's process is still there, and may have made other runs before."""

    def make(self, task: Task) -> Making[Outcome]:
        """Makes a run, and returns its outcome."""

    def close(self) -> None:
        """Ends all that it started."""
