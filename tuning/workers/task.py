"""What the driver and the workers say to each other."""

from typing import NamedTuple

from solvers.parameters import Params
from tuning.record import RunRow

SLICE = 0.3  # seconds, after which a worker gives back the runs that it has not begun


class Job(NamedTuple):
    """What all runs of a study have in common."""

    solver: bytes  # pickled with its limits, so that only the runner has to import it
    timeout: float | None


class Task(NamedTuple):
    """A run that is yet to be made."""

    configuration: int
    stage: str
    block: int
    instance: int
    seed: int
    params: Params


class Reply(NamedTuple):
    finished: list[RunRow]
    returned: list[Task]
    occupied: bool  # one more run is still going on


class RunFailed(RuntimeError):
    """The study cannot go on. The runs recorded so far are safe."""
