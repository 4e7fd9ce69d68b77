"""A run that is yet to be made."""

from typing import NamedTuple

from solvers.parameters import Params


class Task(NamedTuple):
    configuration: int
    stage: str
    block: int
    instance: int
    seed: int
    params: Params


class RunFailed(RuntimeError):
    """A worker failed, or every run did. The runs recorded so far are safe."""
