"""What the driver and the workers say to each other."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

from solvers.parameters import Params
from tuning.record import RunRow

MAX_MESSAGE = 2000
SLICE = 0.3  # seconds, after which a worker gives back the runs that it has not begun


class Job(NamedTuple):
    """What all runs of a study have in common."""

    maker: bytes  # pickled, so that only the runner has to import the solver
    timeout: float | None
    is_own: bool = False  # a user's solver, which may leave processes and files behind


class Task(NamedTuple):
    """A run that is yet to be made."""

    configuration: int
    stage: str
    block: int
    instance: int
    seed: int
    params: Params


class Ended(NamedTuple):
    status: str
    value: int | float | None = None
    evaluations: int | None = None
    seconds: float | None = None
    message: str | None = None
    curve: Sequence[float] = ()


class Maker(Protocol):
    """What makes runs, in the runner's process."""

    def set_up(self, scratch: str) -> None:
        """`scratch` is a folder that lasts as long as this process, for a user's solver."""

    def prepare(self, instance: Any, task: Task) -> None:
        """All that the timeout leaves out."""

    def make(self, instance: Any, task: Task) -> Ended:
        """An OSError or ImportError is the machine's fault, and any other the run's."""


def failure(message: str, seconds: float | None = None) -> Ended:
    """Keeps the start of a long message, and its end."""
    if len(message) > MAX_MESSAGE:
        message = f"{message[:200]} ... {message[205 - MAX_MESSAGE :]}"
    return Ended("failed", seconds=seconds, message=message.encode(errors="replace").decode())


class Reply(NamedTuple):
    finished: list[RunRow]
    returned: list[Task]
    occupied: bool  # one more run is still going on


class RunFailed(RuntimeError):
    """The study cannot go on. The runs recorded so far are safe."""
