"""The seam that hides where runs are made."""

from typing import ClassVar, NamedTuple, Protocol

from tuning.execution.queue import RunQueue
from tuning.runs.run import FinishedRun
from tuning.study.plan import Plan


class Options(NamedTuple):
    """Says where runs are made.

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
        if local:
            return cls("local", workers, address)
        return cls("ray", workers, address)


class Executor(Protocol):
    """Makes a study's runs. Every executor gives the same outcome for a task.

    Attributes:
        in_background: whether its runs go on while the driver does something else.
    """

    in_background: ClassVar[bool]

    def __init__(self, plan: Plan, options: Options) -> None:
        """Refuses what it cannot do, and starts nothing: a finished study needs no workers."""

    def workers(self) -> int:
        """Gives the number of runs that it could make at once, for now."""

    def collect(self, queue: RunQueue, patience: float) -> list[FinishedRun]:
        """Takes tasks from the queue, and gives the runs that have finished, each of them once.

        Args:
            queue: the runs that no worker holds.
            patience: the seconds for which an executor in the background waits for the first run.
        """

    def close(self) -> None:
        """Ends all that it started."""
