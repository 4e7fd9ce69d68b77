"""The seam for what choosing may spend."""

from collections import deque
from typing import Protocol

import numpy as np

from tuning.objectives.objective import Outcomes


class Budget(Protocol):
    def left(self) -> float:
        """As a share, from 1 down to 0. It may rise again when runs under way are charged."""

    def grant(self, runs: int, limit: float | None = None) -> int:
        """How many of these runs may start, each with this limit. It counts them as started."""

    def charge(self, outcomes: Outcomes) -> None:
        """What finished runs have used, in the order in which they were granted."""


class RunBudget:
    """A number of runs. Each is paid for when it starts, so the number is met exactly."""

    def __init__(self, runs: int) -> None:
        self._total = self._left = runs

    def left(self) -> float:
        return self._left / self._total

    def grant(self, runs: int, limit: float | None = None) -> int:
        granted = min(runs, self._left)
        self._left -= granted
        return granted

    def charge(self, outcomes: Outcomes) -> None:
        pass


class TimeBudget:
    """The sum of the runs' times, within a number of runs.

    A run under way holds back the most that it is likely to take: its limit, or three times the
    longest so far if that is less. So the sum is passed by about one run.
    """

    def __init__(self, time: float, runs: Budget, cutoff: float | None = None) -> None:
        """With a `cutoff`, a run's time is its value, and else its seconds."""
        self._total, self._runs, self._cutoff = time, runs, cutoff
        self._spent = 0.0
        self._held: deque[float] = deque()
        self._longest: float | None = None

    def left(self) -> float:
        return min(max(1 - (self._spent + sum(self._held)) / self._total, 0), self._runs.left())

    def grant(self, runs: int, limit: float | None = None) -> int:
        known = [time for time in (limit, self._longest and 3 * self._longest) if time is not None]
        for granted in range(runs):
            if not (self.left() and self._runs.grant(1)):
                return granted
            self._held.append(min(known, default=0))
        return runs

    def charge(self, outcomes: Outcomes) -> None:
        times = np.minimum(outcomes.values, self._cutoff) if self._cutoff else outcomes.seconds
        for time in times.tolist():
            held = self._held.popleft()
            self._spent += held if np.isnan(time) else time  # a crash tells no time
            self._longest = self._longest if np.isnan(time) else max(self._longest or 0, time)
