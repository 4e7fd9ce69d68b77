"""The side of a target that makes its runs. It imports little, as each timeout starts it anew."""

from typing import Any, ClassVar, Protocol

from swarmtune.errors import InputError
from tuning.runs.outcome import Outcome
from tuning.targets.task import Task


class CannotTravel(InputError):
    """The solver works only in this process. Its text says why."""


class Evaluator(Protocol):
    """Makes runs. It is pickled on its way to a worker, and so is each instance.

    Attributes:
        warms_up: whether a process's first run may do work that `prepare` cannot.
        keeps_state: whether a run may change something in its process that later runs meet.
    """

    warms_up: ClassVar[bool] = False
    keeps_state: ClassVar[bool] = False

    def set_up(self, scratch: str) -> None:
        """Loads the solver. `scratch` is a folder for the files that travelled with it."""
        return

    def prepare(self, instance: Any, task: Task) -> None:
        """Does the work that the timeout leaves out, such as compiling."""

    def evaluate(self, instance: Any, task: Task) -> Outcome:
        """Makes a run, and has `task.reader` make its outcome.

        An OSError or ImportError is the machine's fault, and any other error is the run's.
        """

    def close(self) -> None:
        """Undoes `set_up`, in a process that lives on."""
        return
