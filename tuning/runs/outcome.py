"""What a run gave."""

from collections.abc import Mapping, Sequence
from enum import StrEnum
from typing import Any, NamedTuple

from tuning.runs.curve import Curve
from tuning.runs.figures import STANDARD_FIGURES

MAX_MESSAGE = 2000  # characters


class Status(StrEnum):
    """How a run ended."""

    OK = "ok"
    TIMEOUT = "timeout"  # unsolved at the cutoff, or killed at the study's timeout
    CAPPED = "capped"  # stopped early as hopeless, so its time or its value is only a bound
    FAILED = "failed"  # it crashed, or what it gave cannot be read
    WRONG = "wrong"  # its answer is not correct


class Outcome(NamedTuple):
    """The status of a run, its figures, and what it spent.

    Attributes:
        value: the number that the solver gave, such as the profit of its best solution.
        evaluations: how many it spent, if the solver counts them.
        seconds: how many it spent, by the solver's clock or else by ours.
        message: the cause of a failure. A run that its cutoff or cap ended is no failure.
        curve: its value as its effort grew, if the solver gave that.
        figures: the solver's other figures.
        dropped: says what else it gave, which could not be kept. The record only counts these.
    """

    status: Status
    value: int | float | None = None
    evaluations: int | None = None
    seconds: float | None = None
    message: str | None = None
    curve: Curve = ()
    figures: Mapping[str, Any] | None = None
    dropped: Sequence[str] = ()

    @property
    def has_failed(self) -> bool:
        """Whether it crashed, was killed, could not be read or answered wrongly."""
        return self.message is not None

    def figure(self, name: str) -> Any:
        """Gives the figure of this name, or None if the run has none."""
        if name in STANDARD_FIGURES:
            return getattr(self, name)
        return (self.figures or {}).get(name)


def failure(message: str, seconds: float | None = None) -> Outcome:
    """Gives the outcome of a failed run.

    Args:
        message: its cause. Of a long one, the start and the end are kept.
        seconds: how long the run took, if that is known.
    """
    if len(message) > MAX_MESSAGE:
        message = f"{message[:200]} ... {message[205 - MAX_MESSAGE :]}"
    storable = message.encode(errors="replace").decode()
    return Outcome(Status.FAILED, seconds=seconds, message=storable)


def wrong_answer(seconds: float | None) -> Outcome:
    """Gives the outcome of a run that says `correct = false`."""
    message = "it gave correct = false, so its answer is wrong"
    return Outcome(Status.WRONG, seconds=seconds, message=message)


def timed_out(timeout: float) -> Outcome:
    """Gives the outcome of a run that was killed at the study's timeout."""
    message = f"it ran past the timeout of {timeout:g} s"
    return Outcome(Status.TIMEOUT, seconds=timeout, message=message)
