"""The side of a target that makes its runs. It imports little, as each timeout starts it anew."""

from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple, Protocol

from instances.errors import InputError
from solvers.parameters import Params

MAX_MESSAGE = 2000

RunKey = tuple[int, str, int]  # the configuration, the stage and the block


class Task(NamedTuple):
    """A run that is yet to be made."""

    configuration: int
    stage: str
    block: int
    instance: int
    seed: int
    params: Params
    keeps_curve: bool = False

    @property
    def key(self) -> RunKey:
        return self[:3]


class Outcome(NamedTuple):
    status: str  # ok, failed or timeout
    value: int | float | None = None
    evaluations: int | None = None
    seconds: float | None = None
    message: str | None = None
    curve: Sequence[float] = ()  # the best value after 1, 2, 4 and so on evaluations


class CannotTravel(InputError):
    """The solver works only in this process. Its text says why."""


class Evaluator(Protocol):
    """It is pickled on its way to a worker, and so is each `instance`."""

    warms_up: ClassVar[bool] = False  # a process's first run may do what `prepare` cannot

    def set_up(self, scratch: str) -> None:
        """`scratch` is a folder for the files that travelled with it."""
        return

    def prepare(self, instance: Any, task: Task) -> None:
        """All that the timeout leaves out."""

    def evaluate(self, instance: Any, task: Task) -> Outcome:
        """An OSError or ImportError is the machine's fault, and any other the run's."""

    def close(self) -> None:
        """For a process that lives on."""
        return


def failure(message: str, seconds: float | None = None) -> Outcome:
    """Keeps the start of a long message, and its end."""
    if len(message) > MAX_MESSAGE:
        message = f"{message[:200]} ... {message[205 - MAX_MESSAGE :]}"
    return Outcome("failed", seconds=seconds, message=message.encode(errors="replace").decode())


def timed_out(timeout: float) -> Outcome:
    return Outcome("timeout", seconds=timeout, message=f"it ran past the timeout of {timeout:g} s")
