"""The seam for what choosing may spend."""

from typing import Protocol

from tuning.objectives.objective import Outcomes


class Budget(Protocol):
    def left(self) -> float:
        """As a share, from 1 down to 0."""

    def grant(self, runs: int) -> int:
        """How many of these runs may start. It counts them as started."""

    def charge(self, outcomes: Outcomes) -> None:
        """What finished runs have used."""


class RunBudget:
    """A number of runs. Each is paid for when it starts, so the number is met exactly."""

    def __init__(self, runs: int) -> None:
        self._total = self._left = runs

    def left(self) -> float:
        return self._left / self._total

    def grant(self, runs: int) -> int:
        granted = min(runs, self._left)
        self._left -= granted
        return granted

    def charge(self, outcomes: Outcomes) -> None:
        pass
