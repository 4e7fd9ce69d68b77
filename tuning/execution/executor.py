"""The seam that hides where runs are made."""

from typing import ClassVar, NamedTuple, Protocol

from tuning.execution.queue import RunQueue
from tuning.runs.run import FinishedRun
from tuning.study.plan import Plan


class Options(NamedTuple):
    """Where runs are made.

    Attributes:
        executor: its name in the registry.
        workers: how many runs are made at a time, if the user says so.
        address: that of a Ray cluster.
    """

    executor: str = "ray"
    workers: int | None = None
    address: str | None = None

    @classmethod
    def of(cls, *, local: bool, workers: int | None, address: str | None) -> "Options":
        """Gives the options for the arguments that `run` and `ablate` share."""
        return cls("local" if local else "ray", workers, address)


class Executor(Protocol):
    """Every executor gives the same outcome for a task."""

    in_background: ClassVar[bool]  # its runs go on while the driver does something else

    def __init__(self, plan: Plan, options: Options) -> None:
        """Refuses what it cannot do, and starts nothing: a finished study needs no workers."""

    def workers(self) -> int:
        """How many runs it could make at once, for now."""

    def collect(self, queue: RunQueue, patience: float) -> list[FinishedRun]:
        """Takes tasks from the queue, and gives the runs that have finished, each of them once.
        In the background, it waits up to `patience` seconds for the first."""

    def close(self) -> None:
        """Ends all that it started."""
